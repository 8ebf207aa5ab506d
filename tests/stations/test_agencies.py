"""Tables as agencies and loggers write them. The files imitate the shapes of real products."""

import gzip
import re
from zipfile import ZipFile

import numpy as np
import pytest

from catalog.observations.files import skipped_notes, station_files
from catalog.observations.tables.batches import BadRowError, Station
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.table import Table
from ogcapi.errors import SourceError
from tests.stations.batches import Read
from tests.stations.reading import served

HEAD = "id,lon,lat,time"
A = "A,5,52,2021-03-01"
B = "A,5,52,2021-03-02"


@pytest.fixture
def read(tmp_path):
    def run(content, name="obs.csv", known=(), whole=False, **options):
        (path := tmp_path / name).write_text(content)
        stations = {id: Station(id, -77, 39) for id in known}
        return Read(Table(path, TableOptions(**options), stations, whole=whole))

    return run


@pytest.mark.parametrize(
    ("cell", "value", "flag"),
    [
        ("<0.5", 0.5, "<"),
        ("> 100", 100, ">"),
        ("≤-1.5", -1.5, "≤"),
        ("7.9*", 7.9, "*"),
        ("60.1#", 60.1, "#"),
        ("0.02s", 0.02, "s"),
        ("E12", 12, "E"),
        ("T", 0, "T"),
        ("trace", 0, "trace"),
        ("VRB", None, "VRB"),
        ("Ice", None, "Ice"),
        ("<LOD", None, "<LOD"),
    ],
)
def test_a_marked_number_is_a_value_and_a_flag(read, cell, value, flag):
    found = read(f"{HEAD},x\n{A},1.5\n{B},{cell}\n")
    assert found.values == {"x": [1.5, value], "x_flag": [None, flag]}
    assert found.parameters["x_flag"].flag_of == "x"
    assert f"x ({flag})" in found.notes


def test_marks_beside_decimal_commas_and_a_column_of_flags(read):
    found = read("id;lon;lat;time;x;x_flag\nA;5;52;2021-03-01;<0,5;ok\n")
    assert found.values == {"x": [0.5], "x_flag": ["ok"], "x_mark": ["<"]}


def test_a_column_of_t_and_f_holds_no_traces(read):
    assert list(read(f"{HEAD},x,wet\n{A},1,T\n{B},2,F\n").values) == ["x"]


def test_the_packed_cells_of_isd(read):
    found = read(
        f"{HEAD},WND,TMP,SLP,AA1,MW1\n"
        f'{A},"160,1,N,0046,5","-0006,1","10132,1","06,0012,9,1","61,1"\n'
        f'{B},"999,9,C,0000,1","+9999,9","99999,9",,\n'
    )
    assert {name: v for name, v in found.values.items() if "flag" not in name} == {
        "WND_direction": [160, None],
        "WND_speed": [4.6, 0],
        "TMP": [-0.6, None],
        "SLP": [1013.2, None],
        "AA1": [1.2, None],
        "AA1_period": [6, None],
    }
    assert found.values["WND_speed_flag"] == ["5", "1"]
    assert "Not published: MW1" in found.notes


def test_a_padded_decimal_comma_is_not_isd(read):
    assert read("id;lon;lat;time;TMP\nA;5;52;2021-03-01;+0011,1\n").values == {"TMP": [11.1]}


def test_nines_far_above_the_rest_are_pointed_out(read):
    table = f"{HEAD},gust,wave,rh,p\n{A},999.9,99.00,99,999.9\n{B},21.0,1.9,85,1003\n"
    assert "values: 99, 999.9. They may mark gaps in gust, wave." in read(table).notes
    found = read(table, missing=["gust=999.9", "wave=99"])
    assert [column[0] for column in found.values.values()] == [None, None, 99, 999.9]
    assert "may mark gaps" not in found.notes


@pytest.mark.parametrize(
    ("header", "cells", "values"),
    [
        ("temp_qc", ("0", "3"), [0, 3]),
        ("QC_temp", ("1", ""), [1, None]),
        ("Qtemp", ("1", "9"), [1, 9]),
        ("Temp Flag", ("", "M"), [None, "M"]),
        ("temp_cd", ("P", "A:e"), ["P", "A:e"]),
        ("quality", ("good", "?"), ["good", "?"]),
    ],
)
def test_a_column_of_flags(read, header, cells, values):
    found = read(f"{HEAD},temp,{header},rh\n{A},4,{cells[0]},80\n{B},55,{cells[1]},81\n")
    name = header.replace(" ", "_")
    assert found.values == {"temp": [4, 55], name: values, "rh": [80, 81]}
    flag = found.parameters[name]
    assert (flag.flag_of, flag.from_text) == ("temp", isinstance(values[1], str))


def test_measurements_that_are_named_like_flags(read):
    found = read(f"{HEAD},V,QV,quality\n{A},4,0.012,57\n")
    assert not any(parameter.flag_of for parameter in found.parameters.values())


def test_each_of_several_nameless_flags_follows_its_measurement(read):
    found = read(f"{HEAD},t,flag,p,flag\n{A},4,a,1000,b\n")
    assert found.values == {"t": [4], "t_flag": ["a"], "p": [1000], "p_flag": ["b"]}


def test_flags_of_a_long_table_keep_their_codes_from_chunk_to_chunk(read, monkeypatch):
    monkeypatch.setattr("catalog.observations.tables.sheets.Sheet.chunk_rows", 1)
    rows = f"{A},t,4,good\n{A},rain,<1,odd\n{B},t,5,odd\n{B},sun,2,\n"
    assert read(f"{HEAD},parameter,value,quality\n{rows}").values == {
        "t": [4, 5],
        "t_quality": ["good", "odd"],
        "rain": [1],
        "rain_quality": ["odd"],
        "rain_flag": ["<"],
        "sun": [2],
    }


@pytest.mark.parametrize(
    ("header", "label", "unit", "positive"),
    [
        ("pres (dbar)", "pres", "dbar", "down"),
        ("sensor_height_cm", "sensor_height", "cm", "up"),
        ("Soil depth [cm]", "Soil depth", "cm", "down"),
        ("pressure (hPa)", "pressure", "hPa", "down"),
    ],
)
def test_a_column_that_tells_rows_apart_is_the_level(read, header, label, unit, positive):
    found = read(f"{HEAD},{header},t\n{A},5,3.1\n{A},50,6.2\n")
    assert (found.values, found.levels["t"]) == ({"t": [3.1, 6.2]}, [5, 50])
    assert found.file.level == {"label": label, "units": unit, "positive": positive}


@pytest.mark.parametrize("header", ["pressure", "gage_height"])
def test_a_corrected_row_does_not_make_a_measurement_the_level(read, header):
    found = read(f"{HEAD},{header},t,remark\n{A},1003,3.1,\n{A},1004,3.2,corrected\n")
    assert found.file.level is None
    assert "lines 2 and 3 have the same station and time, but different values" in found.notes


@pytest.mark.parametrize("rows_at_once", [1, 100])
@pytest.mark.parametrize(("header", "kinds"), [("bank", ("left", "right")), ("sensor", "12")])
def test_another_column_that_tells_rows_apart_is_named(
    read, monkeypatch, rows_at_once, header, kinds
):
    monkeypatch.setattr("catalog.observations.tables.sheets.Sheet.chunk_rows", rows_at_once)
    table = f"{HEAD},{header},t\n{A},{kinds[0]},1\n{B},{kinds[0]},2\n{A},{kinds[1]},3\n"
    with pytest.raises(SourceError, match=f'lines 2 and 4 .* differ in "{header}"'):
        read(table)
    found = read(table, columns={header: "qualifier"})
    assert found.values == {f"t_{kinds[0]}": [1, 2], f"t_{kinds[1]}": [3]}
    assert read(table, columns={header: "ignore"}).values == {"t": [1, 2, 3]}


def test_rows_of_one_time_that_fill_different_columns_do_not_clash(read):
    found = read(f"{HEAD},report,t,rain\n{A},hourly,1,\n{A},daily,,2\n")
    assert "same station and time" not in found.notes


def test_the_water_quality_portal(read):
    header = (
        "MonitoringLocationIdentifier,ActivityStartDate,ActivityStartTime/Time,"
        "ActivityStartTime/TimeZoneCode,CharacteristicName,ResultSampleFractionText,"
        "ResultMeasureValue,ResultMeasure/MeasureUnitCode,ResultDetectionConditionText\n"
    )
    rows = (
        "W,2021-03-01,10:15:00,CST,Nitrate,Total,1,mg/l as N,\n"
        "W,2021-03-01,10:15:00,CST,Nitrate,Total,4.4,mg/l,\n"
        "W,2021-07-01,,AKDT,Lead,Dissolved,,,Not Detected\n"
    )
    found = read(header + rows, known="W")
    assert found.values == {
        "Nitrate_Total": [1],
        "Nitrate_Total_mg_l": [4.4],
        "Lead_Dissolved": [None],
        "Lead_Dissolved_ResultDetectionConditionText": ["Not Detected"],
    }
    assert found.times["Nitrate_Total"] == ["2021-03-01T16:15"]
    assert found.times["Lead_Dissolved"] == ["2021-07-01T08:00"]


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("DateTime,TimeOffset,DateTimeUTC", "2021-03-01 22:00,-8:00,2021-03-02 06:00", {}),
        ("DateTime,TimeOffset", "2021-03-01 22:00,-8:00", {}),
        ("time,utc_offset", "2021-03-01 22:00,-8", {}),
        ("time,time_utc", "2021-03-01 22:00,2021-03-02 06:00", {"timezone": "-08:00"}),
        ("local,utc", "2021-03-01 22:00,2021-03-02 06:00", {}),
        ("Date Local,Time Local,Date GMT,Time GMT", "2021-03-01,22:00,2021-03-02,06:00", {}),
        ("time,updated_utc", "2021-03-02 06:00,2022-01-01 00:00", {}),
        ("AAAAMMJJHH", "2021030206", {}),
        ("TIMESTAMP_START,TIMESTAMP_END", "202103020600,202103020630", {}),
        ("Mittausaika", "2.3.2021 6:00", {"date_order": "dmy"}),
        ("anno,mese,giorno,ora", "2021,3,2,06:00", {}),
        ("time", "2021-03-01 20:00 HST", {}),
        ("time", "2021-03-02 00:00 CST", {}),
        ("time", "2021-03-02 14:00 CST", {"timezone": "Asia/Shanghai"}),
    ],
)
def test_ways_to_tell_one_instant(read, header, cells, options):
    found = read(f"id,lon,lat,{header},t\nA,-90,40,{cells},1\n", **options)
    assert found.times == {"t": ["2021-03-02T06:00"]}


def test_cst_in_china_is_not_taken_for_chicagos(read):
    with pytest.raises(SourceError, match="CST names several zones"):
        read("id,lon,lat,time,t\nA,116,40,2021-03-02 14:00 CST,1\n")


def test_empty_columns_name_no_station_and_tell_no_time(read):
    found = read("station,lon,lat,date,time,t\n,5,52,2021-03-02,,1\n")
    assert (list(found.places), found.times) == (["5_52"], {"t": ["2021-03-02T00:00"]})


@pytest.mark.parametrize("place", ["", "5,52,"])
def test_a_lone_y_was_measured(read, place):
    header = "STN,lon,lat,date,Y" if place else "STN,date,Y"
    assert read(f"{header}\n260,{place}2021-03-01,6\n", known=["260"]).values == {"Y": [6]}


def test_snow_is_no_level_but_a_sensor_in_the_soil_is(read):
    assert read(f"{HEAD},depth (cm),t\n{A},35,1\n{B},41,2\n").values["depth"] == [35, 41]
    assert read(f"{HEAD},depth (cm),t\n{A},35,1\n{B},35,2\n").levels["t"] == [35, 35]


BUOY = """\
#YY  MM DD hh mm WSPD GST  PRES
#yr  mo dy hr mn m/s  m/s   hPa
2021 03 01 00 50  9.0  MM 1018.2
"""
REPORT = """\
Hillside (the old mill)
Location 1000E 2000N, Lat 51.5 Lon -0.5, 25m amsl
An estimate has a star, a gap has three dashes.
   yyyy  mm   tmax      af    rain
              degC    days      mm
   1948   1    8.9     ---    85.0
   1948   2    7.9*           26.0
   1948   3    9.9       2    11.0  Provisional
Site Closed
"""
LOGGER = """\
"TOA5","Meadow","CR1000","1","Std.32","CPU:met.CR1","4","Hourly"
"TIMESTAMP","RECORD","AirTC_Avg","Rain_Tot"
"TS","RN","Deg C","mm"
"","","Avg","Tot"
"2021-03-01 01:00:00",0,"NAN",0.2
"""
RDB = "# A remark, on a site\n" * 300 + "site_no\tdatetime\t60\t60_cd\n15s\t20d\t14n\t10s\n"
RDB += "01\t2021-03-01\t120\tP\n"


def test_a_commented_header_above_commented_units(read):
    found = read(BUOY, "41001.txt", at="-72.3,34.6")
    assert found.values == {"WSPD": [9], "GST": [None], "PRES": [1018.2]}
    assert (found.parameters["WSPD"].unit, found.times["WSPD"]) == ("m/s", ["2021-03-01T00:50"])
    assert found.places == {"41001": Station("41001", -72.3, 34.6)}


def test_prose_above_columns_that_are_lined_up(read):
    found = read(REPORT, at="0,51")
    assert (found.values["af"], found.values["rain"]) == ([None, None, 2], [85, 26, 11])
    assert [found.parameters[name].unit for name in ("tmax", "rain")] == ["degC", "mm"]
    assert found.times["rain"][1] == "1948-02-01T00:00"
    assert '"Provisional" after the last column' in found.notes


def test_a_small_table_about_the_station_above_the_measurements(read):
    above = "Namn;Latitud;Longitud\nLund;55.7;13.2\n\n"
    found = read(f"{above}Datum;Tid (UTC);t\n2021-01-01;06:00:00;1.2\n", at="13.2,55.7")
    assert (found.values, found.times) == ({"t": [1.2]}, {"t": ["2021-01-01T06:00"]})


def test_rain_that_is_only_ever_a_trace(read):
    assert read(f"{HEAD},t,rain\n{A},1,T\n{B},2,M\n").values["rain"] == [0, None]


def test_a_logger_names_its_station_and_methods(read):
    found = read(LOGGER, "met.dat", at="-111.8,41.7")
    assert found.places["met"].label == "Meadow"
    assert [p.method for p in found.parameters.values()] == ["mean", "sum"]
    assert found.file.reading["columns"]["AirTC_Avg"] == {"role": "measurement", "unit": "Deg C"}


def test_a_second_table_is_never_read_under_the_first_ones_header(read):
    assert read(RDB + RDB, known=["01"]).values == {"60": [120, 120], "60_cd": ["P", "P"]}
    with pytest.raises(SourceError, match="another table begins"):
        read(RDB + RDB.replace("60", "65"), known=["01"], skip_bad_rows=True)


@pytest.mark.parametrize(
    ("content", "at", "message"),
    [
        (BUOY, "", "--at=LON,LAT"),
        (BUOY, "34", "a longitude and a latitude"),
        (BUOY, "34,-120", "a longitude and a latitude"),
        ("id,time,t\nA,2021-03-01,1\nB,2021-03-01,1\n", "5,52", "has both A and B"),
    ],
)
def test_a_single_station_that_cannot_be_placed(read, content, at, message):
    with pytest.raises(SourceError, match=message):
        read(content, at=at)


def test_tables_are_known_by_their_contents(tmp_path):
    tables = {"a.csv": f"{HEAD},t\n{A},1\n", "b.txt": BUOY, "c.dat": LOGGER, "d.rdb": RDB}
    tables |= {"e": REPORT}
    others = {
        "README.txt": "The time of each station\nis 12:00.\n",
        "f.json": '{"time": 1,\n"a": 2}',
    }
    others |= {"sites.txt": "id,lon,lat\nA,5,52\n", "run.log": "2021-03-01 12:00 began 1\n"}
    for name, content in (tables | others).items():
        (tmp_path / name).write_text(content)
    (tmp_path / "g.txt.gz").write_bytes(gzip.compress(BUOY.encode()))
    found = station_files([str(tmp_path)], TableOptions())
    assert found == [str(tmp_path / name) for name in [*tables, "g.txt.gz"]]
    [note] = skipped_notes([str(tmp_path)], TableOptions())
    assert "README.txt, f.json, run.log, sites.txt." in note


@pytest.mark.parametrize("rows_at_once", [1, 2, 100])
def test_a_last_row_with_too_few_cells_and_no_line_end(read, monkeypatch, rows_at_once):
    monkeypatch.setattr("catalog.observations.tables.sheets.Sheet.chunk_rows", rows_at_once)
    table = f"{HEAD},t,p\n{A},11.5,1013.5\n{B},1"
    with pytest.raises(BadRowError) as caught:
        read(table)
    problem = 'obs.csv, line 3, column "p": the file ends in the middle of this row.'
    assert caught.value.problem == problem
    assert read(table, skip_bad_rows=True).values["t"] == [11.5]
    assert read(table + "\n").values["t"] == [11.5, 1]


def test_a_last_row_that_is_cut_inside_its_last_cell(read):
    rows = [f"A,5,52,2021-03-{day:02},{day}.25" for day in range(1, 14)]
    table = "\n".join([f"{HEAD},t", *rows])
    assert read(table).values["t"][-1] == 13.25
    for cut in 1, 2, 3, 4:
        with pytest.raises(BadRowError, match='line 14, column "t": the file ends'):
            read(table[:-cut])
    assert read(table[:-3], whole=True).values["t"][-1] == 13
    assert '"1" is shorter than the cells above' in read(f"{HEAD},t\n{A},11.5\n{B},1").notes


def test_a_bad_rows_problem_gives_no_advice_for_a_command_line(read):
    with pytest.raises(BadRowError, match=re.escape("--missing")) as caught:
        read(f"{HEAD},t\n{A},1\n{B},x\n")
    assert caught.value.problem == 'obs.csv, line 3, column "t": "x" is not a number.'


@pytest.mark.parametrize("rows_at_once", [1, 100])
def test_each_value_of_a_ship_has_its_own_position(read, monkeypatch, rows_at_once):
    monkeypatch.setattr("catalog.observations.tables.sheets.Sheet.chunk_rows", rows_at_once)
    table = "ship,time,lon,lat,t\nAda,2024-03-02,182,-12,1\nAda,2024-03-01,176,-10,2\n"
    found = read(table)
    np.testing.assert_array_equal(found.positions["t"], [(-178, -12), (176, -10)])
    assert found.places["Ada"][1:3] == (-178, -12)
    assert read(table, fixed=True).places["Ada"][1:3] == (176, -10)


def test_a_name_stays_the_id_beside_a_call_sign(read):
    assert list(read("name,callsign,lon,lat,time,t\nAda,PBX,5,52,2021-03-01,1\n").places) == ["Ada"]


def test_an_archive_beside_the_tables_does_not_hide_them(tmp_path):
    (tmp_path / "b.csv").write_text(f"{HEAD},t\n{A},1\n")
    with ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("old.csv", f"{HEAD},t\n{B},1\n")
    assert station_files([str(tmp_path)], TableOptions()) == [str(tmp_path / "b.csv")]


def test_a_loggers_file_is_published_and_served(load, client):
    load(LOGGER, "met.dat", at="-111.8,41.7")
    rows = served(client, "/collections/obs/locations/met", "datetime", "Rain_Tot")
    assert rows == [("2021-03-01T01:00", 0.2)]
