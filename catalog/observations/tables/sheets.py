"""CSV, xlsx and Parquet files as one thing: a header, and chunks of columns below it."""

import csv
import gzip
import io
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from catalog.observations.tables.encodings import STRAY_BYTES, detect_encoding
from catalog.observations.tables.headers import align, find_header
from catalog.observations.tables.names import tidy
from catalog.observations.tables.options import TableOptions
from ogcapi.errors import SourceError

CHUNK_CELLS = 300_000
HEAD_ROWS = 200
HEAD_COMMENTS = 10_000
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
END = "\ufdd0"  # a noncharacter, so no file holds it
MISALIGNED = "\ufdd1"  # in place of a surplus cell, for a row whose blanks cannot be placed

Row = Sequence[Any]


@dataclass
class Chunk:
    lines: np.ndarray
    columns: list[Any]  # arrays of text or of typed cells
    done: float  # the share of the file read so far
    surplus: dict[int, str] = field(default_factory=dict)  # row -> a cell beyond the header
    unfinished: bool = False  # whether the file ends with its last row, and that has no line end
    cut_at: int | None = None  # the first column that such a row lacks
    absent: dict[int, np.ndarray] = field(default_factory=dict)  # column -> rows that omit it


class Sheet(ABC):
    header: list[str]
    line_word = "line"
    may_have_units = True
    station_name = ""
    """What a logger calls its station, above the header."""

    def __init__(self, path: Path, options: TableOptions) -> None:
        self.path, self.options = path, options
        self.dialect: dict[str, str] = {}
        self.notes: list[str] = []

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """The rows below the header, from the first, each time it is called."""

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
                    head = _first_lines(text)
        except LookupError:
            raise SourceError(f"--encoding {self.encoding} is unknown; try cp1252.") from None
        except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise self._unreadable(error) from error
        self.separator, rows, self.skip = self._find_layout(head)
        self.set_header(rows, self.skip)
        self.header_line = head[self.skip]
        if self.separator == " " and rows[self.skip][:1] == ["#"]:
            del self.header[:1]
        if self.skip and rows[0][:1] == ["TOA5"] and len(rows[0]) > 1:
            self.station_name = tidy(rows[0][1])
        below = [row for row in rows[self.skip + 1 :] if row]
        if head[self.skip].startswith('"') and _has_row_names(below, len(self.header)):
            self.header.insert(0, "")
        self.dialect = {"encoding": self.encoding, "separator": self.separator}

    def _unzipped(self, raw: IO[bytes]) -> Any:
        raw.seek(0)
        self.zipped = raw.read(2) == b"\x1f\x8b"
        raw.seek(0)
        return gzip.GzipFile(fileobj=raw) if self.zipped else raw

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

    def _separators(self, head: list[str]) -> str:
        """Return those that the file may have."""
        if given := SEPARATORS.get(self.options.separator, self.options.separator):
            if len(given) != 1 or given in '"\r\n':
                raise SourceError("--separator must be one character, or tab.")
            return given
        if head and (hint := re.match(r'"?sep=([^"\n])', head[0], re.IGNORECASE)):
            return hint[1]
        text = "".join(head)
        return ("".join(mark for mark in ",;\t|" if mark in text) or ",") + " "

    def _find_layout(self, head: list[str]) -> tuple[str, list[list[str]], int]:
        """Return the separator, the first rows, and the index of the header among them."""
        best: tuple[bool, int, int, int] | None = None
        for separator in self._separators(head):
            # Spaces are also found in titles and names, so they come last and must do better.
            doubtful = separator == " " and best is not None
            if doubtful and best and best[0]:
                break
            rows = self._split(head, separator)
            header = find_header(rows, self.options.columns, spaced=separator == " ")
            if doubtful and header.known < (1 if header.fits else 2):
                break
            width = len(rows[header.row]) if rows else 0
            agreeing = sum(len(row) == width > 1 for row in rows[header.row :])
            fit = (header.fits and header.known > 0, header.known, agreeing, header.words)
            if best is None or fit > best:
                best, layout = fit, (separator, rows, header.row)
        return layout

    def chunks(self) -> Iterator[Chunk]:
        # Each block is held back until the next is read, to know which is the last.
        blocks = self._blocks()
        block = next(blocks, None)
        while block:
            following = next(blocks, None)
            rows, lines, done = block
            unfinished = following is None and not self._has_line_end()
            length = len(rows[-1])
            short = unfinished and length < len(self.header)
            # Some writers leave out the empty cells at the end of every row.
            if short and (above := rows[-HEAD_ROWS:-1]):
                short = length < max(map(len, above))
            if self.separator == " ":
                self._fit_spaced(rows, lines)
            chunk = self.make_chunk(rows, lines, done if following else 1.0)
            chunk.unfinished, chunk.cut_at = unfinished, length if short else None
            yield chunk
            block = following

    def _blocks(self) -> Iterator[tuple[list[Row], np.ndarray, float]]:
        size = max(self.path.stat().st_size, 1)
        self.spaced_lines: dict[int, str] = {}
        with self.path.open("rb") as raw, self._text(raw) as text:
            source = self._keeping_gapped(text) if self.separator == " " else text
            below = chain(islice(source, self.skip, None), [END])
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
                        yield rows, lines[: len(rows)], raw.tell() / size
            except csv.Error:
                raise self._open_quote(_line_numbers(rows, start, -1)[-1]) from None
            except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise self._unreadable(error) from error

    def _has_line_end(self) -> bool:
        if self.zipped:
            return True  # its checksum shows that it is whole
        with self.path.open("rb") as raw:
            raw.seek(max(self.path.stat().st_size - 8, 0))
            return raw.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))

    def _keeping_gapped(self, lines: Iterable[str]) -> Iterator[str]:
        """Pass on the lines, and keep those in which spaces may stand for an empty cell."""
        for number, line in enumerate(lines, 1):
            if "  " in line and '"' not in line and len(line.split()) < len(self.header):
                self.spaced_lines[number] = line
            yield line

    def _fit_spaced(self, rows: list[Row], lines: np.ndarray) -> None:
        """Put the cells of short rows under their headers, and drop a word after a full row."""
        width = len(self.header)
        for index, (row, number) in enumerate(zip(rows, lines.tolist(), strict=True)):
            if line := self.spaced_lines.get(number):
                cells = align(line, self.header_line)
                if cells and len(cells) == width:
                    rows[index] = cells
                elif line[0] != "#" and len(line.split()) > 1 and re.search(r"\d", line):
                    rows[index] = [*row[:width], *[""] * (width - len(row)), MISALIGNED]
            elif len(row) > width and not row[width - 1].isalpha():
                words = " ".join(row[width:]).strip()
                if words.isalpha():
                    rows[index] = row[:width]
                    self._tell_once(f'"{words}" after the last column was ignored.')

    def _tell_once(self, note: str) -> None:
        if note not in self.notes and len(self.notes) < 10:
            self.notes.append(note)

    def _open_quote(self, line: int) -> SourceError:
        return SourceError(f"{self.path.name}, line {line}: a quotation mark is never closed.")


def _first_lines(text: IO[str]) -> list[str]:
    """Return enough lines to hold the header, however many comments come before it."""
    lines: list[str] = []
    others = 0
    while others < HEAD_ROWS and len(lines) < HEAD_COMMENTS and (line := text.readline(1 << 20)):
        lines.append(line)
        others += not line.startswith("#")
    return lines


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R's `write.table` gives them no header."""
    longer = all(len(row) == width + 1 for row in rows) and any(row[-1] for row in rows)
    return longer and len({row[0] for row in rows}) == len(rows)


def _line_numbers(rows: list[Row], start: int, end: int) -> np.ndarray:
    """The line on which each row begins, and then the line after them."""
    if end - start == len(rows):
        return np.arange(start + 1, end + 2)
    return np.cumsum([start + 1, *(1 + "".join(row).count("\n") for row in rows)])
