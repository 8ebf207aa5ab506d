import re
from pathlib import Path

import h3
import numpy as np
import pytest
import shapely
from django.apps import apps

from dggs import grids
from tests.api import hrefs
from tests.dggs.files import DATA, H3, TIMES, ZONE, children
from tests.dggs.sources import GRIDS, zone_at
from tests.files import write_grid
from tests.schemas import validate

pytestmark = pytest.mark.usefixtures("weather")
REL = "https://www.opengis.net/def/rel/ogc/1.0/"
DRAFT = "http://www.opengis.net/def/rel/ogc/1.0/"
ORIGINS = ["/", "/collections/weather", "/collections/weather/instances/latest"]
BUNDLE = "dggs/ogcapi-dggs-1.bundled.json"


def follow(api, document, rel):
    assert hrefs(document, REL + rel) == hrefs(document, f"[ogc-rel:{rel}]")
    return api.json(*hrefs(document, REL + rel))


def expand(document, rel, zone):
    [found] = [link for link in document["linkTemplates"] if link["rel"] == rel]
    return found["uriTemplate"].replace("{zoneId}", zone)


@pytest.mark.portable
@pytest.mark.parametrize("origin", ORIGINS)
def test_links_lead_from_the_origin_to_the_data(api, origin):
    start = api.json(origin)
    name = "weather.temp" if origin == "/" else "temp"
    assert follow(api, start, "queryables")["properties"][name]["title"] == "Warmth"
    listed = follow(api, start, "dggrs-list")
    assert [entry["id"] for entry in listed["dggrs"]] == list(GRIDS)
    assert follow(api, listed, "dataset" if origin == "/" else "geodata") == start
    grid = api.json(*hrefs(listed["dggrs"][0], "self"))
    assert "zirs" in follow(api, grid, "dggrs-definition")
    zones = follow(api, grid, "dggrs-zone-query")
    assert follow(api, zones, "dggrs") == grid
    zone = api.json(expand(grid, f"{REL}dggrs-zone-info", ZONE))
    data = follow(api, zone, "dggrs-zone-data")
    assert name in data["values"] and data["depths"] == [grid["defaultDepth"]]
    assert api.json(expand(zones, f"{REL}dggrs-zone-data", ZONE)) == data


def test_the_drafts_relations_are_given_too(api):
    grid = api.json(H3)
    assert hrefs(grid, f"{DRAFT}dggs-zone-query") == [f"{api.root}{H3}/zones"]
    assert expand(grid, f"{DRAFT}dggs-zone-data", ZONE) == api.root + DATA
    assert hrefs(grid, f"{DRAFT}dggs-zone-data") == [api.root + DATA.replace(ZONE, "{zoneId}")]


def test_depths_follow_from_the_grid_and_the_cells(api):
    grid = api.json(H3)
    assert grid["maxRelativeDepth"] == 7 and "uri" not in grid
    # The cells are 222 km wide.
    width = h3.average_hexagon_area(grid["maxRefinementLevel"]) ** 0.5
    assert 222 / 64 < width < 222 / 8
    grid = api.json("/collections/weather/dggs/ISEA9R")
    assert grid["maxRelativeDepth"] == 6 and grid["uri"].endswith("/OGC/1.0/ISEA9R")


def test_zone_information(api):
    zone = api.json(f"{H3}/zones/{ZONE}")
    assert (zone["id"], zone["level"], zone["shapeType"]) == (ZONE, 2, "hexagon")
    assert zone["centroid"][::-1] == pytest.approx(h3.cell_to_latlng(ZONE))
    assert zone["areaMetersSquare"] == pytest.approx(h3.cell_area(ZONE, "m^2"))
    corners = shapely.Polygon(np.array(h3.cell_to_boundary(ZONE))[:, ::-1])
    assert shapely.geometry.shape(zone["geometry"]).hausdorff_distance(corners) < 0.02
    assert zone["bbox"] == pytest.approx(corners.bounds)
    for kind, expected in {
        "parent": [h3.cell_to_parent(ZONE)],
        "child": children(),
        "neighbor": sorted(h3.grid_ring(ZONE)),
    }.items():
        found = hrefs(zone, f"[ogc-rel:dggrs-zone-{kind}]")
        assert found == [f"{api.root}{H3}/zones/{id}" for id in expected]
    assert zone["statistics"].keys() == {"temp", "sea"}
    assert zone["statistics"]["temp"]["average"] == pytest.approx(0, abs=1e-3)

    query = {"datetime": TIMES[0], "subset": "z(850)"}
    narrowed = api.json(f"{H3}/zones/{ZONE}", query)["statistics"]["temp"]
    [mean] = api.json(DATA, query | {"zone-depth": 0})["values"]["temp"][0]["data"]
    assert narrowed["minimum"] < narrowed["average"] == pytest.approx(mean)


def test_statistics_that_would_take_long_are_left_out(api, configure):
    configure(MAX_VALUES=20)
    assert "statistics" not in api.json(f"{H3}/zones/{ZONE}")
    assert "temp" in api.json(f"{H3}/zones/{ZONE}", {"properties": "temp"})["statistics"]


def test_a_bbox_over_the_antimeridian_runs_from_west_to_east(api):
    west, _, east, _ = api.json(f"{H3}/zones/{h3.latlng_to_cell(-17, 180, 2)}")["bbox"]
    assert 175 < west < 180 and -180 < east < -175


@pytest.mark.parametrize(
    "path", ["S2", "h3", "H3/zones/zz", "H3/zones/zz/data", "HEALPix/zones/Z9-FFFFFFFFFF-A"]
)
def test_what_names_nothing_is_a_404(api, path):
    api.json(f"/collections/weather/dggs/{path}", status=404)


def test_a_curator_chooses_the_grids(api, weather):
    assert ("H3", "H3") in apps.get_app_config("ogcapi_dggs").choices("dggrs")
    weather.dggrs = ["ISEA3H"]
    weather.save()
    assert [grid["id"] for grid in api.json("/collections/weather/dggs")["dggrs"]] == ["ISEA3H"]
    api.json(DATA, status=404)
    assert api.json(f"/dggs/H3/zones/{ZONE}/data")["values"] == {}
    assert api.get(f"/dggs/H3/zones/{ZONE}/data", {"f": "netcdf"}).status_code == 204


def test_a_registered_grid_is_served(api, monkeypatch):
    monkeypatch.setattr(grids, "_grids", grids.registered())
    grids.register(type("Mine", (type(GRIDS["H3"]),), {"id": "mine"})())
    assert api.json(DATA.replace("H3", "mine"))["values"] == api.json(DATA)["values"]


def test_the_conformance_page_names_tests_that_exist():
    here = Path(__file__).parent
    page = (here.parents[1] / "docs" / "conformance-dggs.md").read_text()
    code = "".join(path.read_text() for path in here.glob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", page))
    assert named and named <= set(re.findall(r"def (test_\w+)", code))


def test_each_instance_has_its_own_values(api, publish, tmp_path):
    for run in (1, 2):
        write_grid(path := tmp_path / f"{run}.nc", time=None, values=run)
        publish(path, identifier="runs", instance=f"run{run}")
    for origin, expected in [("/instances/run1", 1), ("/instances/run2", 2), ("", 2)]:
        found = api.json(f"/collections/runs{origin}/dggs/H3/zones/{ZONE}/data", {"zone-depth": 0})
        assert found["values"]["temp"][0]["data"] == [expected]


class TestRoot:
    data = f"/dggs/H3/zones/{ZONE}/data"

    def test_it_joins_collections_with_their_own_axes(self, api, gauges, publish, tmp_path):
        write_grid(path := tmp_path / "other.nc", time=[1, 2, 3], values=5)
        publish(path)
        document = api.json(self.data, {"zone-depth": 0})
        shapes = {name: v[0]["shape"].get("dimensions") for name, v in document["values"].items()}
        assert shapes == {
            "gauges.rain": {"time": 2},
            "other.temp": {"time_2": 3},
            "weather.temp": {"time": 2, "z": 2},
            "weather.sea": None,
            "weather.half": None,
        }
        query = {"zone-depth": 0, "properties": "other.temp", "filter": "gauges.rain > 100"}
        assert api.json(self.data, query)["values"]["other.temp"][0]["data"] == [None] * 3
        assert list(api.json(self.data, {"collections": "gauges"})["values"]) == ["gauges.rain"]
        query = {"zone-level": 2, "filter": "gauges.rain > 5 AND weather.half = 'north'"}
        assert api.json("/dggs/H3/zones", query)["zones"] == [ZONE]

    def test_it_shows_only_what_the_caller_may_see(self, api, weather, gauges, django_user_model):
        weather.visibility = "private"
        weather.save()
        assert list(api.json(self.data)["values"]) == ["gauges.rain"]
        assert list(api.json("/queryables")["properties"]) == ["gauges.rain"]
        assert len(api.json("/dggs/H3/zones", {"zone-level": 0})["zones"]) == 3
        hidden, absent = (api.json(self.data, {"collections": c}, 400) for c in ("weather", "nope"))
        assert hidden["description"].replace("weather", "nope") == absent["description"]
        api.json(self.data, {"filter": "weather.sea > 1"}, 400)
        api.json(DATA, status=404)

        weather.users.add(user := django_user_model.objects.create_user("reader"))
        api.client.force_login(user)
        response = api.get(self.data)
        assert "weather.temp" in response.json()["values"]
        assert "private" in response["Cache-Control"]

    def test_a_broken_collection_is_left_out_unless_named(self, api, publish, tmp_path):
        write_grid(path := tmp_path / "gone.nc")
        publish(path)
        path.unlink()
        assert "gone.temp" not in api.json(self.data)["values"]
        assert str(tmp_path) not in str(api.json(self.data, {"collections": "gone"}, 503))

    def test_only_collections_near_the_zone_count(self, api, publish, tmp_path, configure):
        write_grid(path := tmp_path / "far.nc", lon=[100, 101], lat=[0, 1])
        publish(path)
        configure(OPEN_SOURCES=1)
        assert "far.temp" not in api.json(self.data)["values"]
        assert api.json("/dggs/H3/zones", {"zone-level": 2, "bbox": "5,45,5,45"})["zones"] == [ZONE]
        assert "collections" in api.json("/dggs/H3/zones", status=413)["description"]


def test_operation_ids_are_the_standards(api):
    paths = api.json("/api")["paths"]
    for origin, scope in [("", "dataset"), ("/collections/{collectionId}", "collection")]:
        for path, name in {
            "": "getDGGRSList",
            "/{dggrsId}": "getDGGRS",
            "/{dggrsId}/zones": "getDGGRSZones",
            "/{dggrsId}/zones/{zoneId}": "getDGGRSZoneInfo",
            "/{dggrsId}/zones/{zoneId}/data": "getDGGRSZoneData",
        }.items():
            operation = paths[f"{origin}/dggs{path}"]["get"]
            assert operation["operationId"].endswith(f".{scope}.{name}")
    [depth] = [p for p in operation["parameters"] if p["name"] == "zone-depth"]
    assert (depth["in"], depth["style"], depth.get("required", False)) == ("query", "form", False)
    assert [kind["type"] for kind in depth["schema"]["oneOf"]] == ["integer", "string", "array"]


@pytest.mark.parametrize("origin", ["", ORIGINS[1]])
def test_every_resource_has_a_page(api, origin):
    zone = f"dggs/H3/zones/{ZONE}"
    for path in ["dggs", "dggs/H3", "dggs/H3/definition", "queryables", zone, f"{zone}/data"]:
        response = api.get(f"{origin}/{path}", accept="text/html")
        assert (response.status_code, response["Content-Type"][:9]) == (200, "text/html"), path
    page = api.get(f"{origin}/dggs/H3/zones", {"f": "html", "zone-level": 0}).text
    assert all(zone in page for zone in h3.get_res0_cells())


@pytest.mark.shared
@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("origin", ["", ORIGINS[1]])
def test_answers_match_the_official_schemas(api, shared, gauges, origin, name):
    def check(path, response):
        pointer = f"#/components/responses/{response}/content/application~1json/schema"
        validate(shared, api.json(path), BUNDLE, pointer)

    grid, url = GRIDS[name], f"{origin}/dggs/{name}"
    check(f"{origin}/dggs", "DGGSList")
    check(url, "DGGRS")
    check(f"{url}/zones", "ZonesList")
    validate(shared, api.json(f"{url}/definition"), "dggs/dggrs-definition-proposed.json")
    [id] = grid.identifiers(np.uint64([zone_at(grid, 5, 45, 2)]))
    # The schema wants a Feature where the standard's example has a bare geometry.
    zone = api.json(f"{url}/zones/{id}")
    zone["geometry"] = {"type": "Feature", "properties": None, "geometry": zone["geometry"]}
    validate(shared, zone, BUNDLE, "zone-info")
    validate(shared, api.json(f"{url}/zones/{id}/data?zone-depth=0-1"), "dggs/dggs-json.json")
