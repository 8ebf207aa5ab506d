"""What every kind of data offers: a description, and a plan for each query."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import shapely

from catalog.sampling.axes import Axis
from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.query import Cost, Query
from catalog.sampling.sample import Parameter, Sample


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

    @abstractmethod
    def run(self, source: "Source") -> list[Sample]:
        """The answer; an empty list if nothing matches."""

    def stream(self, source: "Source") -> Iterator[Sample]:
        """The same answer, in more Samples if that saves memory."""
        return iter(self.run(source))

    def split(self, most: int) -> Iterator["Plan"]:
        """Plans of about `most` values each, which together give the answer, in order."""
        yield self


class Source(ABC):
    parameters: dict[str, Parameter]
    axes: dict[str, Axis]
    """Every value that any parameter has, by axis name."""
    bounds: Bounds
    metadata: Metadata = Metadata()
    crs: Crs = CRS84
    """The native one."""
    spacing: float | None = None
    """The finest cells' size in metres; None for stations."""
    warnings: tuple[str, ...] = ()
    version: str | None = None
    """Changes whenever the values do. None if only reading them can tell."""
    private: bool = False
    """Whether what it holds depends on who asks."""
    empty: bool = False
    """Whether it holds nothing, so that its bounds mean nothing."""

    @property
    def footprint(self) -> shapely.Geometry:
        return self.bounds.geometry

    @abstractmethod
    def plan(self, query: Query) -> Plan:
        """Reads no values. Raises TooLarge if the cost is past the query's limits."""

    def changed(self) -> bool:
        """Whether the data is no longer what was opened."""
        return False
