"""A table gives the same result however it was saved."""

import gzip
import io
import re
from contextlib import suppress
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.table import Table
from ogcapi.errors import SourceError
from tests.stations.reading import places, stored

HEADER = ["station", "name", "lon", "lat", "time", "temp (°C)", "pressure [hPa]"]
ROWS = [
    ["007", "Sankt Ölm", "5.18", "52.1", "2021-03-02T06:00:00Z", "-0.2", "1002.5"],
    ["007", "Sankt Ölm", "5.18", "52.1", "2021-03-13T18:30:00Z", "", "1013"],
    ["1e3", "L'Étang", "-5.78", "50.91", "2021-03-02T06:00:00Z", "10.25", "998"],
]
VALUES = {
    ("007", "temp", "2021-03-02T06:00"): -0.2,
    ("007", "pressure", "2021-03-02T06:00"): 1002.5,
    ("007", "pressure", "2021-03-13T18:30"): 1013,
    ("1e3", "temp", "2021-03-02T06:00"): 10.25,
    ("1e3", "pressure", "2021-03-02T06:00"): 998,
}
PLACES = {"007": ("Sankt Ölm", 5.18, 52.1), "1e3": ("L'Étang", -5.78, 50.91)}


def text(separator=",", header=HEADER, rows=ROWS, end="\n"):
    return "".join(separator.join(row) + end for row in [header, *rows])


def dated(*formats, names=("time",)):
    def cells(row):
        return [datetime.fromisoformat(row[4]).strftime(format) for format in formats]

    rows = [[*row[:4], *cells(row), *row[5:]] for row in ROWS]
    return text(";", [*HEADER[:4], *names, *HEADER[5:]], rows)


def gap(mark):
    return text().replace(",,", f",{mark},")


def long(*header):
    units = {5: ("temp", "°C"), 6: ("pressure", "hPa")}
    rows = [[*row[:5], name, row[n], unit] for row in ROWS for n, (name, unit) in units.items()]
    return text(",", [*HEADER[:5], *header], rows)


WAYS = {
    "clean": text(),
    "a byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text("\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-be"),
    "a Windows code page": text(end="\r\n").encode("cp1252"),
    "old Mac line ends": text(end="\r"),
    "semicolons": text(";"),
    "tabs": text("\t"),
    "decimal commas": text(";").replace(".", ","),
    "quoted decimal commas": text(rows=[[f'"{c.replace(".", ",")}"' for c in r] for r in ROWS]),
    "thousands marks": text(";").replace(".", ",").replace("1002,5", "1.002,5"),
    "spaces": text(" , "),
    "a title": "Network report, March 2021\n\n" + text(),
    "a padded title": "Messnetz;;;;;;\n;;;;;;\n" + text(";"),
    "comments": "# station data\n# time is UTC\n" + text() + "# end of data\n",
    "a sep line": "sep=|\n" + text("|"),
    "a row of units": text(
        header=[*HEADER[:5], "temp", "pressure"],
        rows=[["", "", "degrees_east", "degrees_north", "UTC", "°C", "[hPa]"], *ROWS],
    ),
    "blank rows": text(rows=[[], ROWS[0], [""] * 7, *ROWS[1:], [], [" "]]),
    "trailing separators": text(end=",,\n"),
    "two files joined": text(rows=ROWS[:1]) + text(rows=ROWS[1:]),
    "other headers": text(header=["SITE_ID", "Site Name", "LONG", "Lat", "DateTime", *HEADER[5:]]),
    "pandas' index": text(",", ["", *HEADER], [[str(n), *row] for n, row in enumerate(ROWS)]),
    "row numbers": text(",", ["id", *HEADER], [[str(n), *row] for n, row in enumerate(ROWS)]),
    "longitudes from 0": text().replace("-5.78", "354.22"),
    "compass points": text().replace("-5.78", "5.78 W").replace("52.1", "52°06'N"),
    "compass points in the header": text()
    .replace(",lon,", ",Longitude (°E),")
    .replace("lat,", "lat_N,"),
    "a footer": text() + ",,,,,,\nSource: the network,,,,,,\n",
    "columns of spaces": text(
        "  ", *[[f'"{c}"' for c in HEADER], [[f'"{c}"' for c in r] for r in ROWS]]
    ),
    "R's row names": text(
        ";", [f'"{c}"' for c in HEADER], [[str(n), *r] for n, r in enumerate(ROWS)]
    ),
    "RDB": text("\t", rows=[["5s", "15s", "9n", "9n", "20d", "14n", "14n"], *ROWS]),
    "Russian": text(header=["Станция", "name", "Долгота", "Широта", "Дата", *HEADER[5:]]),
    "a true minus": text().replace("-0.2", "−0.2"),
    "long": long("parameter", "value", "unit"),
    "long, by other names": long("Variable", "RESULT", "Units"),
    "an unnamed time": dated("%Y-%m-%d %H:%M", names=["when"]),
    "an offset": text().replace("06:00:00Z", "07:00:00+01:00").replace("18:30:00Z", "13:30-0500"),
    "date and time": dated("%d.%m.%Y", "%H:%M", names=["Date", "Time"]),
    "Datum and Uhrzeit": dated("%d.%m.%y", "%H%M", names=["Datum", "Uhrzeit"]),
    "date and hour": dated("%Y%m%d", "%H", "%M", names=["date", "hour", "minute"]),
    "five columns": dated(*["%Y", "%m", "%d", "%H", "%M"], names=["YY", "MM", "DD", "hh", "mm"]),
    "day of the year": dated("%Y", "%j", "%H%M", names=["year", "day", "hhmm"]),
    "epoch seconds": text()
    .replace("2021-03-02T06:00:00Z", "1614664800")
    .replace("2021-03-13T18:30:00Z", "1615660200"),
    "spreadsheet days": text()
    .replace("2021-03-02T06:00:00Z", "44257.25")
    .replace("2021-03-13T18:30:00Z", "44268.7708333333"),
    **{
        format: dated(format)
        for format in (
            "%Y/%m/%d %H:%M:%S",
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%d-%b-%y %H:%M",
            "%B %d, %Y %H:%M",
            "%Y%m%d%H%M",
            "%a, %d %b %Y %H:%M:%S GMT",
        )
    },
    **{f"gap {mark}": gap(mark) for mark in ("NA", "NaN", "n/a", "null", "-", "#N/A", "-9999")},
}


def check(report):
    assert stored() == VALUES
    assert places() == PLACES
    assert [(row.name, row.unit) for row in report.parameters] == [
        ("temp", "°C"),
        ("pressure", "hPa"),
    ]


@pytest.mark.parametrize("way", WAYS)
def test_text(load, way):
    check(load(WAYS[way]))


def test_gzip(load):
    check(load(gzip.compress(text().encode()), "obs.csv.gz"))


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1250", "Łódź Śródmieście"),
        ("cp1251", "Нижний Новгород"),
        ("cp1253", "Θεσσαλονίκη λιμάνι"),
        ("cp932", "東京の観測所"),
    ],
)
def test_other_code_pages(load, page, name):
    load(f"id,name,lon,lat,date,t\n1,{name},5,52,2021-03-02,1\n".encode(page))
    assert places()["1"][0] == name


def test_a_workbook_with_typed_cells_a_title_and_another_sheet(load):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    sheet.append(["Network report"])
    sheet.append([*HEADER[:4], "Date", "Time", *HEADER[5:]])
    sheet.append([7, "Sankt Ölm", 5.18, 52.1, datetime(2021, 3, 2), time(6), -0.2, 1002.5])
    sheet.append([7, "Sankt Ölm", 5.18, 52.1, datetime(2021, 3, 13), time(18, 30), None, 1013])
    sheet.append([])
    sheet.append(["1e3", "L'Étang", -5.78, 50.91, "2021-03-02", "06:00", "10.25", 998])
    sheet["A3"].number_format = sheet["A4"].number_format = "000"
    book.save(file := io.BytesIO())
    check(load(file.getvalue(), "obs.xlsx"))


@pytest.mark.parametrize("geometry", [False, True])
def test_parquet(load, geometry):
    frame = pd.read_csv(io.StringIO(text()), dtype={"station": str, "lon": "f4", "temp (°C)": "f4"})
    frame["time"] = pd.to_datetime(frame["time"]).dt.tz_convert("Asia/Tokyo")
    frame["name"] = frame["name"].astype("category")
    if geometry:
        frame["geometry"] = [shapely.Point(PLACES[id][1:]).wkb for id in frame["station"]]
        del frame["lon"], frame["lat"]
    check(load(frame.to_parquet(), "obs.parquet"))


def test_coordinates_and_names_from_a_second_file(load, tmp_path):
    listed = tmp_path / "sites.csv"
    listed.write_bytes(
        "Code;Name;Länge;Breite;Owner\n007;Sankt Ölm;5,18;52,1;KNMI\n"
        "1e3;L'Étang;-5,78;50,91;\nunused;Nowhere;0;0;\n".encode("cp1252")
    )
    rows = [[row[0], *row[4:]] for row in ROWS]
    report = load(text(",", ["origin", *HEADER[4:]], rows), stations=str(listed))
    check(report)
    assert report.collection.locations.get(identifier="007").properties == {"Owner": "KNMI"}


def test_small_chunks_change_nothing(load, monkeypatch):
    monkeypatch.setattr("catalog.observations.tables.sheets.Sheet.chunk_rows", 1)
    # The first row alone tells neither the order of day and month nor the decimal mark.
    check(load(dated("%d/%m/%Y %H:%M").replace(".", ",").replace("1002,5", "1.002,5")))


CELLS = ["", " ", "NA", "x", "-1", "1e999", "1,5", "9" * 400, "24:00", "0000-00-00", "2021-03-02"]
CELLS += ['"', "\0", "\n", "٣", "lon", "depth", "year", "hour", "value", "parameter", "geometry"]


@given(st.sampled_from(sorted(name for name in WAYS if isinstance(WAYS[name], str))), st.data())
def test_a_damaged_table_is_read_or_refused(tmp_path, way, data):
    cells = re.split(r"([,;\t\n])", WAYS[way])
    for _ in range(data.draw(st.integers(1, 4))):
        cells[data.draw(st.integers(0, len(cells) // 2)) * 2] = data.draw(st.sampled_from(CELLS))
    (path := tmp_path / "obs.csv").write_text("".join(cells))
    options = TableOptions(
        skip_bad_rows=data.draw(st.booleans()), timezone=data.draw(st.sampled_from(["", "CET"]))
    )
    with suppress(SourceError):
        for batch in Table(path, options, {}).batches():
            assert all(abs(place.lon) <= 180 and abs(place.lat) <= 90 for place in batch.places)
            assert not np.isinf(batch.value).any()
            assert len({len(column) for column in batch[2:7]}) == 1
