"""Resampling: evenly spaced points, whose cells are found a band of rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from catalog.sampling.axes import Axis
from catalog.sampling.cells import Picks
from catalog.sampling.crs import METRES_PER_DEGREE, Crs
from catalog.sampling.layouts import GridLayout, Layout
from catalog.sampling.query import Cost
from catalog.sampling.shapes import Area
from catalog.sampling.variable import Variable
from ogcapi import work

BAND = 250_000
"""Points at once. Their cells and weights take far more room than their values."""


def lattice_axes(layout: Layout, area: Area, across: int, down: int) -> list[np.ndarray]:
    """Evenly spaced points, ends included. An axis with no count keeps the data's spacing."""
    west, south, east, north = area.extent
    step = layout.spacing / (METRES_PER_DEGREE if area.crs.geographic else 1)
    own = (layout.x, layout.y) if isinstance(layout, GridLayout) and layout.crs == area.crs else ()
    axes = []
    for i, (low, high, count) in enumerate([(west, east, across), (south, north, down)]):
        values = own[i].between(low, high)[1] if own and not count else np.empty(0)
        if not len(values):
            count = count or min(int((high - low) / step) + 1, 1_000_000)
            single = count == 1 or low == high
            values = np.array([(low + high) / 2]) if single else np.linspace(low, high, count)
        axes.append(values.round(10))
    return axes


@dataclass(frozen=True, eq=False)
class Lattice:
    x: np.ndarray
    y: np.ndarray
    crs: Crs
    inside: np.ndarray
    linear: bool
    _kept: dict[int, Picks] = field(default_factory=dict, repr=False)
    """By their first row: the first band, which is usually the only one, and any slow ones."""

    def bands(self, layout: Layout) -> Iterator[tuple[slice, Picks]]:
        step = max(BAND // len(self.x), 1)
        for start in range(0, len(self.y), step):
            work.checkpoint()
            rows = slice(start, start + step)
            picks = self._kept.get(start) or self._picks(layout, rows)
            if not start:
                self._kept[start] = picks
            elif layout.search_costs[self.linear]:
                # A copy does not keep the tiles that reading makes, which take far more room.
                self._kept[start] = Picks(picks.cells, picks.weights)
            yield rows, picks

    def _picks(self, layout: Layout, rows: slice) -> Picks:
        x, y = (values.ravel() for values in np.meshgrid(self.x, self.y[rows]))
        picks = Picks.at(layout, *self.crs.to_lonlat(x, y), linear=self.linear)
        picks.cells[~self.inside[rows].ravel()] = -1
        return picks

    def cost(self, variable: Variable, axes: Sequence[Axis]) -> Cost:
        return Cost.total([picks.cost(variable, axes) for _, picks in self.bands(variable.layout)])

    def read(self, variable: Variable, axes: Sequence[Axis]) -> np.ndarray:
        values = np.empty((*map(len, axes), *self.inside.shape), variable.packing.dtype)
        for rows, picks in self.bands(variable.layout):
            band = values[..., rows, :]
            band[...] = picks.read(variable, axes).reshape(band.shape)
        return values
