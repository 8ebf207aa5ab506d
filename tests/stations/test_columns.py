"""What columns are taken for, and what is refused."""

import re

import pytest

from catalog.models import Collection
from catalog.observations.preview import preview
from ogcapi.errors import SourceError
from tests.stations.reading import places, served, stored

HEAD = "id,lon,lat,time,t\n"
GOOD = "A,5,52,2021-03-02,1\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + GOOD + "\nB,,52,2021-03-02,1\n", 'line 4, column "lon": the cell is empty'),
        (HEAD + GOOD + "B,5,95,2021-03-02,1\n", 'line 3, column "lat": "95" is not a latitude'),
        (HEAD + GOOD + "A,5,52,2021-02-30,1\n", 'column "time": "2021-02-30" is not a date'),
        (HEAD + GOOD + "A,5,52,2021-03-03,0.5x\n", 'column "t": "0.5x" is not a number'),
        (HEAD + GOOD + "A,5,52,2021-03-03,1,5\n", 'line 3: "5" is beyond the last column'),
        (HEAD + GOOD + ",5,52,2021-03-03,1\n", 'line 3, column "id": the cell is empty'),
        (HEAD + GOOD + 'A,5,52,"2021-03-03,1\n' + GOOD, "line 3: a quotation mark is never closed"),
        (HEAD + "A,5,52,01/02/2021,1\nA,5,52,02/02/2021,1\n", "--date-order"),
        (HEAD + "A,5,52,13/02/2021,1\nA,5,52,02/14/2021,1\n", "is not a date read"),
        ("id;lon;lat;time;t\nA;5;52;2021-03-02;1,234\n", "--decimal"),
        ("id,x,y,time,t\nA,530000,180000,2021-03-02,1\n", "--crs"),
        ("id,time,t\nA,2021-03-02,1\n", "--stations"),
        ("id,lon,lat,run,t\nA,5,52,a,1\nA,5,52,b,2\n", "HEADER=time"),
        ("id,lon,lat,time,t,t\nA,5,52,2021-03-02,1,2\n", 'two columns called "t"'),
        ("id,name,lon,lat\nA,Here,5,52\n", "`locations`"),
        (HEAD + "A,5,52,2021-03-02,NA\n", "every one is missing"),
        (
            "id,lon,lat,time,parameter,value,unit\nA,5,52,2021-03-02,t,1,K\nA,5,52,2021-03-03,t,1,°C",
            'line 3, column "unit": "°C" differs from "K"',
        ),
        (HEAD, "no rows"),
        ("", "empty"),
        (bytes(range(256)) * 9, "obs.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_refusal_names_the_cause_and_stores_nothing(load, content, message):
    with pytest.raises(SourceError, match=re.escape(message)):
        load(content)
    assert not Collection.objects.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Mars/Olympus"}, "--timezone"),
        ({"columns": {"nope": "time"}}, "It has: id, lon, lat, time, t"),
        ({"columns": {"t": "weather"}}, "names no role"),
        ({"crs": "nonsense"}, "--crs"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"stations": "/no/such.csv"}, "such.csv cannot be read"),
    ],
)
def test_a_bad_option(load, options, message):
    with pytest.raises(SourceError, match=message):
        load(HEAD + GOOD, **options)


def test_skipped_rows_are_reported(load):
    bad = "B,,,2021-03-02,2\n" * 30
    report = load(HEAD + GOOD + bad + "C,6,53,2021-03-02,3\n", skip_bad_rows=True)
    assert set(places()) == {"A", "C"}
    assert "30 bad rows were skipped. The first 10:" in report.remarks
    assert 'obs.csv, line 3, column "lon": the cell is empty.' in report.remarks


@pytest.mark.parametrize(
    ("order", "day"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")]
)
def test_date_order(load, order, day):
    load(HEAD + "A,5,52,01/02/03,1\n", date_order=order)
    assert stored() == {("A", "t", f"{day}T00:00"): 1}


@pytest.mark.parametrize(("mark", "value"), [(",", 1.234), (".", 1234)])
def test_decimal(load, mark, value):
    load("id;lon;lat;time;t\nA;5;52;2021-03-02;1,234\n", decimal=mark)
    assert list(stored().values()) == [value]


def test_further_marks_for_gaps(load):
    load(HEAD + GOOD + "A,5,52,2021-03-03,x\nA,5,52,2021-03-04,99.90\n", missing=["x", "99.9"])
    assert list(stored().values()) == [1]


def test_projected_coordinates(load):
    load("id,easting,northing,time,t\nA,500000,0,2021-03-02,1\n", crs="EPSG:32631")
    assert places() == {"A": ("", 3, 0)}


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_the_hour_that_clocks_repeat(load, step):
    clock = ["01:30", "02:30", "02:30", "03:30"]
    rows = [f"{id},5,52,2021-10-31 {t},{n}\n" for n, t in enumerate(clock) for id in "AB"]
    report = load(HEAD + "".join(rows[::step]), timezone="europe/berlin")
    utc = ["2021-10-30T23:30", "2021-10-31T00:30", "2021-10-31T01:30", "2021-10-31T02:30"]
    assert stored() == {(id, "t", t): n for n, t in enumerate(utc) for id in "AB"}
    assert "Times without an offset were taken as europe/berlin." in report.remarks


def test_the_hour_that_clocks_skip(load):
    with pytest.raises(SourceError, match=r"line 2.*skipped"):
        load(HEAD + "A,5,52,2021-03-28 02:30,1\n", timezone="Europe/Berlin")


@pytest.mark.parametrize(
    ("header", "hour", "zone"),
    [("time", "12", "UTC"), ("time (CET)", "11", "CET"), ('"Date Time, GMT-05:00"', "17", "GMT")],
)
def test_the_summary_names_the_zone(load, header, hour, zone):
    report = load(f"id,lon,lat,{header},t\nA,5,52,2021-03-02 12:00,1\n")
    assert stored() == {("A", "t", f"2021-03-02T{hour}:00"): 1}
    assert any(f"taken as {zone}" in remark for remark in report.remarks)


def roles(tmp_path, content, **options):
    (path := tmp_path / "obs.csv").write_text(content)
    return {column.header: column.role for column in preview(path, options).columns}


@pytest.mark.parametrize(
    ("header", "cells", "same_time", "role"),
    [
        ("depth (m)", (1, 2), True, "depth"),
        ("depth", (1, 2), False, "depth"),
        ("height", (2, 2), False, "height"),
        ("height", (1.2, 1.4), False, "measurement"),
        ("elevation", (30, 30), False, "property"),
        ("altitude", (30, 500), True, "height"),
        ("level", (1.2, 1.3), False, "measurement"),
        ("level", (850, 500), True, "height"),
        ("DD", (270, 10), False, "measurement"),
        ("TS", (4, 5), False, "measurement"),
        ("HR", (80, 21), False, "measurement"),
        ("NO", (4, 5), False, "measurement"),
        ("remark", ("dry", "wet"), False, "ignore"),
    ],
)
def test_a_further_column(tmp_path, header, cells, same_time, role):
    days = ("02", "02" if same_time else "03")
    rows = (f"A,5,52,2021-03-{day},1,{cell}\n" for day, cell in zip(days, cells, strict=True))
    assert roles(tmp_path, f"id,lon,lat,time,t,{header}\n{''.join(rows)}")[header] == role


def test_measurements_named_like_parts_of_a_time_do_not_shift_it(load):
    load("id,lon,lat,date,HR,Mn,Mo,SS,TS\nA,5,52,2021-03-02,80,2,3,4,5\n")
    values = {"HR": 80, "Mn": 2, "Mo": 3, "SS": 4, "TS": 5}
    assert stored() == {("A", name, "2021-03-02T00:00"): value for name, value in values.items()}


def test_a_depth_that_is_the_only_number_was_measured(load):
    load("id,lon,lat,time,depth\nA,5,52,2021-03-02,1.5\n")
    assert stored() == {("A", "depth", "2021-03-02T00:00"): 1.5}


def test_stations_without_ids_are_named_by_their_place(load):
    load("lon,lat,time,t\n5.10,-52,2021-03-02,1\n5.1,-52.0,2021-03-03,2\n0,0,2021-03-02,3\n")
    assert set(places()) == {"5.1_-52", "0_0"}


def test_a_western_stations_id_is_the_same_in_csv(load, client):
    load("lon,lat,time,t\n-72.7,-34.7,2021-03-02,1\n")
    rows = served(client, "/collections/obs/locations/-72.7_-34.7", "location")
    assert rows == [("-72.7_-34.7",)]


def test_headers_that_differ_only_in_brackets(load):
    report = load("id,lon,lat,time,t (air),t (water),wind speed\nA,5,52,2021-03-02,1,2,3\n")
    assert [row.name for row in report.parameters] == ["t_air", "t_water", "wind_speed"]


def test_a_column_that_starts_empty_is_judged_later(load, monkeypatch):
    monkeypatch.setattr("catalog.observations.tables.sheets.Sheet.chunk_rows", 1)
    report = load("id,lon,lat,time,t,snow,remark\nA,5,52,2021-03-02,1,,\nA,5,52,2021-03-03,2,3,ice")
    assert [row.name for row in report.parameters] == ["t", "snow"]


def test_doubts_are_told(load):
    rows = "A,5,52,2021-03-02,Temp,1\nA,5,52,2021-03-02,Temp,2\nA,6,52,2021-03-03,temp,3\n"
    remarks = " ".join(load(f"id,lon,lat,time,parameter,value\n{rows}").remarks)
    assert "separate parameters: Temp, temp" in remarks
    assert "repeat a station and time" in remarks


def test_a_preview_shows_the_columns_of_a_table_that_would_be_refused(tmp_path):
    (path := tmp_path / "obs.csv").write_text("id,ost,nord,time,t (K)\nA,5,52,2021-03-02,1\n")
    found = preview(path, {})
    assert "no longitude and latitude" in found.problem
    assert [(c.unit, c.examples) for c in found.columns][-1] == ("K", ["1"])
    assert not preview(path, {"columns": {"ost": "longitude", "NORD": "latitude"}}).problem
    assert "no column" in preview(path, {"columns": {"gone": "time"}}).problem


@pytest.mark.parametrize(
    "header", ["Longitude (°W),Latitude (°S)", "lon_W,lat_S", "lon [degrees_west],lat (degS)"]
)
def test_degrees_west_and_south(load, header):
    load(f"id,{header},time,t\nA,70.5,40,2021-03-02,1\n")
    assert places() == {"A": ("", -70.5, -40)}


def test_a_column_of_time_zones(load):
    zones = ["EST", "EDT", "Asia/Tokyo", "+01:00", ""]
    rows = "".join(f"A,5,52,2021-03-02 12:00,{zone},1\n" for zone in zones)
    load(f"id,lon,lat,time,tz_cd,t\n{rows}")
    assert {time[11:13] for *_, time in stored()} == {"17", "16", "03", "11", "12"}
    with pytest.raises(SourceError, match='"XYZ" is no known zone'):
        load("id,lon,lat,time,tz_cd,t\nA,5,52,2021-03-02 12:00,XYZ,1\n")


def test_the_date_that_tells_rows_apart_is_the_time(tmp_path):
    rows = "A,5,52,1999-05-01,2021-03-02,1\nA,5,52,1999-05-01,2021-03-03,2\n"
    found = roles(tmp_path, f"id,lon,lat,installed,sampled,t\n{rows}")
    assert (found["installed"], found["sampled"]) == ("ignore", "date")


def test_min_beside_max_a_unit_in_the_cells_and_a_short_year(load):
    report = load("id,lon,lat,year,month,day,hour,min,max,rh\nA,5,52,65,3,2,9,1,8,85%\n")
    values = {"min": 1, "max": 8, "rh": 85}
    assert stored() == {("A", name, "1965-03-02T09:00"): value for name, value in values.items()}
    assert report.parameters[-1].unit == "%"


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("lat_deg,lat_min,lon_deg,lon_min", "52,30,-0,15", (-0.25, 52.5)),
        ("lat,lat min,lat sec,NS,lon,lon min,lon sec,EW", "33,0,36,s,70,30,0,W", (-70.5, -33.01)),
        ("lat,hem,lon,hem2", "33.9,S,151.2,E", (151.2, -33.9)),
        ("lon,lat,flag", "5,52,S", (5, 52)),
        ("lon,lat,lat_min,lat_max", "5,52,51,53", (5, 52)),
    ],
)
def test_a_coordinate_in_several_columns(load, header, cells, expected):
    report = load(f"id,{header},time,t\nA,{cells},2021-03-02,1\n")
    assert places() == {"A": ("", *expected)}
    others = header.split(",")[2:] if header.startswith("lon,lat") else []
    assert {row.name for row in report.parameters} == {"t", *others}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("year,DOY", "2020,60"),
        ("year,month,day,doy", "2020,2,29,60"),
        ("date,doy", "2020-02-29,60"),
    ],
)
def test_the_day_of_the_year(load, header, cells):
    load(f"id,lon,lat,{header},t\nA,5,52,{cells},1\n")
    assert stored() == {("A", "t", "2020-02-29T00:00"): 1}


def test_numbers_that_may_mark_gaps_are_pointed_out(load):
    table = "id,lon,lat,time,a,b,c\nA,5,52,2021-03-02,-99.9,9999,9.969209968386869e36\n"
    assert "read as values: -99.9, 9999." in " ".join(load(table).remarks)
    assert sorted(stored().values()) == [-99.9, 9999]
    assert "read as values: 9999." in " ".join(load(table, missing=["-99.9"]).remarks)
