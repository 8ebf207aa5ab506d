"""These need the project's own settings; tests/stations/test_host.py runs them with those."""

import io
import re
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from catalog import live
from catalog.models import Collection, Observation
from catalog.publishing import derive
from catalog.publishing.live import check_declarations, sync
from tests.host.rivers.models import Gauge, Reading, Sample
from tests.host.rivers.ogcapi import Rivers
from tests.stations.reading import served
from tests.tiles.reading import by, decode

RIVERS, LAKES = "/api/collections/rivers", "/api/collections/lakes"
NOON = "datetime=2021-07-01T12:00:00Z"


def moment(hour, day=1):
    utc = datetime(2021, 7, day, hour, tzinfo=UTC)
    return utc if settings.USE_TZ else timezone.make_naive(utc)


def gauge(code, lon, lat, base, day=1, **more):
    made = Gauge.objects.create(code=code, name=f"Gauge {code}", lon=lon, lat=lat, **more)
    for hour in 6, 12, 18:
        flow = None if hour == 6 else "1.25"
        Reading.objects.create(gauge=made, taken=moment(hour, day), stage=base + hour, flow=flow)
    return made


@pytest.fixture(autouse=True)
def owner(db, django_user_model):
    user = django_user_model.objects.create_user("owner")
    gauge("007", "5.18", "52.1", 100)
    gauge("B", "6", "51", 200)
    gauge("secret", "20", "60", 300, day=9, owner=user)
    Gauge.objects.create(code="idle", name="No readings", lon=-50, lat=0)
    for site, x in (7, 350.5), (8, 10), (9, None):
        for day in 1, 2:
            for depth in 1, 5:
                for substance in "nitrate", "lead":
                    when = date(2021, 7, day)
                    where = {"site": site, "x": x, "y": 50, "day": when, "depth": depth}
                    Sample.objects.create(**where, substance=substance, result=day * 10 + depth)
    return user


def test_latest_is_each_stations_own_last_value(client):
    late = Gauge.objects.get(code="B")
    Reading.objects.create(gauge=late, taken=moment(3, day=5), stage=299)
    for day, x in (1, 30), (2, 40):
        where = {"site": 1, "x": x, "y": 50, "day": date(2021, 8, day), "depth": 1}
        Sample.objects.create(**where, substance="nitrate", result=day)

    def get(path, time, name):
        return served(client, f"{path}&datetime={time}&parameter-name={name}", "location", name)

    cube = f"{RIVERS}/cube?bbox=0,0,30,70"
    assert get(cube, "latest", "stage") == [("007", 118), ("B", 299)]
    assert get(cube, "PT6H/latest", "stage") == [("007", 112), ("007", 118), ("B", 299)]
    assert get(cube, "latest", "discharge") == [("007", 1.25), ("B", 1.25)]
    assert get(cube, "latest%2BP1D", "stage") is None
    lakes = get(f"{LAKES}/cube?bbox=0,0,50,60&z=1", "latest", "nitrate")
    assert [value for _, value in lakes] == [2000, 21000]
    nearest = get(f"{LAKES}/position?coords=POINT(24 50)&z=1", "latest", "nitrate")
    assert [value for _, value in nearest] == [21000]
    listed = client.get(f"{RIVERS}/locations?datetime=2021-07-03/latest").json()["features"]
    assert [feature["id"] for feature in listed] == ["B"]


def test_a_row_is_served_at_its_own_position(client):
    track = [(1, 179, 10), (2, 181, 11), (3, 183, 12), (4, None, None)]
    for site, steps in (1, track), (2, [(1, 20, 5), (2, 20.0001, 5)]):
        for day, x, y in steps:
            where = {"site": site, "x": x, "y": y, "day": date(2021, 8, day), "depth": 1}
            Sample.objects.create(**where, substance="oxygen", result=day)

    def get(query):
        return served(client, f"{LAKES}/{query}", "longitude", "latitude", "oxygen")

    assert get("locations/1") == [(179, 10, 1000), (-179, 11, 2000), (-177, 12, 3000)]
    assert get("cube?bbox=-180,10,-178,12") == [(-179, 11, 2000)]
    assert get("cube?bbox=178,9,180,11&datetime=2021-08-03") is None
    assert get("position?coords=POINT(179.1 10.1)") == [(179, 10, 1000)]
    assert get("locations/2") == [(20.0001, 5, 1000), (20.0001, 5, 2000)]
    features = client.get(f"{LAKES}/locations?parameter-name=oxygen").json()["features"]
    assert [one["geometry"]["coordinates"] for one in features] == [[-177, 12], [20.0001, 5]]
    assert client.get(LAKES).json()["extent"]["spatial"]["bbox"] == [[-9.5, 5, -177, 50]]


@pytest.mark.parametrize(
    ("query", "stages"),
    [
        (f"position?coords=POINT(5.3 52)&{NOON}", [112]),
        (f"radius?coords=POINT(6 51.1)&within=20&within-units=km&{NOON}", [212]),
        (f"area?coords=POLYGON((5 50,7 50,7 52,5 50))&{NOON}", [212]),
        (f"cube?bbox=-180,-90,180,90&{NOON}", [112, 212]),
        (f"corridor?coords=LINESTRING(4 52,7 52)&corridor-width=40&width-units=km&{NOON}", [112]),
        (f"trajectory?coords=LINESTRING(6 51,5.2 52)&{NOON}", [212, 112]),
        ("trajectory?coords=LINESTRING M(6 51 1625130000,5.2 52 1625157000)", [206, 118]),
        ("locations/007", [106, 112, 118]),
        ("locations/B?datetime=2021-07-01T06:00:01Z/..", [212, 218]),
        ("locations/B?datetime=../2021-07-01T12:00:00Z", [206, 212]),
        ("cube?bbox=10,55,30,65", []),
    ],
)
def test_every_query(client, query, stages):
    assert served(client, f"{RIVERS}/{query}", "stage") == ([(s,) for s in stages] or None)
    assert not Observation.objects.exists()


def test_the_readmes_example(client, owner, monkeypatch):
    readme = (Path(__file__).parents[3] / "README.md").read_text()
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    monkeypatch.delitem(live.registry, "rivers")
    exec(example.replace("from rivers.", "from tests.host.rivers."), {})
    call_command("ogcapi", "refresh", stdout=io.StringIO())
    client.force_login(owner)
    rows = served(client, f"{RIVERS}/cube?bbox=-180,-90,180,90", "location", "stage", "flow")
    assert rows == [("secret", 306, None), ("secret", 312, 1.25), ("secret", 318, 1.25)]


def test_times_decimals_and_gaps(client):
    rows = served(client, f"{RIVERS}/locations/007", "label", "longitude", "datetime", "discharge")
    assert rows[:2] == [
        ("Gauge 007", 5.18, "2021-07-01T06:00", None),
        ("Gauge 007", 5.18, "2021-07-01T12:00", 1.25),
    ]


def test_statistics(client):
    query = "locations/*?parameter-name=stage&aggregate=time:mean:P1D"
    assert served(client, f"{RIVERS}/{query}", "location", "stage") == [("007", 112), ("B", 212)]
    query = "cube?bbox=-180,-90,180,90&parameter-name=stage&aggregate=area:mean,time:max"
    assert served(client, f"{RIVERS}/{query}", "stage") == [(168,)]


def test_zones(client):
    import h3

    zone = h3.latlng_to_cell(52.1, 5.18, 3)
    listed = client.get(f"{RIVERS}/dggs/H3/zones?zone-level=3&compact-zones=false").json()["zones"]
    assert set(listed) == {zone, h3.latlng_to_cell(51, 6, 3)}
    data = client.get(f"{RIVERS}/dggs/H3/zones/{zone}/data?zone-depth=0&{NOON}").json()
    assert data["values"]["stage"][0]["data"] == [112]


def test_metadata_comes_from_the_model(client):
    document = client.get(RIVERS).json()
    assert document["title"] == "Readings"
    assert "Water level" in str(document["parameter_names"]["stage"])
    assert "Frozen" in str(document["parameter_names"]["ice"])
    assert client.get(f"{RIVERS}/items?bbox=5,52,6,53").json()["numberMatched"] == 1
    assert client.get(f"{RIVERS}/items/B").json()["geometry"]["coordinates"] == [6, 51]
    for page in "", "/locations", "/items/B", "/locations/B":
        assert client.get(f"{RIVERS}{page}?f=html").status_code == 200


def test_each_user_sees_only_their_rows(client, owner):
    def view():
        extent = client.get(RIVERS).json()["extent"]
        found = client.get("/api/collections?bbox=19,59,21,61").json()["collections"]
        return (
            extent["spatial"]["bbox"][0],
            extent["temporal"]["interval"][0][1],
            [feature["id"] for feature in client.get(f"{RIVERS}/locations").json()["features"]],
            client.get(f"{RIVERS}/locations/secret").status_code,
            [collection["id"] for collection in found],
        )

    assert view() == ([5.18, 51, 6, 52.1], "2021-07-01T18:00:00Z", ["007", "B"], 404, [])
    public = client.get(f"{RIVERS}/cube?bbox=0,40,30,70")
    client.force_login(owner)
    ids = ["007", "B", "secret"]
    assert view() == ([5.18, 51, 20, 60], "2021-07-09T18:00:00Z", ids, 200, ["rivers"])
    own = client.get(f"{RIVERS}/cube?bbox=0,40,30,70", headers={"If-None-Match": public["ETag"]})
    assert own.status_code == 200


@pytest.mark.parametrize("path", ["", "/locations", "/locations/B", "/dggs/H3/zones"])
def test_restricted_answers_stay_out_of_shared_caches(client, path):
    assert "private" in client.get(RIVERS + path)["Cache-Control"]
    assert "private" in client.get("/api/collections")["Cache-Control"]
    assert "private" not in client.get(LAKES).get("Cache-Control", "")


def test_it_is_live(client):
    tag = {"If-None-Match": client.get(f"{RIVERS}/locations/B")["ETag"]}
    assert client.get(f"{RIVERS}/locations/B", headers=tag).status_code == 304
    Reading.objects.filter(stage=212).update(stage=5)
    assert client.get(f"{RIVERS}/locations/B", headers=tag).status_code == 200
    assert served(client, f"{RIVERS}/locations/B?{NOON}", "stage") == [(5,)]


def test_no_rows(client):
    Reading.objects.all().delete()
    assert client.get(RIVERS).status_code == client.get("/api/collections").status_code == 200
    assert client.get(f"{RIVERS}/locations").json()["features"] == []
    for query in "position?coords=POINT(5 52)", "cube?bbox=0,0,9,60":
        assert client.get(f"{RIVERS}/{query}").status_code == 204


def test_the_number_of_sql_queries_does_not_grow_with_the_stations(client):
    def count():
        with CaptureQueriesContext(connection) as queries:
            for path in "", "/locations", "/cube?bbox=0,40,30,70":
                assert client.get(RIVERS + path).status_code == 200
        return len(queries)

    before = count()
    for number in range(20):
        gauge(f"N{number}", 7, 45 + number, 0)
    assert count() == before


def test_a_row_for_each_value_with_dates_and_depths(client):
    query = "cube?bbox=-10,40,0,60&z=5&datetime=2021-07-01T00:00:01Z/2021-07-02"
    rows = served(
        client, f"{LAKES}/{query}", "location", "longitude", "datetime", "nitrate", "oxygen"
    )
    assert rows == [("7", -9.5, "2021-07-02T00:00", 25_000, None)]
    assert client.get(LAKES).json()["extent"]["vertical"]["values"] == ["1", "5"]
    for id in "007", "seven", "9", "9" * 30:
        assert client.get(f"{LAKES}/locations/{id}").status_code == 404


def test_many_stations_are_filtered_after_reading(client, monkeypatch):
    monkeypatch.setattr("catalog.observations.live.source.MOST_KEYS", 0)
    assert served(client, f"{RIVERS}/cube?bbox=5,52,6,53&{NOON}", "stage") == [(112,)]


def test_named_places_can_be_added(client, tmp_path):
    (path := tmp_path / "basins.csv").write_text('id,wkt\nsouth,"POLYGON((5 50,7 50,7 52,5 50))"\n')
    call_command("ogcapi", "locations", path, "--id", "rivers", stdout=io.StringIO())
    assert served(client, f"{RIVERS}/locations/south?{NOON}", "stage") == [(212,)]


def test_curation_in_the_admin_survives(admin_client, monkeypatch):
    collection = Collection.objects.get(identifier="rivers")
    admin = "/admin/ogcapi_catalog/collection/"
    for page in "", f"{collection.pk}/change/":
        assert "rivers" in admin_client.get(admin + page).text
    Collection.objects.filter(pk=collection.pk).update(title="Our rivers")
    collection.parameters.filter(name="ice").update(hidden=True)
    with monkeypatch.context() as patch:
        patch.delitem(live.registry, "rivers")
        call_command("ogcapi", "refresh", stdout=io.StringIO())
        assert admin_client.get(RIVERS).status_code == 404
    call_command("ogcapi", "refresh", stdout=io.StringIO())
    document = admin_client.get(RIVERS).json()
    assert document["title"] == "Our rivers"
    assert list(document["parameter_names"]) == ["stage", "discharge"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": None}, "It must set time."),
        ({"station": "gauge__kode"}, "Cannot resolve keyword 'kode'"),
        ({"time": "stage"}, "time must be a date or a datetime"),
        ({"parameters": {"taken": live.Parameter()}}, "The parameter taken must be a number"),
        ({"parameters": ["stage"]}, "parameters must map"),
        ({"value": "stage"}, "both parameter and value"),
    ],
)
def test_a_mistake_is_reported_by_a_system_check(monkeypatch, change, message):
    assert not check_declarations()
    monkeypatch.setitem(live.registry, "broken", type("Broken", (Rivers,), change))
    assert message in check_declarations()[0].msg


def test_a_model_has_derived_parameters_filters_and_units(client):
    derive("rivers", "area=discharge/stage")
    sync()
    query = "cube?bbox=-180,-90,180,90&parameter-name=stage&filter=area>0.011&units=cm"
    assert served(client, f"{RIVERS}/{query}", "location", "stage") == [("007", 11200)]
    assert client.get(RIVERS).json()["parameter_names"]["area"]["unit"]["symbol"] == "m2 s-1"


def test_vector_tiles_show_each_callers_own_rows(client, owner):
    def tile(path, query, layer="locations"):
        response = client.get(f"{path}/tiles/WebMercatorQuad/0/0/0?{query}")
        assert response.status_code == 200
        return decode(response.content)[layer]

    def values(path, name, query=""):
        found = by("location", tile(path, f"parameter-name={name}&{query}"))
        return {id: own.get(name) for id, own in found.items()}

    assert values(RIVERS, "stage") == {"007": 118, "B": 218}
    assert values(RIVERS, "stage", "datetime=2021-07-01T17:00:00Z") == {"007": 112, "B": 212}
    assert values(RIVERS, "discharge", "datetime=2021-07-01T07:00:00Z") == {"007": None, "B": None}
    (zone,) = tile(f"{RIVERS}/dggs/H3", "zone-level=0", "zones")
    assert (zone["properties"]["stage"], zone["properties"]["stage_count"]) == (168, 2)
    client.force_login(owner)
    assert values(RIVERS, "stage")["secret"] == 318

    assert values(LAKES, "nitrate") == {"7": 21_000, "8": 21_000}
    assert values(LAKES, "nitrate", "z=5&datetime=2021-07-01") == {"7": 15_000, "8": 15_000}
    where = {"site": 8, "x": 20, "y": 50, "day": date(2021, 7, 3), "depth": 1}
    Sample.objects.create(**where, substance="nitrate", result=1)
    (track,) = tile(LAKES, "", "tracks")
    assert track["geometry"]["coordinates"] == [[2162, 1389], [2276, 1389]]
    assert tile(LAKES, "")[1]["geometry"]["coordinates"] == [2275, 1389]
