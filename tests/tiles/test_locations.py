"""Vector tiles of stations, platforms and named places."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import shapely
from shapely.geometry import mapping

from catalog.maps.vector import locations, tracks
from catalog.models import Location
from catalog.publishing import derive
from tests.api import hrefs
from tests.files import LAT, LON, write_grid
from tests.tiles.reading import (
    DEGREES,
    EXTENT,
    MERCATOR,
    by,
    every_tile,
    fetch,
    in_degrees,
    on_the_globe,
    tile_at,
)

HEADER = "station,lon,lat,time,temp (K)"
TILES = "/collections/table/tiles"
REL = "http://www.opengis.net/def/rel/ogc/1.0/"


def at(hours):
    moment = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(hours=hours)
    return moment.isoformat().replace("+00:00", "Z")


def shown(api, name="temp", **query):
    found = by("location", fetch(api, "table", **query).get("locations", ()))
    return {id: (p[name], p.get(f"{name}_datetime")) for id, p in found.items() if name in p}


@pytest.mark.parametrize(("matrix_set", "zoom"), [(MERCATOR, 0), (MERCATOR, 2), (DEGREES, 1)])
def test_each_station_is_inside_one_tile_at_its_place(api, table, matrix_set, zoom):
    random = np.random.default_rng(1)
    places = np.column_stack([random.uniform(-180, 180, 60), random.uniform(-85, 85, 60)]).round(4)
    places = [
        *places.tolist(),
        (0, 0),
        (90, 0),
        (180, 5),
        (-180, -5),
        (179.999, 9),
        (7, 90),
        (7, -90),
    ]
    table(HEADER, [(f"s{n}", *place, at(0), n + 0.1) for n, place in enumerate(places)])
    inside, ids = [], {}
    for tile in every_tile(zoom, matrix_set):
        for feature in fetch(api, "table", tile, matrix_set).get("locations", ()):
            number, point = int(feature["properties"]["location"][1:]), feature["shape"]
            assert feature["properties"]["temp"] == number + 0.1
            assert ids.setdefault(number, feature["id"]) == feature["id"] < 2**53
            lon, lat = in_degrees(point.x, point.y, tile, matrix_set)
            unit = 360 / 2**zoom / EXTENT * 1.001
            assert abs((lon - places[number][0] + 180) % 360 - 180) <= unit
            assert abs(lat - places[number][1]) <= unit
            if 0 <= point.x < EXTENT and 0 <= point.y < EXTENT:
                inside.append(number)
    assert sorted(inside) == list(range(len(places) - 2 * (matrix_set == MERCATOR)))


@pytest.fixture
def clocks(table):
    """Each value is the hour at which it was measured."""
    hours = {
        "hourly": [*range(10), *range(30, 60)],
        "late": np.arange(0.75, 60),
        "daily": [0, 24, 72],
        "closed": [-901, -900],
    }
    rows = [(id, n, 50, at(h), h) for n, (id, own) in enumerate(hours.items()) for h in own]
    return table(HEADER, [*rows, ("late", 1, 50, at(61), "")])


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ("", {"hourly": 59, "late": 59.75, "daily": 72, "closed": -900}),
        (at(32), {"hourly": 32, "late": 31.75, "daily": 24}),
        (at(11.9), {"hourly": 9, "late": 11.75}),
        (at(12), {"late": 11.75}),
        (at(48), {"hourly": 48, "late": 47.75}),
        ("2020-01-01", {"hourly": 9, "late": 23.75, "daily": 0}),
        (f"../{at(20)}", {"hourly": 9, "late": 19.75, "daily": 0, "closed": -900}),
        ("1990-01-01T00:00:00Z", {}),
    ],
)
def test_what_one_time_means(api, clocks, asked, expected):
    assert shown(api, datetime=asked) == {id: (hour, at(hour)) for id, hour in expected.items()}


def test_a_station_without_a_value_is_still_shown(api, clocks):
    found = by("location", fetch(api, "table", datetime=at(32))["locations"])
    assert found["closed"] == {"location": "closed", "label": "closed"}


def test_units_filters_formulas_and_statistics(api, clocks):
    derive("table", "twice=temp * 2")
    assert shown(api, units="degC")["daily"] == (pytest.approx(72 - 273.15), at(72))
    assert shown(api, "twice", parameter_name="temp,twice")["hourly"] == (118, at(59))
    assert shown(api, filter="temp > 59.5").keys() == {"late", "daily"}
    day = {"datetime": "2020-01-01", "aggregate": "time:mean/count"}
    assert shown(api, "temp_mean", **day)["hourly"] == (4.5, None)
    assert shown(api, "temp_count", **day)["late"] == (24, None)
    assert shown(api, aggregate="time:min:P1D")["hourly"] == (48, at(48))


def test_levels_flags_and_names_that_clash(api, table):
    rows = [("a", 1, 2, at(h), z, h * 100 + z, "good") for h in (0, 1) for z in (5 + h, 50)]
    table("station,lon,lat,time,depth,temp,temp_qc", rows)
    derive("table", "label=temp + 1")
    (found,) = fetch(api, "table", parameter_name="temp,temp_qc,label")["locations"]
    expected = {"temp": 106, "temp_z": 6, "temp_qc_label": "good", "label": "a", "label_2": 107}
    assert found["properties"].items() >= expected.items()
    tilejson = {"f": "tilejson", "parameter-name": "temp,temp_qc,label"}
    layers = api.json(f"{TILES}/{MERCATOR}", tilejson)["vector_layers"]
    assert layers[0]["fields"].keys() >= found["properties"].keys()
    assert shown(api, z="50") == {"a": (150, at(1))}
    assert shown(api, z="5") == {"a": (5, at(0))}
    assert shown(api, aggregate="z:mean") == {"a": (128, at(1))}


VOYAGE = [(150 + 7 * n, -20 + 4 * n) for n in range(10)]
"""It crosses the equator and the antimeridian."""


@pytest.fixture
def ship(table):
    rows = [("ship", (x + 180) % 360 - 180, y, at(6 * n), n) for n, (x, y) in enumerate(VOYAGE)]
    return table(HEADER, [*rows, ("buoy", 10, 10, at(0), 1)])


@pytest.mark.parametrize("query", [{}, {"aggregate": "time:max"}])
def test_a_platform_is_only_where_it_was(api, ship, query):
    for asked, step in ("", 9), (at(18), 3), (f"{at(0)}/{at(32)}", 5):
        lon, lat = VOYAGE[step]
        found = {
            tile: feature["properties"]
            for tile in every_tile(1)
            for feature in fetch(api, "table", tile, datetime=asked, **query).get("locations", ())
            if feature["properties"]["location"] == "ship"
            and 0 <= min(feature["shape"].bounds) <= max(feature["shape"].bounds) < EXTENT
        }
        ((tile, properties),) = found.items()
        assert tile == tile_at((lon + 180) % 360 - 180, lat, 1) or lat == 0
        assert (properties["temp"], properties["datetime"]) == (step, at(6 * step))
    assert "ship" not in by("location", fetch(api, "table", datetime=at(99))["locations"])


@pytest.mark.parametrize(("matrix_set", "zoom"), [(MERCATOR, 0), (MERCATOR, 2), (DEGREES, 1)])
def test_a_track_is_whole_across_tiles_and_the_antimeridian(api, ship, matrix_set, zoom):
    pieces = [
        on_the_globe(feature, tile, matrix_set)
        for tile in every_tile(zoom, matrix_set)
        for feature in fetch(api, "table", tile, matrix_set, datetime=at(48)).get("tracks", ())
    ]
    line = shapely.LineString(VOYAGE[:9])
    turned = shapely.transform(line, lambda xy: xy - (360, 0))
    expected = (line | turned) & shapely.box(-180, -90, 180, 90)
    assert shapely.hausdorff_distance(shapely.union_all(pieces), expected) < 0.2
    assert sum(piece.length for piece in pieces) == pytest.approx(line.length, rel=0.01)


def test_a_track_crosses_a_tile_that_holds_none_of_its_positions(api, ship, monkeypatch):
    (track,) = fetch(api, "table", tile_at(153.5, -18, 10))["tracks"]
    assert track["properties"]["datetime"] == f"{at(0)}/{at(54)}"
    assert fetch(api, "table", tile_at(153.5, -18, 10), datetime=f"{at(6)}/..") == {}
    monkeypatch.setattr(tracks, "MOST_VALUES", 3)
    (track,) = fetch(api, "table", datetime=f"{at(0)}/..")["tracks"]
    assert track["properties"]["datetime"] == f"{at(42)}/{at(54)}"


def test_named_places_have_a_grids_values(api, publish, tmp_path):
    values = write_grid(tmp_path / "grid.nc", member=[1, 2])
    collection = publish(tmp_path / "grid.nc").collection
    basin = shapely.box(165, -15, 225, 15) - shapely.box(175, -5, 185, 5)
    for id, geometry in ("town", shapely.Point(31, 29)), ("basin", basin):
        Location.objects.create(collection=collection, identifier=id, geometry=mapping(geometry))
    found = fetch(api, "grid", datetime=at(6), member="2")
    row, column = LAT.tolist().index(30), LON.tolist().index(30)
    assert found["locations"][0]["properties"] == {
        **{"location": "town", "label": "town"},
        **{"temp": values[1, 1, row, column], "temp_datetime": at(6)},
    }
    (area,) = found["areas"]
    whole, hole = 30 * np.sin(np.radians(15)), 10 * np.sin(np.radians(5))
    mean = np.average(values[1, 1, row + 1, 6:8], weights=[whole - hole, whole])
    assert area["properties"]["temp"] == pytest.approx(mean, abs=1e-3)
    assert on_the_globe(area, (0, 0, 0)).area == pytest.approx(basin.area, rel=0.01)
    latest = fetch(api, "grid", aggregate="time:min/max")["locations"][0]["properties"]
    assert [latest["temp_min"], latest["temp_max"]] == values[0, [0, 3], row, column].tolist()


def test_a_crowded_tile_is_thinned_in_few_queries(
    api, table, monkeypatch, django_assert_max_num_queries
):
    table(HEADER, [(f"s{n:03}", n % 2 * 40 + 1, 1 + n / 1000, at(n), n) for n in range(200)])
    with django_assert_max_num_queries(13):
        assert len(shown(api)) == 200
    monkeypatch.setattr(locations, "MOST_POINTS", 100)
    found = by("location", fetch(api, "table")["locations"])
    assert {id: p["stands_for"] for id, p in found.items()} == {"s000": 100, "s001": 100}


@pytest.mark.portable
def test_a_client_finds_the_tiles_by_links(api, table):
    table(HEADER, [("a", 5, 50, at(0), 280)], instance="first")
    classes = api.json("/conformance")["conformsTo"]
    assert "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/mvt" in classes
    for path in "/collections/table", "/collections/table/instances/first":
        (listed,) = hrefs(api.json(path), f"{REL}tilesets-vector")
        tilesets = api.json(listed, {"units": "degC"})["tilesets"]
        assert [tileset["dataType"] for tileset in tilesets] == ["vector", "vector"]
        tileset = api.json(hrefs(tilesets[1], "self")[0])
        layer = tileset["layers"][0]
        assert layer["propertiesSchema"]["properties"]["temp"]["title"] == "temp (degC)"
        (template,) = hrefs(tileset, "item")
        response = api.get(template.format(tileMatrix=0, tileRow=0, tileCol=1))
        assert response["Content-Type"] == "application/vnd.mapbox-vector-tile"
        for url in listed, hrefs(tilesets[0], "self")[0].replace("f=json", ""):
            assert api.get(url, accept="text/html").status_code == 200


def test_statuses_and_caching(api, clocks, configure):
    tile = f"{TILES}/{MERCATOR}/0/0/0"
    response = api.get(tile)
    assert response["Cache-Control"].startswith("public, max-age=")
    assert api.get(tile, if_none_match=response["ETag"]).status_code == 304
    clocks.locations.create(identifier="new", geometry={"type": "Point", "coordinates": [9, 9]})
    assert api.get(tile, if_none_match=response["ETag"]).status_code == 200
    assert fetch(api, "table")["locations"][-1]["properties"] == {"location": "new", "label": "new"}
    assert api.get(f"{TILES}/{MERCATOR}/5/30/30").status_code == 204
    assert api.get(f"{TILES}/{MERCATOR}/1/2/0").status_code == 404
    for name, text in [
        *[("aggregate", text) for text in ("area:mean", "z:mean", "time:mean:hour")],
        ("parameter-name", "wind"),
        ("palette", "grey"),
    ]:
        assert name in api.json(tile, {name: text}, 400)["description"]
    configure(MAX_VALUES=20)
    assert api.get(tile, {"aggregate": "time:mean"}).status_code == 413


@pytest.mark.parametrize("path", ["tiles", "dggs/H3/tiles"])
def test_a_private_collection_stays_private(api, clocks, admin_user, path):
    clocks.visibility = "private"
    clocks.save()
    paths = [
        f"/collections/table/{path}{rest}" for rest in ("", f"/{MERCATOR}", f"/{MERCATOR}/0/0/0")
    ]
    assert [api.get(path).status_code for path in paths] == [404] * 3
    api.client.force_login(admin_user)
    answers = {(found.status_code, found["Cache-Control"]) for found in map(api.get, paths)}
    assert answers == {(200, "private, no-cache")}


def test_gdal_opens_a_tile(api, ship, tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    path = tmp_path / "1" / "1" / "0.pbf"
    path.parent.mkdir(parents=True)
    path.write_bytes(api.get(f"{TILES}/{MERCATOR}/1/0/1").getvalue())
    about, _, geometries, columns = pyogrio.raw.read(path, layer="locations")
    found = dict(zip(about["fields"], (column.tolist() for column in columns), strict=True))
    assert (about["crs"], found["location"], found["temp"]) == ("EPSG:3857", ["buoy"], [1])
    metres = shapely.get_coordinates(shapely.from_wkb(geometries))[0]
    assert metres == pytest.approx([1_113_194.9, 1_118_890.0], abs=5_000)
