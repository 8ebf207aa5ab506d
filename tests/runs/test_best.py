import io
import json
import pickle
from datetime import UTC, datetime

import netCDF4
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from PIL import Image

from catalog.models import Collection, Job, Timetable
from catalog.publishing.best import open_best
from catalog.publishing.optimizing import optimize
from tests.api import hrefs
from tests.jobs.conftest import worker  # noqa: F401
from tests.runs.forecasts import POINT, hour, series, write_run

BEST = "model/instances/best"
POSITION = f"/collections/{BEST}/position"
EXPECTED = {0: 0, 6: 6000, 12: 12000, 18: 12006, 24: 6018}


@pytest.fixture
def folder(tmp_path, publish):
    """The newest run is shorter than the one before."""
    for start, leads in (0, (0, 6, 12, 18)), (6, (0, 6, 12, 18)), (12, (0, 6)):
        write_run(tmp_path / "model" / f"{start:02}.nc", start, leads, rain=True)
    publish(tmp_path / "model", derive=["fell=increment(rain)", "twice=increment(2*rain)"])
    return tmp_path / "model"


@pytest.fixture
def add(tmp_path, publish):
    def add(start, **described):
        return publish(write_run(tmp_path / f"{start}.nc", start, **described), identifier="model")

    return add


@pytest.mark.portable
def test_each_time_comes_from_the_newest_run_that_has_it(api, folder):
    assert series(api, BEST) == EXPECTED
    assert series(api, "model") == {12: 12000, 18: 12006}
    for path in BEST, "model":
        listed = api.json(f"/collections/{path}")["extent"]["temporal"]
        assert listed["values"] == list(map(hour, EXPECTED))
        assert listed["interval"] == [[hour(0), hour(24)]]
    for time, value in EXPECTED.items():
        assert series(api, "model", datetime=hour(time)) == {time: value}
    assert series(api, "model", datetime="latest-PT12H") == {12: 12000}
    assert series(api, f"model/instances/{hour(0)}", datetime="latest") == {18: 18}


def test_a_trajectory_takes_its_times_from_older_runs(api, folder):
    line = "LINESTRING M(9 50 1577836800,10 50 1577923200)"
    found = api.json("/collections/model/trajectory", {"coords": line, "parameter-name": "temp"})
    assert found["ranges"]["temp"]["values"] == [0, 6018]


def test_an_answer_names_its_runs(api, folder):
    query = {"coords": POINT, "parameter-name": "temp"}
    response = api.get(POSITION, query | {"datetime": f"{hour(12)}/.."})
    assert response["OGCAPI-Instances"] == f"{hour(6)}, {hour(12)}"
    assert response.json()["ogcapi:instances"] == [hour(6), hour(12)]
    assert api.get("/collections/model/position", query)["OGCAPI-Instances"] == hour(12)
    body = api.get(POSITION, query | {"datetime": hour(0), "f": "NetCDF"}).getvalue()
    with netCDF4.Dataset("answer.nc", memory=body) as answer:
        assert answer.instances == hour(0)


def test_increments_are_taken_within_each_run(api, folder):
    # The six hours up to a run's start are only in the run before it.
    fell = {0: None, 6: 6, 12: 42, 18: 78, 24: 42}
    assert series(api, BEST, "fell") == fell
    assert series(api, BEST, "twice") == {t: amount and 2 * amount for t, amount in fell.items()}
    assert series(api, "model", "fell", datetime=hour(12)) == {12: 42}
    assert list(series(api, BEST, "fell", aggregate="time:sum").values()) == [168]


def test_no_period_counts_twice_where_runs_differ_in_their_steps(api, add, tmp_path, publish):
    add(0, leads=(0, 3, 6, 9, 12, 15), rain=True)
    newer = write_run(tmp_path / "6.nc", 6, (0, 6), rain=True)
    publish(newer, identifier="model", derive=["fell=increment(rain)"])
    assert series(api, BEST, "fell") == {0: None, 3: 3, 6: 3, 12: 42, 15: 3}


def test_zones_take_the_same_values(api, folder):
    zones = api.json("/collections/model/dggs/H3/zones", {"zone-level": 6, "bbox": "10,50,10,50"})
    for path, query in [
        (BEST, {"datetime": "latest"}),
        ("model", {"datetime": hour(24)}),
        ("model", {"subset": f'time("{hour(24)}")'}),
    ]:
        url = f"/collections/{path}/dggs/H3/zones/{zones['zones'][0]}/data"
        response = api.get(url, query | {"zone-depth": 0, "properties": "temp"})
        assert json.loads(response.getvalue())["values"]["temp"][0]["data"] == [6018]
        assert response["OGCAPI-Instances"] == hour(6)


def test_a_missing_run_fails_its_own_times_and_no_others(api, folder):
    assert series(api, BEST) == EXPECTED
    (folder / "06.nc").unlink()
    assert api.get(POSITION, {"coords": POINT, "datetime": hour(6)}).status_code == 503
    assert series(api, BEST, datetime=f"{hour(0)},{hour(12)}") == {0: 0, 12: 12000}


def test_a_corrected_run_is_served_at_once_and_a_replaced_one_is_not(api, add, tmp_path):
    add(0), add(6)
    assert series(api, BEST)[0] == 0
    with netCDF4.Dataset(write_run(tmp_path / "new.nc", 0), "a") as file:
        file["temp"][:] = 7
    (tmp_path / "new.nc").replace(tmp_path / "0.nc")
    assert series(api, BEST)[0] == 7
    write_run(tmp_path / "6.nc", 6, lon=(10, 11, 12))
    assert api.get(POSITION, {"coords": POINT}).status_code == 503


@pytest.mark.parametrize("other", [{"lon": (8, 10, 12)}, {"unit": "degC"}, {"level": (500, 850)}])
def test_a_run_that_does_not_fit_is_left_out_and_told_of(api, add, other):
    add(0), add(6, **other)
    report = add(12)
    assert any(f"leaves out 'temp' of '{hour(6)}'" in remark for remark in report.remarks)
    assert series(api, BEST) == {0: 0, 6: 6, 12: 12000, 18: 12006, 24: 12012, 30: 12018}


def test_levels_and_members_are_matched_by_value(api, add):
    add(0, leads=(0, 6), member=(2, 1), level=(850, 500, 300))
    add(6, leads=(0, 6), member=(1, 2, 3), level=(500, 850))
    assert series(api, BEST, z="850", member="1") == {0: 8.51, 6: 6008.51, 12: 6014.51}
    assert series(api, BEST, z="500", member="3") == {0: None, 6: 6005.03, 12: 6011.03}


def test_a_parameter_that_a_run_lacks_comes_from_an_older_one(api, add):
    add(0, rain=True), add(6), add(12, rain=True)
    assert series(api, BEST, "rain", datetime=hour(6)) == {6: 6}


def test_only_the_runs_asked_for_are_read_with_no_further_sql(api, folder, reads):
    def count(path):
        with CaptureQueriesContext(connection) as queries:
            series(api, path, datetime=hour(0))
        return len(queries)

    assert count(BEST) <= count("model") + 2 <= 5
    assert str(folder / "06.nc") not in reads


def test_optimized_copies_are_read(api, add, reads, tmp_path):
    for start in 0, 30:
        add(start, leads=range(24))
    before = series(api, BEST)
    optimize("model")
    reads.clear()
    assert series(api, BEST) == before
    assert reads
    assert all("copies" in location for location in reads)


def test_a_map_shows_the_run_that_has_its_time(api, folder):
    query = {"bbox": "9,49,11,51", "width": 2, "height": 2, "datetime": hour(0)}
    query |= {"parameter-name": "temp", "palette": "grey", "range": "0,6000"}
    response = api.get("/collections/model/map", query)
    assert Image.open(io.BytesIO(response.getvalue())).convert("RGBA").getpixel((0, 0))[::3] == (
        0,
        255,
    )
    assert response["OGCAPI-Instances"] == hour(0)


def test_an_instance_named_best_wins(api, add, publish, tmp_path):
    add(6)
    publish(write_run(tmp_path / "mine.nc", 0), identifier="model", instance="best")
    assert series(api, BEST) == {0: 0, 6: 6, 12: 12, 18: 18}


def test_it_is_linked_and_offered(api, folder):
    url = f"{api.root}/collections/{BEST}"
    assert url in hrefs(api.json("/collections/model"), "related")
    assert url in hrefs(api.json("/collections/model/instances"), "related")
    assert api.json(url)["data_queries"]["cube"]["link"]["href"] == f"{url}/cube"
    for page, target in ("model", '"'), (BEST, '" selected'), ("model/dggs/H3", '/dggs/H3"'):
        assert f"/{BEST}{target}" in api.get(f"/collections/{page}", {"f": "html"}).text


def test_runs_of_version_1_need_no_timetable(api, folder):
    Timetable.objects.all().delete()
    (folder / "00.nc").unlink()
    assert series(api, BEST, datetime=f"{hour(6)}/..") == {t: v for t, v in EXPECTED.items() if t}
    assert api.get(POSITION, {"coords": POINT, "datetime": hour(0)}).status_code == 503


def test_a_job_answers_as_things_were_when_it_was_asked(api, worker, add):  # noqa: F811
    add(0, leads=(0, 6)), add(6, leads=(0, 6))
    query = {"coords": POINT, "f": "CoverageJSON", "datetime": "../now"}
    location = api.get(POSITION, query, prefer="respond-async")["Location"]
    collection = Collection.objects.get()
    opener = pickle.loads(pickle.dumps(open_best(collection, collection.latest).opener))
    assert len(opener().axes["t"]) == 3
    add(12)
    Job.objects.update(created=datetime(2020, 1, 1, 7, tzinfo=UTC))
    worker()
    answer = json.load(io.BytesIO(api.get(location).getvalue()))
    assert answer["ranges"]["temp"]["values"] == [0, 6000]
    assert answer["ogcapi:instances"] == [hour(0), hour(6)]
