"""A sheet with named columns, and the faults that reading its cells finds."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from catalog.observations.tables.batches import BadRows, to_lonlat
from catalog.observations.tables.binary import ParquetSheet, WorkbookSheet
from catalog.observations.tables.columns import Column, Columns
from catalog.observations.tables.degrees import find_degrees
from catalog.observations.tables.gaps import marks_of
from catalog.observations.tables.marks import Marked, read_marked
from catalog.observations.tables.names import tidy
from catalog.observations.tables.numbers import Numbers, decimal_marks, distinct, is_gap
from catalog.observations.tables.options import PARQUET_SUFFIXES, WORKBOOK_SUFFIXES, TableOptions
from catalog.observations.tables.sheets import MISALIGNED, Chunk, Sheet, TextSheet
from ogcapi.errors import SourceError

NUMERIC = ("measurement", "value", "depth", "height")
DATA = re.compile(r"(?!1$)[-+]?[.,]?\d[\d.,]*|.*\d[-/.:]\d.*")
"""A cell that no row of units holds."""
WIDTH = re.compile(r"\d*[sdn]")
"""A cell of the row that declares the columns of an RDB file."""
PROCESSING = {
    "Smp": "point",
    "Avg": "mean",
    "Min": "minimum",
    "Max": "maximum",
    "Tot": "sum",
    "Std": "standard_deviation",
}
"""What a Campbell Scientific logger writes below the units, in CF's words."""
NO_NUMBER = "is not a number (--missing names a mark for gaps)"
REGULAR_ROWS = 10
"""So many cells written alike show that a shorter last one was cut."""


def open_sheet(path: Path, options: TableOptions) -> Sheet:
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise SourceError(f"{path} cannot be read: {error.strerror}.") from error
    name = path.name.lower()
    if start == b"\xd0\xcf\x11\xe0" or name.endswith(".ods"):
        raise SourceError(f"{path.name} is a workbook that cannot be read. Save it as xlsx or CSV.")
    if start == b"PK\3\4" or name.endswith(WORKBOOK_SUFFIXES):
        return WorkbookSheet(path, options)
    if start == b"PAR1" or name.endswith(PARQUET_SUFFIXES):
        return ParquetSheet(path, options)
    return TextSheet(path, options)


class Faults:
    """The bad cells of one chunk."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.bad = np.zeros(len(chunk.lines), bool)
        self.bad[list(chunk.surplus)] = True
        self.found: list[tuple[np.ndarray, Column, str]] = []
        self.cut: Column | None = None
        """The column in which a half-written file ends."""

    def add(self, rows: np.ndarray, column: Column, problem: str) -> None:
        if rows.any():
            self.bad |= rows
            self.found.append((rows, column, problem))

    def describe(self, row: int) -> str:
        if self.cut and row == len(self.bad) - 1:
            return f', column "{self.cut.header}": the file ends in the middle of this row.'
        if self.chunk.surplus.get(row) == MISALIGNED:
            return ": the row has too few cells, and its spaces do not show which are empty."
        if row in self.chunk.surplus:
            return f': "{self.chunk.surplus[row][:60]}" is beyond the last column.'
        column, problem = next((c, problem) for rows, c, problem in self.found if rows[row])
        cell = tidy(self.chunk.columns[column.index][row])
        what = f'"{cell[:60]}" {problem}' if cell else "the cell is empty"
        return f', column "{column.header}": {what}.'


class Cells:
    """The first chunk is kept, to recognise the columns by."""

    def __init__(
        self, path: Path, options: TableOptions, *, strict: bool = True, sheet: Sheet | None = None
    ) -> None:
        self.name, self.options = path.name, options
        self.sheet = sheet or open_sheet(path, options)
        self.columns = Columns(Column.of(*pair) for pair in enumerate(self.sheet.header))
        self.bad_rows = BadRows(options.skip_bad_rows)
        self.decimals: dict[Column, str] = {}
        self.rest = self.sheet.chunks()
        if not self.columns or (first := next(self.rest, None)) is None:
            raise SourceError(f"{self.name} has no rows below its header.")
        self.preamble = [self.sheet.header]
        """The header and the rows of units, which come again where files were joined."""
        self.first = self._below_units(first) if self.sheet.may_have_units else first
        separator = self.sheet.dialect.get("separator", ",")
        self.columns.commas_may_pack = separator == "," and options.decimal != ","
        for column in self.columns:
            column.look_at(self.first.columns[column.index], options.missing)
        self.columns.choose(options, self.name, strict=strict)
        self.degrees = find_degrees(self.columns)
        if others := [column.header for part in self.degrees for column in part.others]:
            self.sheet.notes.append(f"These complete the coordinates: {', '.join(others)}.")

    def chunks(self) -> Iterator[Chunk]:
        return chain([self.first], self.rest)

    def _row(self, chunk: Chunk, row: int) -> list[str]:
        return [tidy(cells[row]) for cells in chunk.columns]

    def _below_units(self, chunk: Chunk) -> Chunk:
        """Take units from the row below the header. A logger may add a second row of words."""
        start = worded = 0
        for row in range(min(len(chunk.lines), 10)):
            texts = self._row(chunk, row)
            if worded == 2 or any(map(DATA.fullmatch, texts)) or texts.count("1") * 3 > len(texts):
                break
            if any(isinstance(cells[row], bytes) for cells in chunk.columns):
                break
            if any(texts) and not worded and not all(map(WIDTH.fullmatch, texts)):
                for column, text in zip(self.columns, texts, strict=True):
                    unit = text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text
                    column.unit = column.unit or ("" if unit in ("-", "–") else unit)
            elif worded:
                for column, text in zip(self.columns, texts, strict=True):
                    column.method = PROCESSING.get(text, "")
            self.preamble.append(texts)
            start, worded = row + 1, worded + any(texts)
        if start == len(chunk.lines):
            del self.preamble[1:]
            return chunk
        surplus = {row - start: text for row, text in chunk.surplus.items() if row >= start}
        columns = [cells[start:] for cells in chunk.columns]
        return replace(chunk, lines=chunk.lines[start:], columns=columns, surplus=surplus)

    def faults(self, chunk: Chunk, *, whole: bool = False) -> Faults:
        """Begin a chunk's faults with a last row that is cut short.

        A `whole` file is known to be complete, so its last cell is not doubted.
        """
        faults = Faults(chunk)
        if chunk.cut_at is not None:
            faults.cut = self.columns[chunk.cut_at]
        elif chunk.unfinished and not whole and self._last_cell_is_cut(chunk):
            faults.cut = self.columns[-1]
        if faults.cut:
            faults.bad[-1] = True
        return faults

    def _last_cell_is_cut(self, chunk: Chunk) -> bool:
        """Many whole files lack the last line end, so only the cells above can show a cut."""
        column = self.columns[-1]
        *above, last = map(tidy, chunk.columns[column.index][-200:])
        above = [text for text in above if not is_gap(text, self.options.missing)]
        if column.role == "ignore" or not above or (last and is_gap(last, self.options.missing)):
            return False
        # Without its sign and whole part, a number shows how many decimals are written.
        *usual, own = (len(re.sub(r"^[-+]?\d+(?=[.,]|$)", "", text)) for text in [*above, last])
        regular = len(above) >= REGULAR_ROWS and len(set(usual)) == 1
        if last and regular and own < usual[0] and column.role not in ("station", "name", "flag"):
            return True
        if last and len(last) < min(map(len, above)):
            self.sheet.notes.append(
                f'{self.name} has no last line end, and "{last}" is shorter than the cells above '
                "it. If the file was still being written, publish it again."
            )
        return False

    def good_rows(self, faults: Faults) -> np.ndarray:
        """Report the bad rows, except blank ones, comments and a repeated header."""
        chunk, good = faults.chunk, np.flatnonzero(~faults.bad)
        last = good[-1] if len(good) and chunk.done >= 1 else len(faults.bad)
        for row in np.flatnonzero(faults.bad).tolist():
            texts = self._row(chunk, row)
            comment = re.match(r"#(?!\w)|#\w+ ", texts[0])
            if row > last and not any(texts[1:]):
                comment = comment or re.search(r"\w: |©", texts[0])  # such as `Source: …`
            if row > last and self.sheet.dialect.get("separator") == " ":
                comment = comment or re.fullmatch(r"\D+ \D+", " ".join(filter(None, texts)))
            blank = not any(texts) and row not in chunk.surplus
            again = texts in self.preamble or [texts[0].lstrip("# "), *texts[1:]] in self.preamble
            if blank or comment or again:
                continue
            where = f"{self.name}, {self.sheet.line_word} {chunk.lines[row]}"
            if texts[:2] == self.sheet.header[:2] and not faults.cut:
                # Skipping it would put the next table's values under the wrong names.
                raise SourceError(
                    f"{where}: another table begins, with other columns. Give it a file of its own."
                )
            self.bad_rows.add(where + faults.describe(row) if self.bad_rows.wants_more else "")
        return good

    def numbers(self, column: Column, faults: Faults) -> np.ndarray:
        values, bad = self._reader(column, faults.chunk)(faults.chunk.columns[column.index])
        faults.add(bad, column, NO_NUMBER)
        return values

    def marked_numbers(self, column: Column, faults: Faults) -> Marked:
        marked = read_marked(faults.chunk.columns[column.index], self._reader(column, faults.chunk))
        faults.add(marked.bad, column, NO_NUMBER)
        return marked

    def _reader(self, column: Column, chunk: Chunk) -> Numbers:
        mark = self.options.decimal or self._decimal(column, chunk)
        return Numbers(mark, column.unit, marks_of(column, self.options.missing))

    def _decimal(self, column: Column, chunk: Chunk) -> str:
        """A column's decimal mark. `1,234` needs another cell of the table to say what it is."""
        if column in self.decimals:
            return self.decimals[column]
        proven, unclear = _marks(chunk, [column])
        separator = self.sheet.dialect.get("separator")
        if not (proven or unclear):
            return "."
        if len(proven) > 1:
            cells = chunk.columns[column.index]
            proven = {min(".,", key=lambda mark: Numbers(mark)(cells)[1].sum())}
        proven = proven or _marks(chunk, self.columns.having(*NUMERIC))[0]
        if len(proven) != 1 and "." in unclear and separator == ",":
            proven = {"."}
        for others in [column], self.columns.having(*NUMERIC, "longitude", "latitude"):
            if len(proven) != 1:
                found = (_marks(later, others)[0] for later in self.sheet.chunks())
                proven = next(filter(None, found), set())
        if len(proven) != 1 and ("," in unclear or separator == ";"):
            raise SourceError(
                f'{self.name}, column "{column.header}": "{unclear}" could have a decimal mark '
                'or a thousands mark. Pass --decimal "," or --decimal ".".'
            )
        self.decimals[column] = proven.pop() if len(proven) == 1 else "."
        return self.decimals[column]

    def coordinates(self, faults: Faults) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes in [-180, 180] and latitudes, from two columns or a column of points."""
        across, down = self.columns.get("longitude"), self.columns.get("latitude")
        chunk, crs = faults.chunk, self.options.crs
        if across and down:
            x, y = (part.read(chunk.columns, self.options.missing) for part in self.degrees)
        else:
            across = down = self.columns.get("geometry")
            assert across and down
            codes, shapes = geometries(chunk.columns[across.index])
            x, y = shapely.get_x(shapes)[codes], shapely.get_y(shapes)[codes]
            crs = crs or self.sheet.dialect.get("crs", "")
        faults.add(np.isnan(x), across, "is not a coordinate")
        faults.add(np.isnan(y), down, "is not a coordinate")
        lon, lat = to_lonlat(x, y, crs)
        advice = "" if crs else " (--crs names the CRS of projected coordinates)"
        faults.add(~(np.abs(lon) <= 360), across, f"is not a longitude{advice}")
        faults.add(~(np.abs(lat) <= 90), down, f"is not a latitude{advice}")
        with np.errstate(invalid="ignore"):
            return np.where(np.abs(lon) > 180, np.round(lon - np.sign(lon) * 360, 10), lon), lat

    def properties(self, chunk: Chunk, row: int, columns: list[Column]) -> dict[str, Any]:
        """Some cells of one row, as numbers where the column holds them."""
        found: dict[str, Any] = {}
        for column in columns:
            text = tidy(chunk.columns[column.index][row])
            if column.header and not is_gap(text, self.options.missing):
                found[column.header] = text
                if re.fullmatch(r"-?(0|[1-9]\d{0,14})", text):
                    found[column.header] = int(text)
                elif re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+|,(?!\d{3}$)\d+)", text):
                    found[column.header] = float(text.replace(",", "."))
        return found


def _marks(chunk: Chunk, columns: list[Column]) -> tuple[set[str], str]:
    marked: list[str] = []
    for column in columns:
        if (cells := chunk.columns[column.index]).dtype == object and not column.packing:
            found = distinct(cells)[1]
            marked += [c for c in found if isinstance(c, str) and ("." in c or "," in c)][:500]
    return decimal_marks(marked)


def geometries(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    """As `distinct`, for WKT or WKB. What is neither becomes None."""

    def parse(cell: object) -> shapely.Geometry | None:
        text = cell if isinstance(cell, bytes) else re.sub(r"^SRID=4326;", "", tidy(cell))
        binary = isinstance(text, bytes) or text.startswith("0")
        try:
            found = (shapely.from_wkb if binary else shapely.from_wkt)(text, on_invalid="ignore")
        except NotImplementedError:  # curves
            return None
        return None if found is None or found.is_empty else found

    codes, found = distinct(cells)
    return codes, np.array([parse(cell) for cell in found], object)
