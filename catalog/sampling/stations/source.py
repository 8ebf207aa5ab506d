"""What a store of measurements at places must offer."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from catalog.sampling.axes import Axis
from catalog.sampling.bounds import Bounds
from catalog.sampling.query import Query
from catalog.sampling.source import Source
from catalog.sampling.stations.base import Stations, Wanted
from catalog.sampling.stations.plan import StationPlan, make_plan

HOURS_IN_A_YEAR = 8_760


class StationSource(Source):
    """Each of the four methods below takes a fixed number of SQL queries."""

    gridded = False
    frames: dict[str, Axis]
    """The axes without their values, which may be costly to find."""
    levelled: frozenset[str] = frozenset()
    """The parameters that have levels."""
    station_count: int = 0
    """0 if it is not known."""
    read_in_parts: bool = False
    """Whether one answer took several reads, between which its values may have changed."""

    @abstractmethod
    def find(self, bounds: Bounds | None = None, ids: Sequence[str] | None = None) -> Stations:
        """The stations in a box or with some ids, else all; in the order of their ids."""

    @abstractmethod
    def count(self, wanted: Wanted) -> np.ndarray:
        """How many values `read` would give for each station."""

    @abstractmethod
    def read(self, wanted: Wanted) -> np.ndarray:
        """VALUES in any order, whose station and parameter index `wanted`'s.

        Where there are many ranges, it may give values between them too.
        """

    @abstractmethod
    def around(self, wanted: Wanted, first: int, last: int) -> list[int]:
        """At least each station's latest time before `first` and its earliest after `last`."""

    def axis(self, name: str, values: np.ndarray) -> Axis:
        return replace(self.frames[name], values=values, positions=np.arange(len(values)))

    @cached_property
    def footprint(self) -> shapely.Geometry:
        stations = self.find()
        return shapely.multipoints(np.column_stack([stations.lon, stations.lat]))

    def plan(self, query: Query) -> StationPlan:
        return make_plan(self, query)

    @property
    def axis_names(self) -> list[str]:
        return list(self.frames)

    def steps(self, name: str) -> int:
        # A store lists its times only when they are few or regular.
        return HOURS_IN_A_YEAR

    def footprints(self, query: Query) -> list[shapely.Geometry]:
        if query.times or query.spans:
            plan = self.plan(query)
            stations = plan.visits.stations.take(plan.counts > 0)
            return [shapely.multipoints(np.column_stack([stations.lon, stations.lat]))]
        return [self.footprint] if query.parameters else []
