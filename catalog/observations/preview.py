"""How a table would be read, for a curator to correct before publishing it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from catalog.observations.places import listed_stations
from catalog.observations.tables.columns import Column
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.table import Table
from catalog.sources.base import Options
from ogcapi.errors import SourceError

EXAMPLES = 3


class Preview(NamedTuple):
    columns: list[Column]
    problem: str = ""
    """Why its first rows would be refused."""


def preview(path: str | Path, options: Options) -> Preview:
    """Raises SourceError if the file cannot be opened as a table."""
    chosen, problem = TableOptions.of(options), ""
    try:
        table = Table(Path(path), chosen, listed_stations(chosen)[0])
    except SourceError as error:
        # The columns are still shown, so that the choice at fault can be changed.
        problem = str(error)
        table = Table(Path(path), replace(chosen, columns={}, stations="", timezone="", at=""), {})
    try:
        table.check()
        table.read(table.cells.first)
        table.repeats.check()
    except SourceError as error:
        problem = problem or str(error)
    return Preview([replace(c, examples=c.examples[:EXAMPLES]) for c in table.columns], problem)
