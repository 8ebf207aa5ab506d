"""What a publisher may say about a table. Importing this loads no heavy library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ogcapi.errors import SourceError

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".csv.gz", ".tsv.gz")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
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
    missing: Sequence[str] = ()
    skip_bad_rows: bool = False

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
