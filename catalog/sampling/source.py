"""What every kind of data offers: a description, and a plan for each query."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any

import numpy as np
import shapely

from catalog.sampling.axes import Axis
from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.layouts import Layout
from catalog.sampling.query import Cost, Query
from catalog.sampling.sample import ParameterInfo, Sample
from catalog.sampling.variable import Variable
from ogcapi.times import Interval

TOTALS = ("mean", "sum", "min", "max", "count")
"""The statistics that a database can compute for a query."""


@dataclass(frozen=True)
class Metadata:
    title: str = ""
    description: str = ""
    keywords: tuple[str, ...] = ()
    license: str = ""
    attribution: str = ""
    reference_time: datetime | None = None


class Plan(ABC):
    """What to read for a query. It holds no open file, so it can be pickled."""

    cost: Cost

    @property
    def frames(self) -> list[Sample]:
        """The answer's Samples without their values, if they are known before reading."""
        return []

    @abstractmethod
    def run(self, source: "Source") -> list[Sample]:
        """Read the answer, which is empty if nothing matches. The source may be wrapped."""

    def stream(self, source: "Source") -> Iterator[Sample]:
        """The same answer, in more Samples if that saves memory."""
        return iter(self.run(source))

    def split(self, most: int) -> Iterator["Plan"]:
        """Plans of about `most` values each, which together give the answer, in order."""
        yield self

    def totals(
        self, source: "Source", periods: np.ndarray, methods: Sequence[str]
    ) -> Iterator[Sequence[Sample]] | None:
        """Have the store apply some of TOTALS to each period, or return None if it cannot.

        `periods` are rows of a start and an end. Each part of the answer is a Sample for each
        method. Those have the same rows, which are stamped with their period's start.
        """
        return None


class Source(ABC):
    """The one interface to every kind of data: grids, imported stations and a host's models."""

    parameters: dict[str, ParameterInfo]
    axes: dict[str, Axis]
    """Every value that any parameter has, by axis name."""
    bounds: Bounds
    gridded: bool
    """Whether its values are those of cells. Otherwise they were measured at locations."""
    metadata: Metadata = Metadata()
    crs: Crs = CRS84
    """The CRS that its coordinates are stored in."""
    layouts: Sequence[Layout] = ()
    """The layouts of its cells, if it is gridded."""
    spacing: float | None = None
    """The size of its finest cells in metres, if it is gridded."""
    longest_series: int | None = None
    """How many values its busiest location has of one parameter, if that is known."""
    station_count: int = 0
    """How many locations have measured its values, or 0 if that is not known."""
    moves: bool = False
    """Whether some of those locations move."""
    warnings: tuple[str, ...] = ()
    version: str | None = None
    """Text that changes whenever the values do. It is None if only reading them can tell."""
    live: bool = False
    """Whether its extent and locations can change at any time, so that none are stored."""
    private: bool = False
    """Whether what it holds depends on who asks."""
    empty: bool = False
    """Whether it holds nothing, so that its bounds mean nothing."""
    opener: "Callable[[], Source] | None" = None
    """A function that can be pickled and opens the stored data without the database, if any."""

    @property
    def stored(self) -> "Source":
        """The data as it is stored, under any wrappers. Plans read from it."""
        return self

    @property
    def rewrap(self) -> "Callable[[Source], Source]":
        """A function that pickles, and puts this source's wrappers round the stored data again."""
        return attrgetter("stored")

    @property
    def axis_names(self) -> list[str]:
        """The names in `axes`, which some sources can tell without reading any values."""
        return list(self.axes)

    @property
    def footprint(self) -> shapely.Geometry:
        return self.bounds.geometry

    @abstractmethod
    def footprints(self, query: Query) -> list[shapely.Geometry]:
        """Return where the query's parameters have data at its times and levels."""

    @abstractmethod
    def steps(self, name: str) -> int:
        """Return about how many values a parameter has at one place."""

    @abstractmethod
    def plan(self, query: Query) -> Plan:
        """Work out what to read, without reading it. Raises TooLarge past the query's limits."""

    def variable(self, name: str) -> Variable:
        """Return a gridded parameter, for callers that choose cells themselves, as DGGS does."""
        raise KeyError(name)

    def locations(self, catalogued: Any, ids: Sequence[str] | None = None) -> Any:
        """Return its locations, given the queryset of those that its collection has stored."""
        return catalogued

    def measured_in(self, box: Bounds, times: Sequence[Interval] | None) -> dict[str, bool]:
        """Return, by id, whether each location that moves has measured in a box at these times."""
        return {}

    def changed(self) -> bool:
        """Return whether the data is no longer what was opened."""
        return False
