"""What is asked of a source, and what it may cost."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from catalog.sampling.axes import LEVEL, Axis, Span, TimeAxis
from catalog.sampling.shapes import Points, Region
from ogcapi.errors import check_limit
from ogcapi.times import Interval

ASK_FOR_LESS = "Ask for a smaller region, or narrow it with datetime, z or parameter-name."


class Cost(NamedTuple):
    """Counts of values."""

    returned: int = 0
    read: int = 0
    decoded: int = 0
    """Those in the chunks that hold what is read."""

    @classmethod
    def total(cls, costs: "list[Cost]") -> "Cost":
        return cls(*map(sum, zip(*costs, strict=True)))

    def check(self, limits: "Cost") -> None:
        check_limit(self.returned, limits.returned, "values", ASK_FOR_LESS)
        check_limit(self.read, limits.read, "values to be read", ASK_FOR_LESS)
        check_limit(self.decoded, limits.decoded, "values to be decompressed", ASK_FOR_LESS)


UNLIMITED = Cost(2**62, 2**62, 2**62)


class Resolution(NamedTuple):
    """How many points to resample each axis to; 0 keeps the data's own."""

    x: int = 0
    y: int = 0
    z: int = 0


@dataclass(frozen=True)
class Query:
    shape: Points | Region
    """Its CRS is also that of the answer."""
    parameters: tuple[str, ...]
    times: tuple[Interval, ...] | None = None
    spans: dict[str, tuple[Span, ...]] = field(default_factory=dict)
    """By axis name: `z` and custom dimensions. An axis that is absent is taken whole."""
    linear: bool = False
    resolution: Resolution = field(default_factory=Resolution)
    limits: Cost = UNLIMITED
    together: bool = False
    """Whether instants and sums that end at them share a Sample, which then has no bounds."""
    last: bool = False
    """Whether stations give only their last selected values. See `stations.latest`."""
    most_cells: int = UNLIMITED.returned
    """A limit on one map, for a query that is read in blocks and so may have far more values."""

    @property
    def levels(self) -> tuple[Span, ...] | None:
        return self.spans.get(LEVEL)

    def select(self, axis: Axis) -> Axis:
        if isinstance(axis, TimeAxis):
            if axis.numbers is not None and axis.numbers.name in self.spans:
                axis = axis.take(np.isin(axis.values, self.select(axis.numbers).positions))
            return axis.during(self.times) if self.times else axis
        return axis.select(self.spans[axis.name]) if axis.name in self.spans else axis
