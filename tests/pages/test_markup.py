"""What the server renders, before any script runs."""

import re
from pathlib import Path

import pytest
from django.contrib.staticfiles import finders
from django.template.loader import render_to_string

from catalog.models import Collection
from tests.files import coordinates, numbered, write_grid, write_netcdf
from tests.pages.data import HOSTILE, cell
from tests.pages.markup import ZONE, Page, every_path, read

ROOT = Path(__file__).parents[2]


def leaves(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from leaves(item)
    else:
        yield value


@pytest.mark.portable
def test_every_page_is_whole_and_hostile_text_is_inert(api, hostile, settings):
    files = set()
    for path in every_path("hostile", HOSTILE):
        page = read(api, path)
        assert len(page.all("h1")) == 1 and page.texts("title")[0], path
        assert "default-src 'self';" in page.response["Content-Security-Policy"]
        assert not [name for e in page.elements for name in e if re.match("on|style$", name)], path
        assert not page.all("style")
        assert all(href.startswith(("/", "#", "http", "mailto:")) for href in page.hrefs), path
        for script in page.all("script"):
            assert script.get("src") or script["type"].endswith("json"), path
        files |= {e["src"] for e in page.elements if "src" in e}
        files |= {link["href"] for link in page.all("link") if link["rel"] != "alternate"}
        assert HOSTILE in page.text, path
    assert len(files) > 10
    for url in files:
        if url.startswith(settings.STATIC_URL):
            assert finders.find(url.removeprefix(settings.STATIC_URL)), url
        else:
            response = api.client.get(url)
            assert response.status_code == 200 and response.getvalue(), url


@pytest.mark.parametrize(
    "path",
    ["", "conformance", "collections", "dggs"]
    + [
        f"collections/gauges{rest}"
        for rest in (
            "",
            "/instances",
            "/items",
            "/items/007",
            "/dggs/H3",
            f"/{ZONE}",
            "/queryables",
        )
    ],
)
def test_a_page_shows_all_that_the_json_has(api, stations, path):
    document, page = api.json(f"/{path}"), read(api, path)
    # A list leaves each query's variables to the entry's own page.
    for entry in document.get("collections", document.get("instances", ())):
        for query in entry["data_queries"].values():
            del query["link"]["variables"]
        assert "default_output_format" not in page.text
    # Links to the resource itself differ by which of them is `self`.
    assert {link["href"] for link in document.get("links", ())} <= set(page.hrefs)
    text = page.text
    assert [leaf for leaf in leaves(document) if str(leaf).lower() not in text.lower()] == []


def test_a_query_is_tabulated_with_the_files_values(api, world):
    page = read(api, "collections/world/position?coords=POINT(-100 40)&z=850")
    width = len(page.all("th"))
    last_column = page.texts("td")[width - 1 :: width]
    assert list(map(float, last_column)) == world[:, 1, *cell(-100, 40)].tolist()
    (csv,) = (href for href in page.hrefs if href.endswith("f=CSV"))
    assert api.get(csv).getvalue().count(b"\n") == 5


def test_a_long_answer_says_that_it_is_cut(api, world):
    page = read(api, "collections/world/cube?bbox=-180,-90,180,90")
    assert len(page.all("tr")) == 1_001
    assert f"The first 1,000 of {world.size:,} rows" in page.text


def test_an_empty_answer_is_a_page_that_says_so(api, world):
    page = read(api, "collections/world/position?coords=POINT(0 0)&datetime=1999-01-01")
    assert "There is no data" in page.text


@pytest.mark.parametrize("lon", [range(0, 360, 30), [170, 180, 190, 200], [-100, -99.9]])
def test_the_example_queries_find_data(api, publish, tmp_path, lon):
    write_grid(tmp_path / "a.nc", lon=list(lon), lat=[10, 20], level=[500, 850])
    publish(tmp_path / "a.nc")
    examples = [href for href in read(api, "collections/a").hrefs if "parameter-name=" in href]
    assert [api.get(href).status_code for href in examples] == [200] * 7


def test_the_list_is_searched_by_its_form_and_paged(api, world, stations):
    fields = {field["name"]: "" for field in read(api, "collections").all("input")}
    query = "&".join(f"{name}={value}" for name, value in (fields | {"q": "gauges"}).items())
    assert "1 collection " in re.sub(r"\s+", " ", read(api, f"collections?{query}").text)
    first = read(api, "collections?limit=1")
    (following,) = (link["href"] for link in first.all("a") if link.get("rel") == "next")
    keys = [
        e["data-shape"]
        for p in (first, read(api, following))
        for e in p.all("li")
        if "data-shape" in e
    ]
    assert keys == ["gauges", "world"]


def test_pages_name_nothing_that_the_visitor_may_not_see(api, world, stations):
    Collection.objects.filter(identifier="world").update(title="Secret", visibility="private")
    stations.parameters.update(label="Secret", hidden=True)
    for path in ("", "collections", "dggs/H3", "collections/gauges", "collections/gauges/dggs/H3"):
        content = read(api, path).response.content
        assert b"gauges" in content and b"Secret" not in content, path


def test_staff_see_a_draft_marked_and_a_way_to_the_admin(api, world, admin_user):
    assert "/admin/" not in read(api, "collections/world").hrefs
    Collection.objects.update(visibility="draft")
    api.client.force_login(admin_user)
    page = read(api, "collections/world")
    assert "/admin/" in page.hrefs and "Draft" in page.text


def test_a_collection_whose_file_has_gone_is_still_described(api, world, tmp_path):
    (tmp_path / "world.nc").unlink()
    assert "Temperature" in read(api, "collections/world").text


def test_an_error_offers_the_request_to_mend(api, world):
    page = read(api, "collections/world/radius?coords=POINT(0 0)&within-units=km", 400)
    fields = {
        e["name"]: (e["value"], "aria-invalid" in e) for e in page.all("input") if "name" in e
    }
    assert fields == {
        "coords": ("POINT(0 0)", False),
        "within-units": ("km", False),
        "within": ("", True),
    }


def test_an_error_keeps_the_requests_text_inert(api, world):
    response = api.get("/collections/world/position", {"coords": HOSTILE, HOSTILE: 1, "f": "html"})
    assert response.status_code == 400 and b"<img src=x" not in response.content


def test_the_sites_own_errors_are_pages(db, client, django_assert_num_queries):
    response = client.get("/nowhere")
    assert response.status_code == 404 and b"Browse the collections" in response.content
    with django_assert_num_queries(0):
        assert "Server error" in render_to_string("500.html")


def test_a_host_overrides_a_block(api, db, settings, tmp_path):
    (tmp_path / "ogcapi").mkdir()
    own = '{% extends "ogcapi/base.html" %}{% block footer %}Our institute{% endblock %}'
    (tmp_path / "ogcapi/base.html").write_text(own)
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    assert "Our institute" in read(api, "conformance").text


def test_a_tile_server_is_allowed_only_for_images(api, db, configure):
    configure(TILE_URL="https://{s}.tiles.example/{z}/{x}/{y}.png")
    rules = read(api, "").response["Content-Security-Policy"].split("; ")
    assert [rule for rule in rules if "tiles" in rule] == [
        "img-src 'self' data: https://*.tiles.example"
    ]


@pytest.mark.parametrize("name", ["leaflet/../../__init__.py", "leaflet/other.js", "django/x.js"])
def test_only_the_listed_library_files_are_served(api, db, name):
    assert api.get(f"/assets/{name}").status_code == 404


def test_templates_mark_their_text_for_translation():
    names = {"API", "OGC", "OpenAPI", "URI", "URL", "curl", "Python", "km", "django", "ogcapi"}
    names |= {"AsyncAPI", "MapLibre", "Leaflet", "QGIS", "TileJSON", "UTC"}
    templates = [*ROOT.glob("*/templates/ogcapi*/**/*.html"), *ROOT.glob("templates/**/*.html")]
    assert len(templates) > 20
    for path in templates:
        source = re.sub(r"(?s){% blocktranslate.*?endblocktranslate %}", "", path.read_text())
        source = re.sub(r"{%.*?%}|{{.*?}}|{#.*?#}|<pre>.*?</pre>", "", source)
        labels = re.findall(r'(?:aria-label|placeholder|title)="([^"]*)"', source)
        text = " ".join([re.sub(r"<[^>]*>", "", source), *labels])
        assert set(re.findall(r"[A-Za-z]{2,}", text)) <= names, path


def test_a_parameter_that_lacks_the_level_is_named(api, publish, tmp_path):
    variables = coordinates(lon=[0, 1], lat=[0, 1])
    pressure = {"units": "hPa", "standard_name": "air_pressure"}
    variables |= {"level": ("level", [500, 850], pressure), "high": ("high", [200], pressure)}
    variables |= {
        "a": ("level lat lon", numbered(2, 2, 2)),
        "b": ("high lat lon", numbered(1, 2, 2)),
    }
    publish(write_netcdf(tmp_path / "x.nc", variables))
    said = read(api, "collections/x/position?coords=POINT(0 0)&z=500").text
    assert "There is nothing of b here. No value of z matches. It has 200." in said
    assert "outside the data's area" in read(api, "collections/x/cube?bbox=50,50,60,60").text


def test_a_list_of_zones_says_what_it_leaves_out(api, world):
    mixed = read(api, "collections/world/dggs/ISEA3H/zones?zone-level=4&bbox=0,0,80,60").text
    assert "They cover" not in mixed and "longer list" not in mixed
    cut = read(api, "collections/world/dggs/H3/zones?zone-level=2&compact-zones=false")
    assert "1,000 zones" in cut.text and "one page of a longer list" in cut.text
    (longer,) = (href for href in cut.hrefs if "limit=10000" in href)
    # H3 has 5,882, of which the two at the poles lie beyond the grid's last rows.
    assert "5,880 zones" in Page(api.get(longer, accept="text/html")).text


@pytest.mark.parametrize(
    ("query", "found"),
    [
        *[(f"datetime={time}", True) for time in ("2020", "2020-01", "2019-02/2020", "../2020-01")],
        *[(f"datetime={time}", False) for time in ("2019", "2020-02", "2019/2019-12")],
        *[("q=temperatures", True), ("q=pressures", False)],
    ],
)
def test_a_search_takes_years_months_and_plurals(api, world, query, found):
    hrefs = read(api, f"collections?{query}").hrefs
    assert any(href.endswith("/collections/world") for href in hrefs) == found
