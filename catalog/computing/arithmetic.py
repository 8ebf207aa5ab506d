"""Evaluating a formula's tree on arrays."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from catalog.computing.digits import BLOCK, rounded, widened
from catalog.computing.formulas import Node
from catalog.sampling.cells import batches


def _add(a: Any, b: Any) -> Any:
    return rounded(a + b, np.abs(a) + np.abs(b))


def _direction(u: Any, v: Any, grid_north: Any = 0.0) -> Any:
    """Where the wind comes from, clockwise from true north. A calm has no direction."""
    degrees = np.round(np.degrees(np.arctan2(-u, -v)) + grid_north, 10) % 360
    return np.where((u == 0) & (v == 0), np.nan, degrees)


def _relative_humidity(t: Any, dewpoint: Any) -> Any:
    """Over water, from °C, by the Magnus formula with Alduchov and Eskridge's constants."""
    return 100 * np.exp(17.625 * (dewpoint / (243.04 + dewpoint) - t / (243.04 + t)))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _add,
    "-": lambda a, b: _add(a, -b),
    "*": np.multiply,
    "/": np.divide,
    # NumPy says that NaN ** 0 is 1, but a gap stays a gap.
    "**": lambda a, b: np.where(np.isnan(a + b), np.nan, np.power(a, b)),
    "negative": np.negative,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "speed": lambda u, v: np.sqrt(u * u + v * v),
    "direction": _direction,
    "relative_humidity": _relative_humidity,
}


def value_of(node: Node, values: Mapping[str, np.ndarray]) -> Any:
    if node.operation == "number":
        return np.float64(node.numbers[0])
    if node.operation == "parameter":
        return values[node.name]
    arguments = [value_of(argument, values) for argument in node.arguments]
    if node.operation == "convert":
        scale, offset = node.numbers
        return _add(arguments[0] * scale, offset)
    return OPERATIONS[node.operation](*arguments)


def evaluate(node: Node, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """Compute from arrays that broadcast together. What is no finite number is a gap."""
    arrays = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
    result = np.empty(next(iter(arrays.values())).shape, np.result_type(*arrays.values()))
    with np.errstate(all="ignore"):
        for block in batches(result.shape, BLOCK):
            found = value_of(node, {name: widened(a[block]) for name, a in arrays.items()})
            if result.dtype == np.float64:
                found = rounded(found, np.abs(found))
            result[block] = found
    result[np.isinf(result)] = np.nan
    return result
