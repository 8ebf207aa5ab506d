"""Which of a file's first rows is its header. Importing this loads no heavy library."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from catalog.observations.tables.names import fold, tidy, usual_role

FIGURES = re.compile(r"[-+]?[\d.,:/ TZ+-]*\d[\d.,:/ TZ+-]*")
"""A number or a date, which a header seldom holds."""


class Header(NamedTuple):
    """A row that may be the header. Of two, the greater is the likelier."""

    fits: bool = False
    """Whether it is as wide as the rows of data."""
    known: int = 0
    """How many roles its cells name."""
    words: int = 0
    row: int = 0


def find_header(
    rows: Sequence[Sequence[Any]], named: Collection[str] = (), *, spaced: bool = False
) -> Header:
    """Find the header among titles, prose and units. `named` are headers that the publisher gave.

    Cut at its spaces, any sentence has many cells, so a `spaced` header must fit exactly.
    """
    table = [_trimmed(row) for row in rows]
    width, wanted = _usual_width(table), {fold(name) for name in named}

    def judge(number: int) -> Header:
        cells = [cell for cell in table[number] if cell]
        words = [cell for cell in cells if not FIGURES.fullmatch(cell)]
        if len(words) <= len(cells) / 2:
            return Header()
        if len(cells) == 1:
            return Header(words=1, row=number)
        known = len({found[0] for cell in words if (found := usual_role(cell))})
        if wanted:
            known += sum(fold(cell) in wanted for cell in words)
        own = len(table[number]) - (cells[0] == "#")
        wide = own >= width - 1 and not (spaced and own > width)
        fits = width > 1 and wide and (known > 0 or len(words) == len(cells))
        return Header(fits, known, len(words), number)

    judged = list(map(judge, range(len(table))))
    best = max(judged, key=lambda found: found[:3], default=Header())
    # A table of one row, which describes the station, may stand above the measurements.
    while best.fits and list(map(bool, table[best.row + 1 : best.row + 3])) == [True, False]:
        later = [found for found in judged[best.row + 3 :] if found.fits and found.known]
        if not later or not _is_another_header(table[later[0].row], table[best.row]):
            break
        best = later[0]
    if best.row and _holds_units(table[best.row], table[best.row - 1]):
        above = judge(best.row - 1)
        if above.known > 1:
            return above
    return best


def _trimmed(row: Sequence[Any]) -> list[str]:
    cells = [cell.strip()[:200] if isinstance(cell, str) else tidy(cell)[:200] for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _usual_width(table: list[list[str]]) -> int:
    """Return the commonest width of the rows that hold figures, or the last of several."""
    data = (row for row in reversed(table) if row and not row[0].startswith("#"))
    widths = Counter(len(row) for row in data if any(map(FIGURES.match, row)))
    return widths.most_common(1)[0][0] if widths else 0


def _is_another_header(row: list[str], header: list[str]) -> bool:
    """Whether a row below a header is neither that header again nor a row of data."""
    timed = any((usual_role(cell) or ("",))[0] in ("time", "date", "year") for cell in row)
    return timed and row != header and not any(map(FIGURES.fullmatch, row))


def _holds_units(row: list[str], above: list[str]) -> bool:
    """Units such as `#yr mo dy` can look more like a header than the `#YY MM DD` above them."""
    if len(row) != len(above) or not all(above):
        return False
    both_comments = row[0].startswith("#") and above[0].startswith("#")
    return both_comments or (len(set(row)) < len(row) and len(set(above)) == len(above))


def align(line: str, header: str) -> list[str] | None:
    """Put each word of a line under the word of the header that stands above it, if all have one.

    This finds the blank cells of a table whose columns are lined up with spaces.
    """
    columns = [match.span() for match in re.finditer(r"\S+", header) if match[0] != "#"]
    cells = [""] * len(columns)
    for word in re.finditer(r"\S+", line):
        above = [n for n, (a, b) in enumerate(columns) if a < word.end() and word.start() < b]
        if len(above) != 1 or cells[above[0]]:
            return None
        cells[above[0]] = word[0]
    return cells
