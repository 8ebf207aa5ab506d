"""Sources in memory, and short ways to query any source."""

import numpy as np

from catalog.sampling.axes import Axis, Span, TimeAxis
from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import Rectilinear
from catalog.sampling.packing import Packing
from catalog.sampling.query import Query
from catalog.sampling.sample import Kind, ParameterInfo
from catalog.sampling.shapes import Box, Points
from catalog.sampling.variable import Variable
from catalog.storage.arrays.memory import MemoryArray
from ogcapi.times import Interval, parse_instant
from tests.files import numbered

GLOBE = Box(-180, -90, 180, 90)


def times(*texts, **keywords):
    return TimeAxis("time", np.array(texts, "datetime64[us]").astype(np.int64), **keywords)


def levels(*values, name="level", units="hPa"):
    return Axis(name, np.array(values), units=units, positive="down")


def variable(layout, *axes, name="v", values=None, **parameter):
    """By default each value is its own flat index."""
    shape = (*map(len, axes), *layout.shape)
    values = numbered(*shape, dtype="f8") if values is None else np.array(values, "f8")
    array, dimensions = MemoryArray(values.reshape(shape)), tuple(range(len(shape)))
    parameter = ParameterInfo(name, **parameter)
    return Variable(parameter, layout, axes, array, dimensions, Packing(values.dtype))


def grid(lon, lat, *axes, **keywords):
    return GridSource([variable(Rectilinear(np.array(lon), np.array(lat)), *axes, **keywords)])


def points(*pairs, kind=Points, **keywords):
    arrays = {name: np.array(values) for name, values in keywords.items() if name != "crs"}
    return kind(*np.array(pairs, float).T, **keywords | arrays)


def interval(text):
    start, _, end = text.partition("/")
    first = None if start == ".." else parse_instant(start)[0]
    return Interval(first, None if end == ".." else parse_instant(end or start)[1])


def query(source, shape, when=None, names=None, spans=None, **keywords):
    """`when` is a `datetime` list. A span is one value or a pair."""
    chosen = {
        name: tuple(Span(*one) if isinstance(one, tuple) else Span(one, one) for one in wanted)
        for name, wanted in (spans or {}).items()
    }
    intervals = when and tuple(map(interval, when.split(",")))
    return Query(shape, tuple(names or source.parameters), intervals, chosen, **keywords)


def ask(source, shape, *args, **keywords):
    return source.plan(query(source, shape, *args, **keywords)).run(source)


def one(source, shape, *args, **keywords):
    (sample,) = ask(source, shape, *args, **keywords)
    return sample


def values_of(source, shape, *args, **keywords):
    """Those of the only parameter, flat, with None for a gap."""
    (values,) = one(source, shape, *args, **keywords).values.values()
    return [None if np.isnan(value) else value for value in values.ravel().tolist()]


def cells_of(samples):
    """Sorted values and their x and y, for a source whose only values number its cells."""
    if not samples:
        return []
    (sample,) = samples
    x, y = np.meshgrid(sample.x, sample.y) if sample.kind is Kind.GRID else (sample.x, sample.y)
    values = sample.values["v"]
    found = ~np.isnan(values)
    return sorted(zip(values[found].astype(int).tolist(), x[found], y[found], strict=True))
