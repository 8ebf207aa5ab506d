"""CSV as in RFC 4180. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

import re
from collections.abc import Iterable, Iterator

from catalog.formats.base import About
from catalog.formats.common import unused
from catalog.formats.table import Table
from catalog.formats.text import body, interleave
from catalog.sampling.calendars import GREGORIAN
from catalog.sampling.crs import CRS84
from catalog.sampling.sample import Sample

# Where the list separator is a semicolon or a tab, a cell also starts after those.
FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20])""")
# A number, or the id that a station gets from its position, such as -72.7_34.7.
NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(_-?\d+(\.\d+)?)?")
SPECIAL = re.compile(r'[",;\t\r\n]')


def write(samples: Iterable[Sample], about: About) -> bytes | Iterator[bytes]:
    return body(_lines(Table(samples, about.id_column)))


def cell(text: str) -> str:
    if not NUMBER.fullmatch(text):
        text = FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if SPECIAL.search(text) else text


def _notes(table: Table) -> dict[str, str]:
    """What CSV has no other place for. It goes in last columns, so that names stay plain."""
    notes = {f"{column.name}_unit": column.unit for column in table.columns.values() if column.unit}
    if table.calendars - {GREGORIAN}:
        notes["calendar"] = " ".join(sorted(table.calendars))
    if table.crs != CRS84:
        notes["crs"] = table.crs.id
    return {unused(table.taken, name): text for name, text in notes.items()}


def _lines(table: Table) -> Iterator[bytes]:
    notes = _notes(table)
    names = [*(column.name for column in table.columns.values()), *notes]
    yield (",".join(map(cell, names)) + "\r\n").encode()
    end = "".join(f",{cell(text)}" for text in notes.values()) + "\r\n"
    for block in table.blocks():
        parts: list[str | list[str]] = []
        for key, column in table.columns.items():
            cells = block.cells.get(key)
            parts += [column.text(cells, cell, "", "") if cells else "", ","]
        yield interleave(block.size, [*parts[:-1], end])
