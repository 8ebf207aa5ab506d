from typing import NamedTuple

import numpy as np

from catalog.sampling.axes import decimal
from catalog.sampling.layouts import Layout
from catalog.sources.cf.datasets import Dataset, RawVariable


class Placement(NamedTuple):
    layout: Layout
    dims: tuple[str | None, ...]
    """The variable's dimension for each of the layout's; None where the coordinate is a scalar."""


def in_radians(coordinate: RawVariable) -> bool:
    return coordinate.text("units").lower() in ("rad", "radian", "radians")


def axis_dims(x: RawVariable, y: RawVariable) -> tuple[str | None, ...]:
    return tuple(axis.dims[0] if axis.dims else None for axis in (y, x))


def are_axes(x: RawVariable, y: RawVariable) -> bool:
    return len(x.dims) <= 1 and len(y.dims) <= 1 and not (x.dims and x.dims == y.dims)


def axis_values(
    dataset: Dataset, axis: RawVariable, factor: float = 1.0
) -> tuple[np.ndarray, np.ndarray | None]:
    """The centres along an axis, and their bounds if it has any."""

    def scaled(values: np.ndarray) -> np.ndarray:
        return values if factor == 1 else decimal(values) * factor

    bounds = dataset.bounds(axis)
    edges = scaled(np.atleast_2d(bounds.values())) if bounds else None
    return scaled(np.ravel(axis.values())), edges
