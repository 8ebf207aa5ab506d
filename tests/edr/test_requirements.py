"""The drafts' requirements that hold for every route, and the page that lists them all."""

import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from tests.api import hrefs
from tests.edr.data import QUERIES, right

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/conformance.md"
NAMES = {"collectionId": "runs", "instanceId": "monday", "locationId": "home", "itemId": "home"}
DRAFTS = {
    "EDR, 2020": "edr-2020.txt",
    "Common Part 1, 2020": "common-1-core-2020.txt",
    "Common Part 2, 2020": "common-2-collections-2020.txt",
    "Common Part 2, 2021": "common-2-geodata-2021.txt",
}


def operations(edr):
    """Each of Common's and EDR's paths, filled in, with a right query and its definition."""
    for template, item in edr.json("/api")["paths"].items():
        # The thumbnail is a picture for our own pages, and no standard's resource.
        if "get" not in item or template.endswith("/thumbnail"):
            continue
        if "dggs" not in template and {*re.findall(r"\{(\w+)\}", template)} <= NAMES.keys():
            last = template.rpartition("/")[2].replace("point", "position")
            yield template.format(**NAMES), QUERIES.get(last, {}), item["get"]


class Anchors(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.hrefs = set()
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        if tag == "a":
            self.hrefs.add(dict(attrs).get("href", "").removeprefix("http://testserver"))


def test_every_operation_answers_in_json_with_a_status_that_it_declares(runs):
    for path, asked, operation in operations(runs):
        response = runs.get(path, asked, headers={"Accept": "application/json"})
        assert (response.status_code, response["Content-Type"]) == (200, "application/json"), path
        assert "application/json" in operation["responses"]["200"]["content"]
        for mistake in {"unknown": 1}, {"f": "unknown"}:
            runs.refusal(path, asked, mistake)
        assert {"304", "400", "404", "405", "406", "413", "503"} <= operation["responses"].keys()
        selects = operation["tags"] == ["Data queries"] or path.endswith(("/map", "/legend"))
        assert ("204" in operation["responses"]) == selects or operation.get("deprecated")


def test_every_operation_answers_in_html_5_with_all_its_links(runs):
    for path, asked, operation in operations(runs):
        if operation.get("deprecated"):
            continue
        page = runs.body(path, asked, headers={"Accept": "text/html"}).decode()
        assert page.lstrip().lower().startswith("<!doctype html>"), path
        links = runs.json(path, asked, headers={"Accept": "application/json"}).get("links", [])
        wanted = {
            link["href"]
            for link in links
            if link["type"] != "text/html" or link["rel"] != "alternate"
        }
        shown = Anchors(page).hrefs
        assert {href.removeprefix("http://testserver") for href in wanted} - shown == set(), path


def test_the_classes_that_the_edr_draft_demands_are_declared(serve):
    declared = serve().json("/conformance")["conformsTo"]
    for name in [
        *("common-1/1.0/conf/core", "common-1/1.0/conf/collections", "common-1/1.0/conf/oas30"),
        *("edr-1/1.0/conf/core", "edr-1/1.0/conf/oas30", "features-1/1.0/conf/core"),
    ]:
        assert f"http://www.opengis.net/spec/ogcapi-{name}" in declared


def test_each_parameter_is_defined_as_the_drafts_have_it(serve):
    paths = serve().json("/api")["paths"]
    shared = {"z", "datetime", "parameter-name", "crs", "f"}
    for ending, required, optional in [
        ("position", {"coords"}, shared),
        ("radius", {"coords", "within", "within-units"}, shared),
        ("area", {"coords"}, shared | {"resolution-x", "resolution-y"}),
        ("cube", {"bbox"}, shared | {"minz", "maxz", *(f"resolution-{axis}" for axis in "xyz")}),
        ("trajectory", {"coords"}, shared),
        ("corridor", {"coords", "corridor-width", "width-units"}, shared | {"corridor-height"}),
        ("items", set(), {"bbox", "datetime", "limit"}),
        (None, set(), {"bbox", "datetime", "limit"}),
    ]:
        path = f"/collections/{{collectionId}}/{ending}" if ending else "/collections"
        found = {p["name"]: p for p in paths[path]["get"]["parameters"] if p["in"] == "query"}
        assert {name for name, parameter in found.items() if parameter.get("required")} == required
        for name in required | optional:
            assert (found[name]["style"], found[name]["explode"]) == ("form", False)
    assert found["limit"]["schema"] == {
        "type": "integer",
        "minimum": 1,
        "maximum": 10000,
        "default": 1000,
    }


def test_datetime_is_checked_on_a_collection_and_changes_nothing(edr):
    assert edr.json("world", datetime="1900-01-01")["extent"] == edr.json("world")["extent"]
    assert edr.refusal("world", datetime="soon").startswith("datetime: ")


def test_collections_link_to_themselves_their_items_and_a_query(runs):
    for document in [
        runs.json("/collections"),
        runs.json("runs"),
        runs.json("runs/instances/monday"),
    ]:
        assert all(link["rel"] and link["type"] for link in document["links"])
        types = {(link["rel"], link["type"]) for link in document["links"]}
        assert {("self", "application/json"), ("alternate", "text/html")} <= types
        if "id" in document:
            assert hrefs(document, "data")[0].endswith("/position")
            served = [runs.client.get(href)["Content-Type"] for href in hrefs(document, "items")]
            assert served == ["application/geo+json", "text/html; charset=utf-8"]


@pytest.mark.parametrize("collection", ["world", "projected", "curved"])
def test_the_extent_holds_all_the_data_in_crs84(serve, collection):
    edr = serve(collection)
    extent = edr.json(collection)["extent"]
    found = right(edr.cells(f"{collection}/cube", bbox="-180,-90,180,90", parameter_name="temp"))
    (west, south, east, north), (interval,) = (
        extent["spatial"]["bbox"][0],
        extent["temporal"]["interval"],
    )
    assert all(west <= cell.x <= east and south <= cell.y <= north for cell in found)
    assert interval == ["2020-01-01T00:00:00Z", "2020-01-01T18:00:00Z"]
    assert {cell.hour for cell in found} == {0, 6, 12, 18}


def test_the_page_names_only_tests_that_exist():
    written = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", PAGE.read_text()))
    assert len(named) > 30
    assert named - set(re.findall(r"def (test_\w+)", written)) == set()


def test_the_page_lists_every_declared_class(serve):
    rows = re.findall(r"^\| `(http\S+)` \| ([^|]+) \|", PAGE.read_text(), re.MULTILINE)
    listed = {base + name for base, names in rows for name in re.findall(r"`(\S+)`", names)}
    assert listed == {
        uri for uri in serve().json("/conformance")["conformsTo"] if "dggs" not in uri
    }


@pytest.mark.shared
@pytest.mark.parametrize("heading", DRAFTS)
def test_the_page_has_every_requirement_of_a_draft(shared, heading):
    text = re.sub(r"<[^>]+>", "", (shared / "drafts" / DRAFTS[heading]).read_text())
    demanded = {int(number) for number in re.findall(r"Requirement\s+(\d+)\W+/req/", text)}
    section = PAGE.read_text().partition(f"### {heading}\n")[2].partition("\n#")[0]
    cells = re.findall(r"^\| ([\d, ]+) \|", section, re.MULTILINE)
    assert len(demanded) >= 20
    assert sorted(int(number) for cell in cells for number in cell.split(",")) == sorted(demanded)
