"""Sheets whose cells have types: xlsx and Parquet."""

import json
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from catalog.observations.tables.headers import find_header
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.sheets import HEAD_ROWS, Chunk, Sheet
from ogcapi.errors import SourceError
from ogcapi.extras import require


class WorkbookSheet(Sheet):
    line_word = "row"

    def __init__(self, path: Path, options: TableOptions) -> None:
        super().__init__(path, options)
        with self._open() as book:
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            wanted = [title for title in sheets if title.casefold() == options.sheet.casefold()]
            if options.sheet and not wanted:
                raise SourceError(
                    f'{path.name} has no sheet "{options.sheet}". It has: {", ".join(sheets)}.'
                )
            heads = {
                title: list(islice(self._rows(sheets[title]), HEAD_ROWS))
                for title in wanted or sheets
            }
        found = {title: find_header(rows, options.columns) for title, rows in heads.items()}
        self.title = max(found, key=lambda title: found[title].known)
        self.skip = found[self.title].row
        self.set_header(heads[self.title], self.skip)
        self.dialect = {"sheet": self.title}
        if others := [t for t in found if t != self.title and found[t].known > 1]:
            self.notes.append(
                f'Only the sheet "{self.title}" was read; --sheet names another '
                f"({', '.join(others)})."
            )

    @contextmanager
    def _open(self) -> Iterator[Any]:
        openpyxl = require("openpyxl")
        try:
            with self.path.open("rb") as file:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # about styles, which are not used
                    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                yield book
        except (BadZipFile, KeyError, ValueError, SyntaxError, zlib.error) as error:
            raise SourceError(f"{self.path.name} is not a readable workbook: {error}") from error

    def _rows(self, sheet: Any) -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # some writers declare a wrong size, which would cut the table
        for row in sheet.iter_rows():
            yield [_shown(cell) for cell in row]

    def chunks(self) -> Iterator[Chunk]:
        with self._open() as book:
            sheet, line = book[self.title], self.skip + 2
            total = sheet.max_row or 0
            below = islice(self._rows(sheet), self.skip + 1, None)
            while rows := list(islice(below, self.chunk_rows)):
                lines = np.arange(line, line + len(rows))
                line += len(rows)
                yield self.make_chunk(rows, lines, line / max(total, line))


def _shown(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    # An id such as 00042 is often the number 42 in the format 00000.
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return value


class ParquetSheet(Sheet):
    line_word = "row"

    def __init__(self, path: Path, options: TableOptions) -> None:
        super().__init__(path, options)
        with self._open() as file:
            schema = file.schema_arrow
        self.fields = [name for name in schema.names if not name.startswith("__index_level_")]
        self.header = [_with_unit(schema.field(name)) for name in self.fields]
        geo = json.loads((schema.metadata or {}).get(b"geo", b"{}"))
        if crs := geo.get("columns", {}).get(geo.get("primary_column"), {}).get("crs"):
            self.dialect["crs"] = crs if isinstance(crs, str) else json.dumps(crs)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        parquet, arrow = require("pyarrow.parquet"), require("pyarrow")
        try:
            with parquet.ParquetFile(self.path) as file:
                yield file
        except (arrow.ArrowException, OSError) as error:
            raise SourceError(f"{self.path.name} is not readable Parquet: {error}") from error

    def chunks(self) -> Iterator[Chunk]:
        with self._open() as file:
            read = 0
            for batch in file.iter_batches(self.chunk_rows, columns=self.fields):
                lines = np.arange(read, read + len(batch)) + 1
                read += len(batch)
                columns = [_cells(column) for column in batch.columns]
                yield Chunk(lines, columns, read / max(file.metadata.num_rows, 1))


def _with_unit(field: Any) -> str:
    metadata = field.metadata or {}
    unit = (metadata.get(b"units") or metadata.get(b"unit") or b"").decode(errors="replace")
    return f"{field.name} [{unit}]" if unit else field.name


def _cells(column: Any) -> Any:
    types = require("pyarrow").types
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if types.is_timestamp(column.type):
        return pd.DatetimeIndex(column.to_pandas())
    if types.is_nested(column.type):
        return np.full(len(column), "(nested)", object)
    if types.is_integer(column.type) and column.null_count:
        return np.array(column.to_pylist(), object)  # as floats, long ids would lose digits
    return column.to_numpy(zero_copy_only=False)
