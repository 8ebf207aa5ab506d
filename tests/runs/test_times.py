"""`now`, `latest` and durations in `datetime`."""

import csv
import io
from datetime import UTC, datetime, timedelta

import cftime
import numpy as np
import pytest

from catalog.sampling import calendars
from catalog.sampling.axes import TimeAxis
from ogcapi.times import DAY, parse_times
from tests.files import write_grid
from tests.runs.forecasts import POINT

NOW = datetime(2023, 3, 31, 5, tzinfo=UTC)


def days(calendar, text):
    """Select among the midnights from 1 January 2023, of which there are 100."""
    first = cftime.date2num(cftime.datetime(2023, 1, 1, calendar=calendar), "days since 1970-1-1")
    axis = TimeAxis("t", (first + np.arange(100)) * DAY, calendar=calendar)
    chosen = axis.during(parse_times(text, 100, NOW)).text().tolist()
    return " ".join(dict.fromkeys(time[5:10] for time in chosen[:1] + chosen[-1:]))


@pytest.mark.parametrize(
    ("text", "gregorian", "thirty_days"),
    [
        ("latest", "04-10", "04-10"),
        ("LATEST-P1M", "03-10", "03-10"),
        ("latest-P10D", "03-31", "03-30"),
        ("latest+P1D", "", ""),
        ("P2D/latest", "04-08 04-10", "04-08 04-10"),
        ("2023-04-09/latest", "04-09 04-10", "04-09 04-10"),
        ("2023-01-30/P1M", "01-30 02-28", "01-30 02-30"),
        ("2023-02-28T12:00:00Z/PT36H", "03-01 03-02", "02-29 02-30"),
        ("P1D/2023-03-01", "03-01", "03-01"),
        ("now", "03-31", "03-30"),
        ("now+P1Y", "", ""),
        ("now-PT6H/now", "03-31", "03-30"),
        ("now/now P2D", "04-01 04-02", "04-01 04-02"),
        ("now-P1M/P1D", "03-01", "03-01"),
        ("now/2023-01-01", "", ""),
        ("now-PT0S/..", "04-01 04-10", "04-01 04-10"),
        ("R3/latest-P4D/P2D", "04-06 04-10", "04-06 04-10"),
    ],
)
def test_each_form_in_two_calendars(text, gregorian, thirty_days):
    assert days(calendars.GREGORIAN, text) == gregorian
    assert days("360_day", text) == thirty_days


@pytest.mark.parametrize(
    "text",
    ["now-6h", "now-", "P1D", "P1D/P1D", "../P1D", "now/now-P1D", "latest+P9999Y99999M", "nowish"],
)
def test_a_mistake_is_refused_with_an_example(text):
    with pytest.raises(ValueError, match="Try"):
        parse_times(text, 10)


def test_an_answer_to_now_is_not_reused(api, publish, configure, tmp_path, monkeypatch):
    class Clock(datetime):
        moment = datetime(2020, 1, 1, 7, tzinfo=UTC)
        now = classmethod(lambda cls, zone: cls.moment)

    configure(CACHE_SECONDS=600)
    monkeypatch.setattr("ogcapi.times.datetime", Clock)
    write_grid(tmp_path / "grid.nc", lon=(9, 10), lat=(49, 50))
    publish(tmp_path / "grid.nc")
    url, query = "/collections/grid/position", {"coords": POINT, "datetime": "now-PT6H/now"}
    first = api.get(url, query)
    assert first.json()["domain"]["axes"]["t"]["values"] == ["2020-01-01T06:00:00Z"]
    assert first["Cache-Control"] == "public, no-cache"
    assert api.get(url, query, if_none_match=first["ETag"]).status_code == 304
    assert len(api.json("/collections", {"datetime": "now"})["collections"]) == 1
    Clock.moment += timedelta(hours=6)
    later = api.get(url, query, if_none_match=first["ETag"])
    assert later.json()["domain"]["axes"]["t"]["values"] == ["2020-01-01T12:00:00Z"]
    Clock.moment += timedelta(days=6)
    assert api.get(url, query)["Cache-Control"] == "public, no-cache"
    assert api.json("/collections", {"datetime": "now"})["collections"] == []


REPORTS = """station,time,lon,lat,temp,wind
a,2024-01-01T00:00Z,1,1,1,10
a,2024-01-01T01:00Z,1,1,2,11
a,2024-01-01T02:00Z,1,1,3,
b,2023-06-01T00:00Z,2,2,4,12
b,2023-06-01T03:00Z,2,2,5,13
ship,2024-01-01T00:00Z,3,3,6,14
ship,2024-01-02T00:00Z,30,30,7,15
"""


@pytest.mark.portable
def test_latest_is_each_locations_own(api, publish, tmp_path, monkeypatch):
    monkeypatch.setattr("catalog.sampling.stations.plan.PART", 2)
    (tmp_path / "obs.csv").write_text(REPORTS)
    publish(tmp_path / "obs.csv")

    def values(path, time, name="temp", **query):
        query |= {"datetime": time, "parameter-name": name, "f": "CSV"}
        text = api.get(f"/collections/obs/{path}", query).getvalue().decode()
        return [float(row[name]) for row in csv.DictReader(io.StringIO(text))]

    def listed(time):
        features = api.json("/collections/obs/locations", {"datetime": time})["features"]
        return [feature["id"] for feature in features]

    assert values("cube", "latest", bbox="0,0,40,40") == [3, 5, 7]
    assert values("cube", "latest", "wind", bbox="0,0,40,40") == [11, 13, 15]
    assert values("cube", "latest", bbox="0,0,5,5") == [3, 5]
    assert values("locations/*", "PT1H/latest") == [2, 3, 5, 7]
    assert values("locations/a,b", "latest-PT2H,latest") == [1, 3, 5]
    assert values("locations/*", "2024-01-01T01:00Z/latest") == [2, 3, 7]
    assert values("position", "latest", coords="POINT(3 3)") == [5]
    assert values("locations/a", "PT1H/latest,PT2H/latest", aggregate="time:sum:P1D") == [6]
    assert listed("latest") == ["a", "b", "ship"]
    assert listed("../latest-PT3H") == ["b", "ship"]
    assert listed("2024-01-01/latest") == ["a", "ship"]
    assert listed("latest/2023-12-31") == ["b"]
    assert listed("latest+PT1H/..") == []
