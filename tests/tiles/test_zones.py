"""Vector tiles of DGGS zones."""

import h3
import numpy as np
import pytest
import shapely

from dggs import tiles
from dggs.grids import registered
from tests.api import hrefs
from tests.files import write_grid
from tests.tiles.reading import DEGREES, EXTENT, MERCATOR, by, fetch, in_degrees, tile_at

LON, LAT = np.arange(5, 360, 10.0), np.arange(85, -90, -10.0)
SIX = "2020-01-01T06:00:00Z"
TILESET = f"/collections/grid/dggs/H3/tiles/{MERCATOR}"


@pytest.fixture
def values(publish, tmp_path):
    written = write_grid(tmp_path / "grid.nc", LON, LAT, level=[500, 850])
    publish(tmp_path / "grid.nc")
    return written


def cell(lon, lat):
    return int((90 - lat) // 10), int(lon % 360 // 10)


@pytest.mark.parametrize("name", registered())
def test_zones_fill_a_tile_and_lie_where_the_grid_has_them(api, values, name, monkeypatch):
    monkeypatch.setattr(tiles, "USUAL_ZONES", 100)
    grid, square = registered()[name], shapely.box(0, 0, EXTENT, EXTENT)
    # The whole world, a pole at the antimeridian, the other pole, and a seam of the projections.
    for matrix_set, tile in [
        (MERCATOR, (0, 0, 0)),
        (DEGREES, (2, 0, 7)),
        (DEGREES, (1, 1, 0)),
        (MERCATOR, tile_at(11.2, 58.3, 4)),
    ]:
        zones = fetch(api, f"grid/dggs/{name}", tile, matrix_set)["zones"]
        shapes = np.array([zone["shape"] for zone in zones])
        assert shapely.is_valid(shapes).all()
        assert shapely.union_all(shapes & square).area == pytest.approx(square.area, rel=2e-3)
        assert shapely.area(shapes & square).sum() == pytest.approx(square.area, rel=2e-3)
        points = shapely.points(np.random.default_rng(1).uniform(0, EXTENT, (200, 2)))
        spots, holders = shapely.STRtree(shapes).query(points, "within")
        clear = shapely.distance(points[spots], shapely.boundary(shapes[holders])) > 10
        places = in_degrees(*shapely.get_coordinates(points[spots[clear]]).T, tile, matrix_set)
        ids = [zones[holder]["properties"]["zoneId"] for holder in holders[clear]]
        level = grid.level(grid.parse(ids[0]))
        assert len(ids) > 100
        assert grid.identifiers(grid.locate(np.column_stack(places), level)) == ids


def test_a_small_zone_has_the_cell_under_it(api, values):
    tile = tile_at(-179.9, 40, 5)

    def check(expected, **query):
        zones = by("zoneId", fetch(api, "grid/dggs/H3", tile, zone_level=2, **query)["zones"])
        for id, properties in zones.items():
            lat, lon = h3.cell_to_latlng(id)
            assert properties["temp"] == pytest.approx(expected[cell(lon, lat)], abs=1e-3)
        assert h3.latlng_to_cell(40, 179.9, 2) in zones or len(zones) > 5
        return properties

    assert check(values[3, 0])["temp_datetime"] == "2020-01-01T18:00:00Z"
    assert check(values[1, 1] - 273.15, datetime=SIX, z="850", units="degC")["temp_z"] == 850
    check(values[:, 0].mean(axis=0), aggregate="time:mean")
    check(values[:2].min(axis=0).max(axis=0), datetime=f"../{SIX}", aggregate="time:min,z:max")


def test_linear_interpolates_at_the_centroid(api, values):
    zones = fetch(api, "grid/dggs/H3", tile_at(50, 20, 5), zone_level=2, method="linear")["zones"]
    for id, properties in by("zoneId", zones).items():
        lat, lon = h3.cell_to_latlng(id)
        expected = values[3, 0, 0, 0] + (85 - lat) / 10 * len(LON) + (lon - 5) / 10
        assert properties["temp"] == pytest.approx(expected, abs=1e-2)


def test_a_large_zone_has_the_same_mean_and_id_in_every_tile(api, values):
    def zones(tile, matrix_set=MERCATOR):
        found = fetch(api, "grid/dggs/H3", tile, matrix_set, zone_level=0)["zones"]
        return {z["properties"]["zoneId"]: (z["id"], z["properties"]["temp"]) for z in found}

    whole = zones((0, 0, 0))
    assert len(whole) == 122
    assert zones((1, 0, 1)).items() | zones((1, 1, 0), DEGREES).items() <= whole.items()
    id = h3.latlng_to_cell(20, 100, 0)
    lon, lat = np.mgrid[-16:16:0.2, -16:16:0.2] + np.reshape(h3.cell_to_latlng(id)[::-1], (2, 1, 1))
    inside = [
        p for p in zip(lon.flat, lat.flat, strict=True) if h3.latlng_to_cell(*p[::-1], 0) == id
    ]
    weights = [np.cos(np.radians(lat)) for _, lat in inside]
    mean = np.average([values[3, 0][cell(*point)] for point in inside], weights=weights)
    assert whole[id][1] == pytest.approx(mean, abs=0.3)


def test_the_level_follows_the_zoom_and_gaps_are_left_out(api, publish, tmp_path):
    axis = np.arange(10.05, 12, 0.1)
    write_grid(tmp_path / "grid.nc", axis, axis, values=np.where(axis < 11, 1, np.nan))
    publish(tmp_path / "grid.nc")
    levels = []
    for zoom in 0, 3, 6:
        zones = by("zoneId", fetch(api, "grid/dggs/H3", tile_at(10.5, 10.5, zoom))["zones"])
        (level,) = {h3.get_resolution(id) for id in zones}
        levels.append(level)
        assert h3.latlng_to_cell(10.5, 10.5, level) in zones
    # The tiles are 510, 25 and 0.39 million km², and these levels' zones 609,788, 12,393 and 253.
    assert levels == [1, 3, 5]
    assert h3.latlng_to_cell(10.5, 11.4, 4) not in zones
    assert fetch(api, "grid/dggs/H3", (3, 7, 7)) == {}
    assert fetch(api, "grid/dggs/H3", datetime="1999-01-01") == {}


def test_zones_of_stations_and_platforms(api, table):
    stations = [("a", -0.01, 40, "05:30", 10), ("b", 0.01, 40, "06:00", 20)]
    ship = [("ship", 0.02, 40, "04:00", 100), ("ship", 30, 40, "05:00", 4)]
    ship += [("ship", 30.1, 40, "06:00", 6)]
    rows = [(id, x, y, f"2020-01-01T{t}Z", value) for id, x, y, t, value in stations + ship]
    table("station,lon,lat,time,temp", [*rows, ("closed", 0, 40, "1990-01-01T00:00Z", 999)])
    home, away = (h3.latlng_to_cell(40, lon, 2) for lon in (0, 30))
    expected = {"zoneId": home, "temp": 15, "temp_count": 2}
    expected["temp_datetime"] = f"2020-01-01T05:30:00Z/{SIX}"
    for lon in -0.01, 0.01:
        found = fetch(api, "table/dggs/H3", tile_at(lon, 40, 14), zone_level=2)
        assert by("zoneId", found["zones"]) == {home: expected}
    query = {"zone_level": 2, "datetime": "2020-01-01", "aggregate": "time:mean"}
    found = by("zoneId", fetch(api, "table/dggs/H3", (3, 3, 4), **query)["zones"])
    assert {id: p["temp"] for id, p in found.items()} == {home: pytest.approx(130 / 3), away: 5}
    assert fetch(api, "table/dggs/ISEA3H", (3, 7, 7)) == {}


@pytest.mark.portable
def test_links_tilejson_and_etags(api, values):
    rel = "http://www.opengis.net/def/rel/ogc/1.0/tilesets-vector"
    (listed,) = hrefs(api.json("/collections/grid/instances/latest/dggs/H3"), rel)
    first = api.json(listed, {"z": "850", "zone-level": "0"})["tilesets"][0]
    tilejson = api.json(hrefs(first, "alternate")[0])
    (layer,) = tilejson["vector_layers"]
    types = {"zoneId": "String", "temp": "Number", "temp_datetime": "String", "temp_z": "Number"}
    assert (layer["id"], layer["fields"]) == ("zones", types)
    url = tilejson["tiles"][0].format(z=0, x=0, y=0)
    response = api.get(url, accept_encoding="gzip")
    assert "z=850" in url
    assert response["Content-Encoding"] == "gzip"
    assert api.get(url, if_none_match=response["ETag"]).status_code == 304


def test_what_is_too_much_or_wrong_is_refused(api, values, configure):
    tile = f"{TILESET}/0/0/0"
    assert "zone-level" in api.json(tile, {"zone-level": "5"}, 413)["description"]
    first = api.json(TILESET, {"zone-level": "5", "f": "tilejson"})["minzoom"]
    assert api.get(f"{TILESET}/{first - 1}/0/0", {"zone-level": "5"}).status_code == 413
    for name, text in [
        ("zone-level", "16"),
        ("datetime", "2020-01-01"),
        ("aggregate", "area:max"),
        ("aggregate", "time:max:PT12H"),
    ]:
        assert name in api.json(tile, {name: text}, 400)["description"]
    assert api.get(f"{TILESET}/0/0/1").status_code == 404
    assert api.get("/collections/grid/dggs/nothing/tiles").status_code == 404
    configure(MAX_VALUES=1_000)
    assert api.get(tile, {"aggregate": "time:mean"}).status_code == 413
