"""The stations, and the values at them, that plans and stores hand to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catalog.sampling.shapes import Points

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
