"""What a store of measurements at places must offer."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
import shapely

from catalog.sampling.axes import TIME, Axis, TimeAxis, interval_ends
from catalog.sampling.bounds import Bounds
from catalog.sampling.query import Query
from catalog.sampling.source import Source
from catalog.sampling.stations.base import Stations, Wanted
from catalog.sampling.stations.plan import StationPlan, make_plan
from catalog.sampling.stations.series import merged
from ogcapi.times import Interval

HOURS_IN_A_YEAR = 8_760


class StationSource(Source):
    """Each of the abstract methods below takes a fixed number of SQL queries."""

    gridded = False
    frames: dict[str, Axis]
    """The axes without their values, which may be costly to find."""
    levelled: frozenset[str] = frozenset()
    """The parameters that have levels."""
    read_in_parts: bool = False
    """Whether one answer took several reads, between which its values may have changed."""

    @abstractmethod
    def find(
        self,
        bounds: Bounds | None = None,
        ids: Sequence[str] | None = None,
        times: np.ndarray | None = None,
    ) -> Stations:
        """The stations in a box or with some ids, else all; in the order of their ids.

        One that moves is found if it may have been in the box, within these ranges of time.
        """

    @abstractmethod
    def stops(self, wanted: Wanted) -> np.ndarray:
        """The distinct STOPS among the wanted values, whose stations all move."""

    @abstractmethod
    def count(self, wanted: Wanted) -> np.ndarray:
        """How many values `read` would give for each station."""

    @abstractmethod
    def read(self, wanted: Wanted) -> np.ndarray:
        """VALUES in any order, whose station and parameter index `wanted`'s.

        They are PLACED if some station moves.
        Where there are many ranges, it may give values between them too.
        """

    @abstractmethod
    def around(self, wanted: Wanted, first: int, last: int) -> list[int]:
        """At least each station's latest time before `first` and its earliest after `last`."""

    def can_total(self, wanted: Wanted) -> bool:
        """Whether `totals` can summarise these values, which have no levels and do not move."""
        return False

    def totals(
        self, wanted: Wanted, periods: np.ndarray, methods: Sequence[str]
    ) -> list[np.ndarray]:
        """For each method, VALUES with a row for each series and period that has any."""
        raise NotImplementedError

    @abstractmethod
    def last_times(self, wanted: Wanted, count: int) -> np.ndarray:
        """Return the last `count` wanted times that have a value, by station and parameter.

        The newest comes first, and NEVER fills the rest.
        """

    def axis(self, name: str, values: np.ndarray) -> Axis:
        return replace(self.frames[name], values=values, positions=np.arange(len(values)))

    @cached_property
    def footprint(self) -> shapely.Geometry:
        return self._points(self.find(), Wanted(np.empty(0), tuple(self.parameters)))

    def _points(self, stations: Stations, wanted: Wanted) -> shapely.Geometry:
        """Return where some stations are, or have measured the wanted values if they move."""
        points = np.column_stack([stations.lon, stations.lat])[~stations.moving]
        if stations.moving.any():
            stops = self.stops(wanted.at(stations.take(stations.moving)))
            points = np.vstack([points, np.column_stack([stops["lon"], stops["lat"]])])
        return shapely.multipoints(points)

    def measured_in(self, box: Bounds, times: Sequence[Interval] | None) -> dict[str, bool]:
        if not self.moves:
            return {}
        every = self.find()
        found = dict.fromkeys(every.ids[every.moving], False)
        wanted = Wanted(np.empty(0), tuple(self.parameters), box=box)
        if times and TIME in self.frames:
            calendar = cast(TimeAxis, self.frames[TIME]).calendar
            wanted = wanted._replace(times=merged(*interval_ends(times, calendar)))
        if wanted.times is not None and not len(wanted.times):
            return found
        near = self.find(box, times=wanted.times)
        near = near.take(near.moving)
        if wanted.times is None:
            # The values of those that are still in the box need not be looked at.
            inside = (near.lon - box.west) % 360 <= box.east - box.west
            inside &= (box.south <= near.lat) & (near.lat <= box.north)
            found |= dict.fromkeys(near.ids[inside], True)
            near = near.take(~inside)
        if len(near.keys):
            found |= dict.fromkeys(near.ids[self.count(wanted.at(near)) > 0], True)
        return found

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
            return [self._points(plan.stations.take(plan.counts > 0), plan.wanted)]
        return [self.footprint] if query.parameters else []
