from abc import ABC, abstractmethod

import numpy as np
import shapely

from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84, Crs


class Layout(ABC):
    """Turns places into cells and back. A cell is a flat index into `shape`; -1 is none.

    Places are longitudes, in any turn, and latitudes, as 1-D arrays. One that is not finite
    is off the data.
    """

    shape: tuple[int, ...]
    """As stored: rows and columns, or one dimension of cells."""
    crs: Crs = CRS84
    search_costs = (0, 0)
    """Finding a place's cell, and finding its weights, take as long as reading so many values."""

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """The box around the footprint."""

    @property
    @abstractmethod
    def footprint(self) -> shapely.Geometry:
        """The cells up to their outer edges, in CRS84, cut at the antimeridian."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """A typical cell's shorter side, in metres."""

    @abstractmethod
    def locate(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The nearest cell to each place, or -1 outside the footprint."""

    @abstractmethod
    def centres(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes in [-180, 180) and latitudes."""

    def side_by_side(self, cells: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Which pairs are known to have no third cell on any straight way between them."""
        return np.zeros(len(cells), bool)

    @abstractmethod
    def weights(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For linear interpolation: a row of cells and a row of weights for each place."""

    @abstractmethod
    def candidates(self, bounds: Bounds, limit: int) -> np.ndarray:
        """At least the cells whose centres are in a box, each once; TooLarge past the limit."""
