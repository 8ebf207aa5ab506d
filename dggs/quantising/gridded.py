"""Zones on gridded variables: the cell under a small zone, and the mean over a large one."""

import math
from collections.abc import Mapping

import numpy as np
from django.utils.functional import cached_property

from catalog.computing.matching import is_scalar
from catalog.computing.overlaps import Stencil
from catalog.computing.tallies import Tally, tally_for
from catalog.sampling.axes import Axis
from catalog.sampling.cells import BLOCK, Picks, batches
from catalog.sampling.query import Cost, Query
from catalog.sampling.variable import Variable
from dggs.grids.sphere import RADIUS
from dggs.layers import Field, as_mean
from dggs.quantising.base import Reading
from dggs.quantising.points import cell_areas, effort, touching
from dggs.quantising.stencils import stencils
from dggs.zones import ZoneSet


class GridReading(Reading):
    """Of variables that share a layout."""

    def __init__(
        self,
        variables: dict[str, Variable],
        query: Query,
        zones: ZoneSet,
    ) -> None:
        self.variables, self.zones = variables, zones
        self.parameters = {name: variable.parameter for name, variable in variables.items()}
        self.layout = next(iter(variables.values())).layout
        selected = {axis: query.select(axis) for v in variables.values() for axis in v.axes}
        self.axes = {name: [selected[axis] for axis in v.axes] for name, v in variables.items()}
        self.under = self.layout.locate(*zones.centroids.T)
        self.sizes = cell_areas(self.layout, zones.centroids, self.under)
        large = self._large(zones.level)
        self.large = np.flatnonzero(large)
        self.picks = Picks(np.where(large, -1, self.under))

    def _large(self, level: int) -> np.ndarray:
        large = self.zones.grid.mean_area(level) > self.sizes
        return large & self._near if large.any() else large

    @cached_property
    def _near(self) -> np.ndarray:
        return touching(self.zones.boxes, self.layout.bounds)

    def _steps(self, name: str) -> int:
        return math.prod(map(len, self.axes[name]))

    def dtypes(self) -> dict[str, np.dtype]:
        return {name: variable.packing.dtype for name, variable in self.variables.items()}

    def cost(self, depth: int = 0) -> tuple[Cost, int]:
        grid, level = self.zones.grid, self.zones.level + depth
        many = grid.count(level) / grid.count(self.zones.level)
        large = self._large(level)
        cells, points = self._averaged(large, level, many)
        cells += int(np.count_nonzero(~large & (self.under >= 0)) * many)
        picks = Picks(self.under) if depth or large.any() else self.picks
        costs = []
        for name, variable in self.variables.items():
            cost = Cost(int(len(self.zones) * many) * max(self._steps(name), 1))
            if self._steps(name):
                axes = self.axes[name]
                _, read, decoded = picks.cost(variable, axes)
                read = max(read, cells * self._steps(name) * variable.array.fan_in)
                cost = Cost(cost.returned, read, max(decoded, cells * _column(variable, axes)))
            costs.append(cost)
        return Cost.total(costs), points

    def _averaged(self, large: np.ndarray, level: int, many: float) -> tuple[int, int]:
        """About how many cells the large zones cover, and how many points they take."""
        if not large.any():
            return 0, 0
        area = self.zones.grid.mean_area(level)
        cells = area / self.sizes[large]
        west, south, east, north = np.radians(self.layout.bounds)
        extent = (east - west) * (np.sin(north) - np.sin(south)) * RADIUS**2
        # A zone larger than the data is sampled only where the data is.
        share = many * min(extent / (area * many * len(cells)), 1)
        # The cell under a centroid may be far smaller than the zone's others.
        share = min(share, math.prod(self.layout.shape) / cells.sum())
        points = effort(cells, self.layout).sum() * share
        return int((cells + 2 * np.sqrt(cells)).sum() * share), int(points)

    def fields(self, held: int, weight: float) -> dict[str, Field]:
        names = [name for name in self.variables if self._steps(name)]
        tallies = {}
        if len(self.large):
            sizes = {name: len(self.large) * self._steps(name) for name in names}
            tallies = {name: tally_for(self.parameters[name], sizes[name]) for name in names}
            for stencil in stencils(self.zones[self.large], self.layout):
                self._add_stencil(stencil, tallies, pooled=False)
        return {name: self._field(name, tallies.pop(name, None)) for name in self.variables}

    def _field(self, name: str, tally: Tally | None) -> Field:
        variable, parameter, axes = self.variables[name], self.parameters[name], self.axes[name]
        if not self._steps(name):
            return Field(parameter, (), np.full(len(self.zones), np.nan, variable.packing.dtype))
        values = np.moveaxis(self.picks.read(variable, axes), -1, 0)
        if tally is not None:
            values[self.large] = tally.result().reshape(-1, *values.shape[1:])
            parameter = as_mean(parameter)
        scalars = {axis.name for axis in variable.axes if is_scalar(axis)}
        return Field(parameter, tuple(axes), values, frozenset(scalars))

    def pool(self, tallies: Mapping[str, Tally]) -> None:
        tallies = {name: tallies[name] for name in self.variables if self._steps(name)}
        small = np.flatnonzero(self.picks.cells >= 0)
        if len(small):
            stencil = Stencil(small, self.under[small], np.ones(len(small)))
            self._add_stencil(stencil, tallies, pooled=True, finish=False)
        if len(self.large) and tallies:
            for stencil in stencils(self.zones[self.large], self.layout):
                self._add_stencil(
                    stencil._replace(owners=self.large[stencil.owners]), tallies, True
                )

    def _add_stencil(
        self, stencil: Stencil, tallies: Mapping[str, Tally], pooled: bool, finish: bool = True
    ) -> None:
        picks, owners = Picks(stencil.cells), stencil.owners.astype(np.intp)
        for name, tally in tallies.items():
            axes = self.axes[name]
            sizes, stride = [len(axis) for axis in axes], 1 if pooled else self._steps(name)
            steps = np.arange(self._steps(name)).reshape(*sizes, 1) % stride
            for batch in batches(sizes, BLOCK // 4 // len(owners)):
                part = [axis.take(cut) for axis, cut in zip(axes, batch, strict=True)]
                values = picks.read(self.variables[name], part)
                tally.add(owners * stride + steps[batch], values, stencil.weights)
            if finish:
                tally.finish_below(int(owners[-1]) * stride)


def _column(variable: Variable, axes: list[Axis]) -> int:
    """The values decoded for each cell of a region that fills its chunks."""
    corner = [np.zeros(1, int)] * len(variable.layout.shape)
    tile = math.prod(variable.chunks[len(axes) :]) if variable.chunks else 1
    return variable.decoded([*(axis.positions for axis in axes), *corner]) // tile
