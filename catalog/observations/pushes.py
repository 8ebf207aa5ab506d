"""Opening what was pushed as a table. Importing this loads the parsers of tables."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from catalog.observations.places import listed_stations
from catalog.observations.tables.batches import Batch, Station
from catalog.observations.tables.geojson import FeatureSheet
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.sheets import SEPARATORS, Sheet
from catalog.observations.tables.table import Table
from catalog.sources.base import Options
from ogcapi.conf import settings
from ogcapi.errors import SourceError, TooLarge, check_limit

NAME = "The push"
"""What messages call it."""
EXPANSION = 10
"""A compressed push may unpack to so many times MAX_BODY_BYTES."""
SPLIT = "Send it in several pushes."


class PushedTable(Table):
    """A table that is known to be whole, and whose size is limited."""

    def __init__(
        self,
        path: Path,
        options: TableOptions,
        known: Mapping[str, Station],
        sheet: Sheet | None = None,
    ) -> None:
        super().__init__(path, options, known, whole=True, sheet=sheet)

    def batches(self) -> Iterator[Batch]:
        count = 0
        for batch in super().batches():
            count += len(batch.value)
            check_limit(count, settings.MAX_VALUES, "values or more", SPLIT)
            yield batch


@contextmanager
def open_push(
    data: str | bytes | Mapping[str, Any],
    inherited: Options,
    given: Options,
    known: Mapping[str, Station],
) -> Iterator[Table]:
    """Open a push with the options that are `given`, and those `inherited` that can apply to it.

    `known` are the collection's stations, which place the rows that have no position.
    """
    # A sender can correct a bad row, and would never learn that one was skipped.
    usable = {**inherited, "skip_bad_rows": False, "at": ""}
    if isinstance(data, Mapping):
        usable["crs"] = ""
    else:
        if isinstance(data, str):
            data, given = data.encode(errors="replace"), {**given, "encoding": ""}
        data = _unpacked(data)
        usable |= _contradicted(data, usable)
    options = TableOptions.of({**usable, **given})
    try:
        known = {**known, **listed_stations(options)[0]}
    except SourceError:
        if given.get("stations"):
            raise
        # The table of stations has gone since. The collection still knows their places.
        options = replace(options, stations="")

    with TemporaryDirectory() as folder:
        path = Path(folder, NAME)
        if isinstance(data, bytes):
            path.write_bytes(data)

        def open_table(options: TableOptions) -> Table:
            if isinstance(data, Mapping):
                sheet = FeatureSheet(NAME, data, options)
                return PushedTable(path, sheet.options, known, sheet)
            return PushedTable(path, options, known)

        table = open_table(options)
        # The last delivery's --at was one station's. It must not move or feed another.
        placed = options.at or table.columns.placed or table.station
        if inherited.get("at") and not placed and len(known) <= 1:
            table = open_table(replace(options, at=TableOptions.of(inherited).at))
        yield table


def _unpacked(data: bytes) -> bytes:
    """Undo gzip, and refuse what would unpack to too much."""
    limit = EXPANSION * settings.MAX_BODY_BYTES
    size = 0
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise SourceError(f"{NAME} is damaged: {error}.") from error
        if data.startswith(b"\x1f\x8b"):
            raise SourceError(f"{NAME} is compressed twice.")
        size = len(data)
    if data.startswith(b"PK\3\4"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as workbook:
            size = max(size, sum(member.file_size for member in workbook.infolist()))
    if size > limit:
        raise TooLarge(f"{NAME} unpacks to more than {limit:,} bytes. {SPLIT}")
    return data


def _contradicted(data: bytes, options: Options) -> dict[str, str]:
    """Return, as empty, the options of the last delivery that these bytes cannot have."""
    dropped = {}
    with suppress(UnicodeDecodeError):
        if "\0" not in data.decode():
            dropped["encoding"] = ""
    separator = options.get("separator") or ""
    if SEPARATORS.get(separator, separator).encode() not in data:
        dropped["separator"] = ""
    return dropped
