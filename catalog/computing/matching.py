"""How parameters that differ in their axes meet in a filter or a formula.

Axes of one name are matched by their values, and a step that a parameter lacks is a gap. An axis
that only says where a whole parameter lies, such as a height of 2 m, is ignored.
"""

from collections.abc import Sequence

import numpy as np

from catalog.sampling.axes import TIME, Axis


def is_scalar(axis: Axis) -> bool:
    """Whether a parameter's axis, before any selection, only says where the parameter lies."""
    return len(axis) == 1 and axis.name != TIME


def union(coordinates: Sequence[np.ndarray]) -> np.ndarray:
    first = coordinates[0]
    if all(np.array_equal(first, other) for other in coordinates):
        return first
    return np.unique(np.concatenate(coordinates))


def places(values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the index of each wanted value among the values, or -1."""
    if not len(values) or (values.dtype.kind == "U") != (wanted.dtype.kind == "U"):
        return np.full(len(wanted), -1)
    order = np.argsort(values, kind="stable")
    found = order[np.searchsorted(values, wanted, sorter=order).clip(max=len(values) - 1)]
    return np.where(values[found] == wanted, found, -1)
