"""Measurements at places: what a store of them must offer."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from catalog.sampling.axes import Axis
from catalog.sampling.bounds import Bounds
from catalog.sampling.query import Query
from catalog.sampling.shapes import Points
from catalog.sampling.source import Plan, Source

VALUES = np.dtype(
    [("station", "i8"), ("parameter", "i8"), ("time", "i8"), ("level", "f8"), ("value", "f8")]
)
"""A row for each value. A gap, and the level of what has none, is NaN."""


@dataclass(frozen=True, eq=False)
class Named(Points):
    """Stations chosen by id."""

    ids: tuple[str, ...] = ()


class Stations(NamedTuple):
    """Arrays with an entry for each station."""

    keys: np.ndarray
    """What the store knows each by."""
    ids: np.ndarray
    labels: np.ndarray
    lon: np.ndarray
    lat: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Sequence[object]]) -> "Stations":
        keys, ids, labels, lon, lat = np.array(rows, object).reshape(-1, 5).T
        return cls(keys, ids, labels, lon.astype(float), lat.astype(float))

    def take(self, index: np.ndarray | slice) -> "Stations":
        return Stations(*(column[index] for column in self))


class Wanted(NamedTuple):
    """Which values to read. Ranges are rows of two included ends, ascending and apart."""

    keys: np.ndarray
    parameters: tuple[str, ...]
    times: np.ndarray | None = None
    levels: np.ndarray | None = None
    """They do not apply to a parameter that has no levels."""


class StationSource(Source):
    """Each of the four methods below takes a fixed number of SQL queries."""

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

    def plan(self, query: Query) -> Plan:
        from catalog.sampling.stations.plan import make_plan

        return make_plan(self, query)
