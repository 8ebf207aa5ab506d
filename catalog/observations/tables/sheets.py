"""CSV, xlsx and Parquet files as one thing: a header, and chunks of columns below it."""

import csv
import gzip
import io
import re
import zlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from catalog.observations.tables.encodings import STRAY_BYTES, detect_encoding
from catalog.observations.tables.names import fold, tidy, usual_role
from catalog.observations.tables.options import TableOptions
from ogcapi.errors import SourceError

CHUNK_CELLS = 300_000
HEAD_ROWS = 200
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
END = "\ufdd0"  # a noncharacter, so no file holds it

Row = Sequence[Any]


@dataclass
class Chunk:
    lines: np.ndarray
    columns: list[Any]  # arrays of text or of typed cells
    done: float  # the share of the file read so far
    surplus: dict[int, str] = field(default_factory=dict)  # row -> a cell beyond the header


class Sheet(ABC):
    header: list[str]
    line_word = "line"

    def __init__(self, path: Path, options: TableOptions) -> None:
        self.path, self.options = path, options
        self.dialect: dict[str, str] = {}
        self.notes: list[str] = []

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """The rows below the header, from the first, each time it is called."""

    def find_header(self, rows: Sequence[Row]) -> tuple[tuple[int, int], int]:
        """How much the best of these rows looks like a header, and its index."""
        named = {fold(name) for name in self.options.columns}
        best, index = (0, 0), 0
        for number, row in enumerate(rows):
            cells = [text for cell in row if (text := tidy(cell)[:200])]
            words = [cell for cell in cells if not re.match(r"[-+]?[\d.,:/ TZ+-]+$", cell)]
            roles = {found[0] for cell in words if (found := usual_role(cell))}
            known = len(roles) + sum(fold(cell) in named for cell in words)
            score = (known if len(cells) > 1 else 0, len(words))
            if score > best and len(words) > len(cells) / 2:
                best, index = score, number
        return best, index

    def set_header(self, rows: Sequence[Row], index: int) -> None:
        if not any(tidy(cell) for row in rows for cell in row):
            raise SourceError(f"{self.path.name} is empty.")
        self.header = [tidy(cell) for cell in rows[index]]
        while self.header and not self.header[-1]:
            self.header.pop()
        if self.header:
            self.header[0] = self.header[0].lstrip("# ")

    @property
    def chunk_rows(self) -> int:
        return max(HEAD_ROWS, CHUNK_CELLS // max(len(self.header), 1))

    def make_chunk(self, rows: list[Any], lines: np.ndarray, done: float) -> Chunk:
        width, surplus = len(self.header), {}
        lengths = np.fromiter(map(len, rows), np.intp, len(rows))
        for index in np.flatnonzero(lengths != width).tolist():
            row = list(rows[index])
            if extra := next(filter(None, map(tidy, row[width:])), ""):
                surplus[index] = extra
            rows[index] = row[:width] + [""] * (width - len(row))
        cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * width)
        return Chunk(lines, list(cells.reshape(len(rows), width).T), done, surplus)


class TextSheet(Sheet):
    def __init__(self, path: Path, options: TableOptions) -> None:
        super().__init__(path, options)
        self.encoding = options.encoding
        try:
            with path.open("rb") as raw:
                if not self.encoding:
                    self.encoding, note = detect_encoding(self._unzipped(raw), path.name)
                    self.notes += filter(None, [note])
                raw.seek(0)
                with self._text(raw) as text:
                    head = list(islice(iter(lambda: text.readline(1 << 20), ""), HEAD_ROWS))
        except LookupError:
            raise SourceError(f"--encoding {self.encoding} is unknown; try cp1252.") from None
        except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise self._unreadable(error) from error
        self.separator = self._find_separator(head)
        rows = self._split(head, self.separator)
        self.skip = self.find_header(rows)[1]
        self.set_header(rows, self.skip)
        below = [row for row in rows[self.skip + 1 :] if row]
        if head[self.skip].startswith('"') and _has_row_names(below, len(self.header)):
            self.header.insert(0, "")
        self.dialect = {"encoding": self.encoding, "separator": self.separator}

    def _unzipped(self, raw: IO[bytes]) -> Any:
        return gzip.GzipFile(fileobj=raw) if self.path.suffix.lower() == ".gz" else raw

    def _text(self, raw: IO[bytes]) -> io.TextIOWrapper:
        lenient = not self.options.encoding and self.encoding.startswith(("utf-8", "cp1252"))
        return io.TextIOWrapper(
            self._unzipped(raw), self.encoding, STRAY_BYTES if lenient else "strict"
        )

    def _unreadable(self, error: Exception) -> SourceError:
        if isinstance(error, UnicodeError):
            return SourceError(
                f"{self.path.name} is not {self.encoding} text; --encoding names another."
            )
        return SourceError(f"{self.path.name} is damaged: {error}.")

    def _split(self, lines: list[str], separator: str) -> list[list[str]]:
        """One row for each line, so that a stray quote in a title hides nothing below it."""
        rows = [
            next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
            for line in lines
        ]
        for index in range(len(lines) - 1):
            # A header cell may hold a line break: `"temp⏎(°C)"`.
            if lines[index].count('"') % 2 and separator in lines[index]:
                reader = csv.reader(lines[index:], delimiter=separator, skipinitialspace=True)
                try:
                    row = next(reader)
                except csv.Error:
                    continue
                if reader.line_num <= len(row):
                    rows[index] = row
        return rows

    def _find_separator(self, head: list[str]) -> str:
        if given := SEPARATORS.get(self.options.separator, self.options.separator):
            if len(given) != 1 or given in '"\r\n':
                raise SourceError("--separator must be one character, or tab.")
            return given
        if head and (hint := re.match(r'"?sep=([^"\n])', head[0], re.IGNORECASE)):
            return hint[1]

        def fit(separator: str) -> tuple[int, int, int]:
            rows = self._split(head, separator)
            (known, words), index = self.find_header(rows)
            widths = Counter(len(row) for row in rows[index:] if len(row) > 1)
            return known, widths[len(rows[index])] if rows else 0, words

        best = max(",;\t|", key=fit)
        # Spaces are also found in titles and names, so they come last.
        return " " if fit(best)[:2] == (0, 0) and fit(" ")[0] > 1 else best

    def chunks(self) -> Iterator[Chunk]:
        size = max(self.path.stat().st_size, 1)
        with self.path.open("rb") as raw, self._text(raw) as text:
            below = chain(islice(text, self.skip, None), [END])
            reader = csv.reader(below, delimiter=self.separator, skipinitialspace=True)
            rows: list[Row] = []
            start = self.skip
            try:
                next(reader)
                while True:
                    start, rows = self.skip + reader.line_num, []
                    # The garbage collector soon stops visiting tuples of text, but never lists.
                    rows.extend(map(tuple, islice(reader, self.chunk_rows)))
                    if not rows:
                        return
                    lines = _line_numbers(rows, start, self.skip + reader.line_num)
                    if rows[-1] == (END,):
                        rows.pop()
                    elif rows[-1] and rows[-1][-1].endswith(END):
                        raise self._open_quote(lines[-2])
                    if rows:
                        yield self.make_chunk(rows, lines[: len(rows)], raw.tell() / size)
            except csv.Error:
                raise self._open_quote(_line_numbers(rows, start, -1)[-1]) from None
            except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise self._unreadable(error) from error

    def _open_quote(self, line: int) -> SourceError:
        return SourceError(f"{self.path.name}, line {line}: a quotation mark is never closed.")


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R's `write.table` gives them no header."""
    longer = all(len(row) == width + 1 for row in rows) and any(row[-1] for row in rows)
    return longer and len({row[0] for row in rows}) == len(rows)


def _line_numbers(rows: list[Row], start: int, end: int) -> np.ndarray:
    """The line on which each row begins, and then the line after them."""
    if end - start == len(rows):
        return np.arange(start + 1, end + 2)
    return np.cumsum([start + 1, *(1 + "".join(row).count("\n") for row in rows)])
