"""What a request selects, what is refused, and what a client is told."""

from datetime import UTC, datetime

import numpy as np
import pytest
from jsonschema import Draft202012Validator
from numpy.testing import assert_array_equal

from catalog.models import Collection, Parameter
from catalog.publishing.records import derive
from tests.api import hrefs
from tests.files import write_grid
from tests.maps.conftest import LAT, LON
from tests.maps.pictures import GREY, decode, map_values, picture, speckled

OGC = "http://www.opengis.net/def/rel/ogc/1.0/"
MAP = "/collections/world/map"
TILE = f"{MAP}/tiles/WebMercatorQuad/0/0/0"
CELLS = {"bbox": "-3.7,-90,356.3,90", "width": 36, "height": 18}
"""One pixel for each of the world's cells."""
ALL = [MAP, f"{MAP}/legend", f"{MAP}/tiles", f"{MAP}/tiles/WebMercatorQuad", TILE]


def test_a_time_a_level_and_a_statistic_are_selected(api, world):
    first_day = "2020-01-01T00:00:00Z/2020-01-01T06:00:00Z"
    for query, expected in [
        ({}, world[3, 0]),
        ({"datetime": "2020-01-01T06:00:00Z", "z": 500}, world[1, 1]),
        ({"aggregate": "time:max"}, world[:, 0].max(axis=0)),
        ({"aggregate": "time:min", "datetime": first_day}, world[:2, 0].min(axis=0)),
        ({"aggregate": "time:max:P1D,z:min"}, world.max(axis=0).min(axis=0)),
        ({"filter": "temp > 99"}, np.where(world[3, 0] > 99, world[3, 0], np.nan)),
        ({"units": "degC", "range": "-273.15,-18.15"}, world[3, 0]),
    ]:
        assert_array_equal(map_values(api, "world", **CELLS, **query), expected, str(query))
    assert api.get(MAP)["Content-Datetime"] == "2020-01-01T18:00:00Z"
    daily = api.get(MAP, {"aggregate": "time:max:P1D"})["Content-Datetime"]
    assert daily == "2020-01-01T00:00:00Z/2020-01-02T00:00:00Z"
    for path in MAP, TILE:
        assert api.get(path, {"datetime": "1999-01-01"}).status_code == 204
        assert api.get(path, {"z": 851}).status_code == 204


def test_members_instances_and_derived_parameters(api, publish, tmp_path):
    values = speckled(3, len(LAT), len(LON))
    for name, own in ("old", 255 - values), ("new", values):
        write_grid(tmp_path / f"{name}.nc", LON, LAT, None, values=own, member=[4, 5, 6])
        publish(tmp_path / f"{name}.nc", identifier="runs", instance=name)
    derive("runs", {"rest": "255 - temp"})
    assert_array_equal(map_values(api, "runs", **CELLS), values[0])
    assert_array_equal(map_values(api, "runs/instances/old", **CELLS, member=5), 255 - values[1])
    query = {"parameter-name": "rest", "aggregate": "member:median"}
    assert_array_equal(map_values(api, "runs", **CELLS, **query), 255 - np.median(values, axis=0))
    refused = api.json("/collections/runs/map", {"parameter-name": "temp,rest"}, status=400)
    assert refused["parameter"] == "parameter-name"
    (url,) = hrefs(api.json("/collections/runs/instances/old"), f"{OGC}map")
    assert "/instances/old/map" in url and api.get(url).status_code == 200
    Parameter.objects.filter(name="temp").update(hidden=True)
    assert_array_equal(map_values(api, "runs", **CELLS), 255 - values[0])
    api.json("/collections/runs/map", {"parameter-name": "temp"}, status=400)


def test_mistakes_are_named(api, world):
    for path, name, text in [
        (TILE, "palette", "rainbow"),
        *((TILE, "range", text) for text in ["1", "5,1", "1,1", "a,b", "0,inf", "-1e308,1e308"]),
        (TILE, "datetime", "2020-01-01"),
        (TILE, "z", "500/850"),
        (TILE, "units", "km"),
        (TILE, "bgcolor", "0xFF"),
        (TILE, "colour", "red"),
        (f"{TILE}?palette=distinct", "range", "0,1"),
        *((TILE, "aggregate", t) for t in ["area:mean", "time:min/max", "time:max:PT6H", "a:sum"]),
        (f"{MAP}/tiles/WebMercatorQuad", "parameter-name", "rain"),
        (f"{MAP}/legend", "palette", "rainbow"),
        *((MAP, "bbox", t) for t in ["0,0,0,10", "0,100,10,120", "0,0,0,1,1,1", "0,0,1e9,1"]),
        (MAP, "width", "0"),
        (MAP, "height", "1.5"),
        (MAP, "crs", "EPSG:27700"),
    ]:
        url = f"{path}{'&' if '?' in path else '?'}{name}={text}"
        assert api.json(url, status=400)["parameter"] == name, url
    for query, word in [
        ({"width": 10_001}, "width"),
        ({"width": 1, "height": 10**20}, "height"),
        ({"width": 9_000, "height": 9_000}, "width or the height"),
    ]:
        assert word in api.json(MAP, query, status=413)["description"]
    for rest in "1/2/0", "1/0/2", "25/0/0", "0/-1/0", "0/0/x", "0/0/0.png":
        api.json(f"{MAP}/tiles/WebMercatorQuad/{rest}", status=404)
    api.json(f"{MAP}/tiles/WorldCRS84Quad/0/1/0", status=404)
    api.json(f"{MAP}/tiles/Other/0/0/0", status=404)
    api.json(f"{MAP}/tiles/WorldCRS84Quad?f=tilejson", status=400)


def test_a_tile_that_costs_too_much_is_refused(api, world, configure):
    configure(MAX_VALUES_READ=1_000)
    assert api.get(TILE).status_code == 200
    assert "Zoom in" in api.json(TILE, {"aggregate": "time:sum", **GREY}, status=413)["description"]


def test_formats_and_backgrounds(api, world):
    browser = "image/avif,image/webp,image/*,*/*;q=0.8"
    for path in TILE, MAP:
        png, webp = api.get(path, GREY, accept=browser), api.get(path, GREY | {"f": "webp"})
        assert (png["Content-Type"], webp["Content-Type"]) == ("image/png", "image/webp")
        assert_array_equal(decode(png.content), decode(webp.content))
        assert api.get(path, accept="image/webp")["Content-Type"] == "image/webp"
    for query, gap in [
        ({}, [0, 0, 0, 0]),
        ({"transparent": "false"}, [255, 255, 255, 255]),
        ({"bgcolor": "0x102030"}, [16, 32, 48, 255]),
        ({"bgcolor": "Navy"}, [0, 0, 128, 255]),
        ({"bgcolor": "navy", "transparent": "true"}, [0, 0, 0, 0]),
    ]:
        assert picture(api, MAP, CELLS | query)[5, 7].tolist() == gap
    sizes = [picture(api, MAP, query).shape[:2] for query in ({}, {"width": 50}, {"height": 50})]
    assert sizes == [(256, 512), (25, 50), (50, 100)]


def test_all_256_greys_and_a_gap_fit_in_one_picture(api, field):
    values = (np.arange(len(LAT) * len(LON)) % 257.0).reshape(len(LAT), len(LON))
    values[values == 256] = np.nan
    field(values)
    assert_array_equal(map_values(api, "field", **CELLS), values)


@pytest.mark.portable
def test_a_client_follows_links_to_a_tile(api, world):
    Collection.objects.update(attribution='<a href="https://a.example">A</a><script>x</script>')
    collection, definition = api.json("/collections/world"), api.json("/api")
    for rel in f"{OGC}map", f"{OGC.replace('http', 'https')}map":
        assert api.get(hrefs(collection, rel)[0])["Content-Type"] == "image/png"
    listed = api.json(hrefs(collection, f"{OGC}tilesets-map")[0] + "?z=500")
    for entry in listed["tilesets"]:
        tileset = api.json(hrefs(entry, "self")[0])
        scheme = api.json(hrefs(tileset, f"{OGC}tiling-scheme")[0])
        assert hrefs(entry, f"{OGC}tiling-scheme") == hrefs(tileset, f"{OGC}tiling-scheme")
        assert (tileset["tileMatrixSetURI"], tileset["crs"]) == (scheme["uri"], scheme["crs"])
        assert entry["dataType"] == tileset["dataType"] == "map"
        for item in (link for link in tileset["links"] if link["rel"] == "item"):
            response = api.get(item["href"].format(tileMatrix=1, tileRow=0, tileCol=1))
            assert item["templated"] and response["Content-Type"] == item["type"]
            assert "z=500" in item["href"] and decode(response.content).shape == (256, 256, 4)

    tilejson = api.json(hrefs(listed["tilesets"][0], "alternate")[0])
    assert tilejson["tilejson"] == "3.0.0" and "script" not in tilejson["attribution"]
    assert tilejson["bounds"] == pytest.approx([-180, -85.0511288, 180, 85.0511288])
    direct = api.get(f"{MAP}/tiles/WebMercatorQuad/1/0/1?z=500").content
    assert api.get(tilejson["tiles"][0].format(z=1, x=1, y=0)).content == direct

    paths = definition["paths"]
    start = "/collections/{collectionId}/map"
    for path, document, ending in [
        (start, None, ".collection.getMap"),
        (f"{start}/tiles", listed, ".collection.map.getTileSetsList"),
        (f"{start}/tiles/{{tileMatrixSetId}}", tileset, ".collection.map.getTileSet"),
        ("/tileMatrixSets/{tileMatrixSetId}", scheme, ".getTileMatrixSet"),
    ]:
        assert paths[path]["get"]["operationId"].endswith(ending)
        if document:
            schema = paths[path]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
            Draft202012Validator(schema | {"components": definition["components"]}).validate(
                document
            )
    tile = paths[f"{start}/tiles/{{tileMatrixSetId}}/{{tileMatrix}}/{{tileRow}}/{{tileCol}}"]["get"]
    assert tile["operationId"].endswith(".collection.map.getTile")
    assert set(tile["responses"]["200"]["content"]) == {"image/png", "image/webp"}
    schemas = {parameter["name"]: parameter["schema"] for parameter in tile["parameters"]}
    assert schemas["tileRow"] == schemas["tileCol"] == {"type": "integer", "minimum": 0}


@pytest.mark.portable
def test_each_resource_has_a_page(api, world):
    for path in ALL[:-1]:
        page = api.get(path, {"z": 500}, accept="text/html,*/*;q=0.8")
        assert page["Content-Type"].startswith("text/html") and page.text.count("<h1>") == 1
    text = api.get(MAP, {"f": "html", "z": 500, "width": 100}).text
    assert "map?f=png&amp;z=500&amp;width=100" in text and "map/legend?f=png&amp;z=500" in text
    assert "no data" in api.get(MAP, {"f": "html", "z": 1}).text


def test_stations_have_a_legend_but_no_map(api, publish, tmp_path):
    rows = "".join(f"a,1,2,2020-01-01T{hour:02}:00Z,{hour}\n" for hour in range(21))
    (tmp_path / "gauges.csv").write_text(f"station,lon,lat,time,level\n{rows}")
    publish(tmp_path / "gauges.csv")
    assert not [link for link in api.json("/collections/gauges")["links"] if "/map" in link["href"]]
    for path in MAP, f"{MAP}/tiles", TILE:
        api.json(path.replace("world", "gauges"), status=404)
    assert api.json("/collections/gauges/map/legend?f=json")["range"] == [0, 20]


def test_a_private_collection_stays_private(api, world, configure, django_user_model):
    configure(CACHE_SECONDS=60)
    for path in ALL:
        response = api.get(path)
        assert "public, max-age=60" in response["Cache-Control"]
        assert response["Access-Control-Allow-Origin"] == "*"
    Collection.objects.update(visibility="private")
    assert {api.get(path).status_code for path in ALL} == {404}
    reader = django_user_model.objects.create(username="reader")
    Collection.objects.get().users.add(reader)
    api.client.force_login(reader)
    assert {api.get(path)["Cache-Control"] for path in ALL} == {"private, no-cache"}


def test_an_etag_follows_the_data_and_the_colours(api, world, reads, tmp_path):
    first = api.get(TILE)["ETag"]
    reads.clear()
    assert api.get(TILE, if_none_match=first).status_code == 304 and not reads
    Parameter.objects.update(palette="magma")
    second = api.get(TILE, if_none_match=first)
    assert second.status_code == 200
    write_grid(tmp_path / "world.nc", LON, LAT, level=[850, 500], values=world[::-1])
    assert api.get(TILE, if_none_match=second["ETag"]).status_code == 200


def test_the_step_nearest_to_now_is_not_cached_past_its_time(api, world, configure, monkeypatch):
    def ask(hour, minute, **headers):
        now = datetime(2020, 1, 1, hour, minute, tzinfo=UTC).timestamp()
        monkeypatch.setattr("catalog.maps.selection.time.time", lambda: now)
        return api.get(TILE, **headers)

    configure(CACHE_SECONDS=3600)
    early = ask(4, 0)
    assert early["Content-Datetime"] == "2020-01-01T06:00:00Z"
    assert "max-age=3600," in early["Cache-Control"]
    same = ask(8, 50, if_none_match=early["ETag"])
    assert same.status_code == 304 and "max-age=600," in same["Cache-Control"]
    assert ask(9, 1, if_none_match=early["ETag"])["Content-Datetime"] == "2020-01-01T12:00:00Z"


def test_a_tile_only_reads_from_the_database(api, world, django_assert_num_queries):
    with django_assert_num_queries(2) as made:
        api.get(TILE)
    assert all(query["sql"].startswith("SELECT") for query in made.captured_queries)
