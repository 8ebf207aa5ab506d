"""A source of gridded variables, and the names that requests use for their axes."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import shapely

from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84
from catalog.sampling.layouts import Layout
from catalog.sampling.plan import GridPlan, make_plan
from catalog.sampling.query import Query
from catalog.sampling.source import Metadata, Source
from catalog.sampling.variable import Variable

RESERVED = re.compile(
    r"[xyztf]|coords|bbox|datetime|time|crs|limit|offset|method|m(in|ax)z|outputformat"
    r"|parameter[-_]?names?|within|(within|width|height)-?units|resolution-?[xyz]"
    r"|corridor-?(z|[wW]idth|[hH]eight)"
)
"""Standard query parameters and their aliases, which a custom dimension cannot be named."""


class GridSource(Source):
    gridded = True
    opener: "Callable[[], GridSource] | None" = None
    fingerprint: Callable[[], str]
    """Returns text that changes with its files' metadata. The reader that opens it sets this."""

    def __init__(
        self,
        variables: Iterable[Variable],
        metadata: Metadata | None = None,
        warnings: Iterable[str] = (),
    ) -> None:
        """Variables that share a layout or an axis must share the object, to share a Sample."""
        self.variables = {v.parameter.name: v for v in _name_axes(list(variables))}
        self.parameters = {name: v.parameter for name, v in self.variables.items()}
        self.metadata, self.warnings = metadata or Metadata(), tuple(warnings)
        self.layouts: list[Layout] = list({v.layout: None for v in self.variables.values()})
        self.crs = next((layout.crs for layout in self.layouts if layout.crs != CRS84), CRS84)
        named: dict[str, list[Axis]] = {}
        for axis in {axis: None for v in self.variables.values() for axis in v.axes}:
            named.setdefault(axis.name, []).append(axis)
        self.axes = {name: first.union(rest) for name, (first, *rest) in named.items()}
        self.watchers: list[Callable[[], bool]] = []
        """Each says whether some file has changed since it was opened."""

    @cached_property
    def bounds(self) -> Bounds:  # type: ignore[override]
        return Bounds.union(layout.bounds for layout in self.layouts)

    @cached_property
    def footprint(self) -> shapely.Geometry:
        return shapely.union_all([layout.footprint for layout in self.layouts])

    @cached_property
    def spacing(self) -> float:  # type: ignore[override]
        return min(layout.spacing for layout in self.layouts)

    def footprints(self, query: Query) -> list[shapely.Geometry]:
        layouts = {}
        for variable in map(self.variable, query.parameters):
            if all(len(query.select(axis)) for axis in variable.axes):
                layouts[variable.layout] = variable.layout.footprint
        return list(layouts.values())

    def steps(self, name: str) -> int:
        return math.prod(map(len, self.variables[name].axes))

    def variable(self, name: str) -> Variable:
        return self.variables[name]

    def plan(self, query: Query) -> GridPlan:
        return make_plan(self, query)

    def changed(self) -> bool:
        return any(changed() for changed in self.watchers)


def _family(axis: Axis) -> tuple[str, str]:
    """Single heights, such as 2 m and 10 m, are levels of one axis whatever they are named."""
    return (axis.standard_name if len(axis) == 1 and axis.standard_name else axis.name), axis.units


def _name_axes(variables: Sequence[Variable]) -> list[Variable]:
    """Name the time axes `t` and the commonest vertical axis `z`, and put those two last."""
    vertical = [axis for v in variables for axis in v.axes if axis.positive]
    several = [axis for axis in vertical if len(axis) > 1]
    commonest = Counter(map(_family, several or vertical)).most_common(1)
    main = [axis for axis in vertical if _family(axis) == commonest[0][0]]
    # One level of the same quantity belongs with them, such as wind at 850 hPa alone.
    kinds = {
        (name, axis.units) for axis in main for name in (axis.name, axis.standard_name) if name
    }
    single = (axis for axis in vertical if len(axis) == 1)
    levels = {*main, *(a for a in single if kinds & {_family(a), (a.name, a.units)})}
    renamed: dict[Axis, Axis] = {}

    def rename(axis: Axis, taken: list[str]) -> Axis:
        if isinstance(axis, TimeAxis):
            name = TIME
        elif axis in levels and LEVEL not in taken:
            name = LEVEL
        else:
            name = f"dim-{axis.name}" if RESERVED.fullmatch(axis.name) else axis.name
        taken.append(name)
        if axis not in renamed or renamed[axis].name != name:
            renamed[axis] = replace(axis, name=name, label=axis.label or axis.name)
        return renamed[axis]

    result = []
    for variable in variables:
        taken: list[str] = []
        axes = [rename(axis, taken) for axis in variable.axes]
        order = sorted(range(len(axes)), key=lambda i: {TIME: 1, LEVEL: 2}.get(axes[i].name, 0))
        dimensions = (*(variable.dimensions[i] for i in order), *variable.dimensions[len(axes) :])
        result.append(replace(variable, axes=tuple(axes[i] for i in order), dimensions=dimensions))
    return result
