"""The stations, and the values at them, that plans and stores hand to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catalog.sampling.bounds import Bounds
from catalog.sampling.shapes import Box, Points
from ogcapi.times import Interval

VALUES = np.dtype(
    [("station", "i8"), ("parameter", "i8"), ("time", "i8"), ("level", "f8"), ("value", "f8")]
)
"""A row for each value. A gap, and the level of what has none, is NaN."""
PLACED = np.dtype([*VALUES.descr, ("lon", "f8"), ("lat", "f8")])
"""VALUES with positions, which are NaN at a station that does not move."""
STOPS = np.dtype([("station", "i8"), ("lon", "f8"), ("lat", "f8")])
"""A row for each position at which a moving station has measured."""
NEVER = -(2**62)
"""Stands for the time of a value that does not exist."""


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
    """The last position, of one that moves."""
    lat: np.ndarray
    moving: np.ndarray
    """Whether each of its values has a position of its own."""

    @classmethod
    def of(cls, rows: Sequence[Sequence[object]]) -> "Stations":
        keys, ids, labels, lon, lat, moving = np.array(rows, object).reshape(-1, 6).T
        return cls(keys, ids, labels, lon.astype(float), lat.astype(float), moving.astype(bool))

    def take(self, index: np.ndarray | slice) -> "Stations":
        return Stations(*(column[index] for column in self))


class Chosen(Box):
    """Stations that are already found. Those that move are read wherever they have been."""

    def __init__(self, stations: Stations) -> None:
        super().__init__(-180, -90, 180, 90)
        self.stations = stations


class Wanted(NamedTuple):
    """Which values to read. Ranges are rows of two included ends, ascending and apart."""

    keys: np.ndarray
    parameters: tuple[str, ...]
    times: np.ndarray | None = None
    levels: np.ndarray | None = None
    """They do not apply to a parameter that has no levels."""
    moving: np.ndarray | None = None
    """Which of the stations move, if any does."""
    box: Bounds | None = None
    """Where the values of those that move must be."""
    windows: np.ndarray | None = None
    """Rows of a station's number and a first and last time. If given, only these are read."""
    recent: tuple[Interval, ...] | None = None
    """Intervals that count from each station's own last value, until they are made `windows`."""

    def at(self, stations: Stations) -> "Wanted":
        """Return the same selection at other stations."""
        moving = stations.moving if stations.moving.any() else None
        return self._replace(keys=stations.keys, moving=moving)
