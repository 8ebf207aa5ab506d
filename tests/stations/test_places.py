"""The `locations` command."""

import io
import json

import pytest
from django.core.management import CommandError, call_command

from catalog.models import Location
from tests.files import write_grid
from tests.stations.reading import places, served

SQUARE = {"type": "Polygon", "coordinates": [[[25, 25], [65, 25], [65, 35], [25, 35], [25, 25]]]}
POINT = {"type": "Point", "coordinates": [-30, 0]}


def features(*members, **more):
    found = [{"type": "Feature", **member} for member in members]
    return json.dumps({"type": "FeatureCollection", "features": found, **more})


@pytest.fixture
def add(publish, tmp_path):
    write_grid(tmp_path / "grid.nc", time=[0])
    publish(tmp_path / "grid.nc")

    def run(content, *words, name="", id="grid"):
        path = tmp_path / (name or ("places.geojson" if content[:1] in "{[" else "places.csv"))
        path.write_text(content)
        call_command("ogcapi", "locations", path, "--id", id, *words, stdout=(out := io.StringIO()))
        return out.getvalue()

    return run


@pytest.mark.portable
def test_a_table_adds_and_then_updates(add):
    assert "2 added" in add("Code;Name;Lon;Lat;People\n007;Ölm;-30,5;0;1200\nB;Bee;5;6;\n")
    assert "0 added, 1 updated" in add("id,name,lon,lat\nB,Wasp,5,6\n")
    assert places() == {"007": ("Ölm", -30.5, 0), "B": ("Wasp", 5, 6)}
    assert Location.objects.get(identifier="007").properties == {"People": 1200}


def test_geojson_points_and_polygons_answer_on_a_grid(add, client):
    point = {"geometry": POINT, "properties": {"NAME": "Mid-Atlantic", "rank": float("nan")}}
    add(features(point, {"id": 7, "geometry": SQUARE, "properties": None}))
    assert served(client, "/collections/grid/locations/Mid-Atlantic", "temp") == [(2 * 12 + 11,)]
    assert served(client, "/collections/grid/locations/7", "temp") == [(13,), (14,)]


def test_wkt_and_projected_coordinates(add):
    add('name,WKT\nBox,"POLYGON((25 25,65 25,65 35,25 25))"\n')
    assert Location.objects.get().bounds == (25, 25, 65, 35)
    Location.objects.all().delete()
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}
    add(features({"id": "A", "geometry": POINT | {"coordinates": [500000, 0]}}, crs=crs))
    assert places() == {"A": ("", 3, 0)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,lon,lat\nA,5,52\nB,,\n", 'line 3, column "lon"'),
        ("id,lon,lat\nA,5,52\nA,6,52\n", "already that of another place"),
        ("id,people\nA,5\n", "--column"),
        ('id,wkt\nA,"LINESTRING(0 0,1 1)"\n', "Point, Polygon or MultiPolygon"),
        ('id,wkt\nA,"POLYGON((0 0,1 1,1 0,0 1,0 0))"\n', "not valid"),
        (features({"geometry": POINT}), "feature 1: Give it an id or name"),
        (features({"id": "A", "geometry": POINT}, {"id": "B", "geometry": None}), "feature 2"),
        (features(), "holds no places"),
        ("{", "not JSON"),
        ("[1]", "not a GeoJSON"),
    ],
)
def test_a_bad_file_adds_nothing(add, content, message):
    with pytest.raises(CommandError, match=message):
        add(content)
    assert not Location.objects.exists()


def test_bad_rows_can_be_skipped(add):
    assert "line 3" in add("id,lon,lat\nA,5,52\nB,,\n", "--skip-bad-rows")
    assert set(places()) == {"A"}


def test_a_station_is_not_moved(add, load):
    load("id,lon,lat,time,t\nA,5,52,2021-03-02,1\n")
    assert "left as they are: A" in add("id,lon,lat\nA,0,0\nB,1,1\n", id="obs")
    load("id,lon,lat,time,t\nA,5,52,2021-03-03,1\n")
    assert places() == {"A": ("", 5, 52), "B": ("", 1, 1)}
