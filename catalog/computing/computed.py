"""Gridded variables whose cells are computed from those of others as they are read."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from catalog.computing.matching import is_scalar, places
from catalog.sampling.axes import Axis
from catalog.sampling.cells import Picks
from catalog.sampling.layouts import Layout
from catalog.sampling.packing import Packing
from catalog.sampling.plan import make_plan
from catalog.sampling.query import Query
from catalog.sampling.sample import ParameterInfo, Sample
from catalog.sampling.source import Plan, Source
from catalog.sampling.variable import Array, Index, Variable
from catalog.sampling.wrappers import CuratedSource, SourceWrapper

Variables = Mapping[str, Variable]


def flat_cells(layout: Layout, index: Index) -> np.ndarray:
    """Return the cells that an index holds, in its shape."""
    return np.ravel_multi_index(np.ix_(*index[-len(layout.shape) :]), layout.shape)


class Aligned:
    """A variable as seen from other axes and another layout, whose cells take its nearest."""

    def __init__(self, variable: Variable, layout: Layout, axes: Sequence[Axis]) -> None:
        """The axes must include all the variable's but its scalar ones."""
        self.variable, self.layout, self.axes = variable, layout, axes
        named = {axis.name: dimension for dimension, axis in enumerate(axes)}
        self.dimensions = [None if is_scalar(own) else named[own.name] for own in variable.axes]

    @cached_property
    def _tables(self) -> list[np.ndarray | None]:
        """For each of the variable's axes: which of its steps is at each position, or -1."""
        tables: list[np.ndarray | None] = []
        for own, dimension in zip(self.variable.axes, self.dimensions, strict=True):
            if dimension is None or own is self.axes[dimension]:
                tables.append(None)
                continue
            axis = self.axes[dimension]
            found = places(own.values, axis.values)
            table = np.full(axis.positions.max(initial=0) + 1, -1)
            table[axis.positions] = np.where(found < 0, -1, own.positions[found])
            tables.append(table)
        return tables

    def _steps(self, index: Index) -> tuple[list[np.ndarray], dict[int, np.ndarray]]:
        """Return the positions to read on each of its axes, and those that it lacks."""
        steps, lacking = [], {}
        for number, own in enumerate(self.variable.axes):
            dimension, table = self.dimensions[number], self._tables[number]
            positions = own.positions if dimension is None else index[dimension]
            if table is not None:
                positions = table[positions]
                lacking[number] = positions < 0
                positions = np.where(positions < 0, max(positions.max(), 0), positions)
            steps.append(positions)
        return steps, lacking

    def _picks(self, index: Index, steps: Index) -> tuple[Picks, list[Axis]]:
        centres = self.layout.centres(flat_cells(self.layout, index).ravel())
        pairs = zip(self.variable.axes, steps, strict=True)
        axes = [Axis(axis.name, positions, positions) for axis, positions in pairs]
        return Picks(self.variable.layout.locate(*centres)), axes

    def own_index(self, index: Index) -> tuple[Variable, Index]:
        """Return the copy to read and where. On another layout the cells are an estimate."""
        cells = list(index[len(self.axes) :])
        if self.variable.layout is not self.layout:
            share = math.prod(map(len, cells)) / math.prod(self.layout.shape)
            shape = self.variable.layout.shape
            cells = [np.arange(math.ceil(size * share ** (1 / len(shape)))) for size in shape]
        own = [*self._steps(index)[0], *cells]
        return self.variable.cheapest(lambda stored: stored.effort(own)), own

    def read(self, index: Index) -> np.ndarray:
        """Return values that broadcast to the index's shape."""
        steps, lacking = self._steps(index)
        cells = [len(positions) for positions in index[len(self.axes) :]]
        if self.variable.layout is self.layout:
            variable, own = self.own_index(index)
            values = variable.read(own)
        else:
            picks, axes = self._picks(index, steps)
            values = picks.read(self.variable, axes).reshape(*map(len, steps), *cells)
        for number, absent in lacking.items():
            np.moveaxis(values, number, 0)[absent] = np.nan
        kept = [dimension for dimension in self.dimensions if dimension is not None]
        values = values.reshape(*(len(index[dimension]) for dimension in kept), *cells)
        values = values.transpose(*np.argsort(kept), *range(len(kept), values.ndim))
        return values.reshape(
            *(len(index[d]) if d in kept else 1 for d in range(len(self.axes))), *cells
        )

    @property
    def chunks(self) -> tuple[int, ...] | None:
        chunks = self.variable.chunks
        if chunks is None or self.variable.layout is not self.layout:
            return None
        own = dict(zip(self.dimensions, chunks, strict=False))
        return (*(own.get(d, 1) for d in range(len(self.axes))), *chunks[len(self.dimensions) :])


class ComputedArray(Array):
    """Its dimensions are its axes and then its layout's. Its cost is that of its inputs."""

    computed = True

    def __init__(self, layout: Layout, axes: Sequence[Axis], inputs: Sequence[Aligned]) -> None:
        self.layout, self.axes, self.inputs = layout, tuple(axes), inputs
        self.shape = (*(int(axis.positions.max()) + 1 for axis in axes), *layout.shape)
        self.dtype = np.result_type(np.float32, *(i.variable.packing.dtype for i in inputs))
        self.fan_in = max(sum(found.variable.array.fan_in for found in inputs), 1)
        if chunks := next(filter(None, (found.chunks for found in inputs)), None):
            self.chunks = (*chunks[: len(axes)], *chunks[-len(layout.shape) :])

    @abstractmethod
    def compute(self, index: Index) -> np.ndarray:
        """Return values that broadcast to the index's shape."""

    def needed(self, index: Index) -> Index:
        """Return the index at which the inputs are read."""
        return index

    def read(self, index: Index) -> np.ndarray:
        values, shape = self.compute(index), tuple(map(len, index))
        if values.shape != shape:
            values = np.broadcast_to(values, shape).copy()
        return values.astype(self.dtype, copy=False)

    def _reads(self, index: Index) -> list[tuple[Variable, Index]]:
        needed = self.needed(index)
        return [found.own_index(needed) for found in self.inputs]

    def decoded(self, index: Index) -> int:
        return sum(variable.decoded(own) for variable, own in self._reads(index))

    def effort(self, index: Index) -> float:
        return sum(variable.effort(own) for variable, own in self._reads(index))

    def written(self, index: Index) -> int:
        return max((variable.written(own) for variable, own in self._reads(index)), default=0)

    def coarser(self, stride: float) -> Array:
        coarse = copy.copy(self)
        coarse.inputs = [
            Aligned(found.variable.coarser(stride), found.layout, found.axes)
            if found.variable.layout is self.layout
            else found
            for found in self.inputs
        ]
        return coarse

    def variable(self, parameter: ParameterInfo) -> Variable:
        dimensions = tuple(range(len(self.shape)))
        return Variable(parameter, self.layout, self.axes, self, dimensions, Packing(self.dtype))


class Combined(ComputedArray):
    """Each cell is a function of the same cell of some variables."""

    def __init__(
        self,
        layout: Layout,
        axes: Sequence[Axis],
        variables: Sequence[Variable],
        function: Callable[..., np.ndarray],
    ) -> None:
        super().__init__(layout, axes, [Aligned(variable, layout, axes) for variable in variables])
        self.function = function

    def compute(self, index: Index) -> np.ndarray:
        return self.function(*(found.read(index) for found in self.inputs))


class _Substitute(SourceWrapper):
    """Stands in for the stored data, so that a plan reads other variables."""

    def __init__(self, inner: Source, variables: Variables) -> None:
        super().__init__(inner)
        self.variables = variables

    @property
    def stored(self) -> Source:
        return self


@dataclass
class ComputedPlan(Plan):
    """A plan of computed variables. It makes them again from whichever source it is run on."""

    inner: Plan
    make: Callable[[Source], Variables]

    def __post_init__(self) -> None:
        self.cost = self.inner.cost

    @classmethod
    def of(
        cls, source: Source, query: Query, variables: Variables, make: Callable[[Source], Variables]
    ) -> "ComputedPlan":
        """`make` must pickle, and give these variables when it is handed the stored data."""
        query = replace(query, parameters=tuple(variables))
        return cls(make_plan(_Substitute(source, variables), query), make)  # type: ignore[arg-type]

    @property
    def frames(self) -> list[Sample]:
        return self.inner.frames

    def run(self, source: Source) -> list[Sample]:
        return self.inner.run(_Substitute(source, self.make(source.stored)))

    def split(self, most: int) -> Iterator[Plan]:
        return (ComputedPlan(part, self.make) for part in self.inner.split(most))


def plan_variables(source: Source, query: Query) -> ComputedPlan:
    """Plan a query on the variables that a wrapper gives, instead of the stored ones."""
    variables = {name: source.variable(name) for name in query.parameters}
    make = partial(_variables, source.rewrap, query.parameters)
    return ComputedPlan.of(source, query, variables, make)


def _variables(
    rewrap: Callable[[Source], Source], names: Sequence[str], stored: Source
) -> Variables:
    source = rewrap(stored)
    return {name: source.variable(name) for name in names}


class CorrectedSource(CuratedSource):
    """Also interpolates as the curator's words imply, where they make a parameter a direction."""

    def plan(self, query: Query) -> Plan:
        if query.linear and self.gridded:
            for name in self.edits.keys() & query.parameters:
                if self.parameters[name].is_direction != self.inner.parameters[name].is_direction:
                    return plan_variables(self, query)
        return super().plan(query)
