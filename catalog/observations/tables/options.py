"""What a publisher may say about a table. Importing this loads no heavy library."""

import math
import os
from argparse import Action, ArgumentError, ArgumentParser
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from catalog.sources.base import Options
from catalog.storage.paths import from_stored
from ogcapi.errors import SourceError

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".csv.gz", ".tsv.gz")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")  # the last two only to say what to do
PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")

ROLES = {
    "station": "Station id",
    "name": "Station name",
    "longitude": "Longitude or x",
    "latitude": "Latitude or y",
    "geometry": "Geometry (WKT or WKB)",
    "time": "Date and time",
    "date": "Date",
    "clock": "Time of day",
    "timezone": "Time zone of the row",
    "year": "Year",
    "month": "Month",
    "day": "Day",
    "hour": "Hour",
    "minute": "Minute",
    "second": "Second",
    "depth": "Depth",
    "height": "Height",
    "measurement": "Values of one parameter",
    "parameter": "Parameter of the row",
    "value": "Value of the row",
    "unit": "Unit of the row",
    "flag": "Flag of a measurement",
    "qualifier": "Part of the parameter's name",
    "property": "Property of the station",
    "ignore": "Not published",
}
DATE_ORDERS = ("dmy", "mdy", "ymd")


def is_table(path: str | Path) -> bool:
    return str(path).lower().endswith(TEXT_SUFFIXES + WORKBOOK_SUFFIXES + PARQUET_SUFFIXES)


@dataclass(frozen=True)
class TableOptions:
    """Whatever is left empty is detected."""

    columns: Mapping[str, str] = field(default_factory=dict)  # header -> one of ROLES
    stations: str = ""
    timezone: str = ""
    date_order: str = ""
    encoding: str = ""
    separator: str = ""
    decimal: str = ""
    sheet: str = ""
    crs: str = ""
    group: str = ""
    variables: str = ""
    missing: Sequence[str] = ()
    skip_bad_rows: bool = False
    at: str = ""
    """`LON,LAT`: the position of a file that holds one station."""
    fixed: bool = False
    """Whether a station's differing positions are corrections of one."""

    @classmethod
    def of(cls, options: Options) -> "TableOptions":
        given = {f.name: options[f.name] for f in fields(cls) if options.get(f.name)}
        if "stations" in given:
            given["stations"] = from_stored(os.fspath(given["stations"]))
        if not isinstance(given.get("at", ""), str):
            given["at"] = ",".join(map(str, given["at"]))
        return cls(**given)

    def __post_init__(self) -> None:
        for header, role in self.columns.items():
            if role not in ROLES:
                raise SourceError(
                    f'--column "{header}={role}" names no role. Choose from {", ".join(ROLES)}.'
                )
        if self.date_order not in ("", *DATE_ORDERS):
            raise SourceError(f"--date-order must be one of {', '.join(DATE_ORDERS)}.")
        if self.decimal not in ("", ".", ","):
            raise SourceError('--decimal must be "." or ",".')
        if self.at:
            _position(self.at)

    @property
    def position(self) -> tuple[float, float] | None:
        """The longitude and latitude that `at` gives."""
        return _position(self.at) if self.at else None


def _position(text: str) -> tuple[float, float]:
    problem = f"--at must be a longitude and a latitude, such as --at=-72.3,34.6, not {text[:60]}."
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise SourceError(problem) from None
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise SourceError(problem)
    if abs(lon) > 180:
        lon = round(lon - math.copysign(360, lon), 10)
    return lon, lat


class _AddRole(Action):
    def __call__(self, parser: Any, namespace: Any, text: Any, option: Any = None) -> None:
        header, equals, role = text.rpartition("=")
        if not equals:
            raise ArgumentError(self, f"write HEADER=ROLE, with a role of: {', '.join(ROLES)}")
        if role.strip().lower() not in ROLES and header.lower() in ROLES:
            header, role = role, header
        roles = getattr(namespace, self.dest) or {}
        setattr(namespace, self.dest, roles | {header.strip(): role.strip().lower()})


def add_table_arguments(parser: ArgumentParser, *, values: bool = True) -> None:
    """Without `values`, only those that a table of places needs."""
    add = parser.add_argument_group("tables").add_argument
    roles = ", ".join(ROLES if values else [*list(ROLES)[:5], "ignore"])
    add("--column", dest="columns", action=_AddRole, metavar="HEADER=ROLE", help=f"one of {roles}")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--separator", metavar="CHAR", help="one character, or tab")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the layer of a GeoPackage")
    add("--skip-bad-rows", action="store_const", const=True, help="report them and go on")
    if not values:
        add("--crs", help="the CRS of projected coordinates, such as EPSG:27700")
        return
    add("--stations", metavar="FILE", help="a table of the stations' places")
    add("--at", metavar="LON,LAT", help="the position of a file that holds one station")
    add(
        "--fixed",
        action="store_const",
        const=True,
        help="a station's differing positions are corrections, and the last is used",
    )
    add("--timezone", metavar="ZONE", help="of times without an offset; by default UTC")
    add("--date-order", choices=DATE_ORDERS, help="where 01/02/03 leaves it unclear")
    add("--decimal", metavar="MARK", help='"." or ",", where 1,234 leaves it unclear')
    add("--missing", action="append", metavar="TEXT", help="a mark for gaps, or HEADER=MARK")
