"""A variable's packing, from its attributes."""

from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from catalog.sampling.packing import Packing

if TYPE_CHECKING:
    from catalog.sources.cf.datasets import RawVariable

NETCDF_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
"""The NetCDF user guide assumes none for bytes, all of whose values may be needed."""


def netcdf_fill(dtype: np.dtype) -> float | None:
    return NETCDF_FILLS.get(dtype.str[1:])


def numbers(value: Any) -> np.ndarray:
    """The numbers in an attribute, even if they were written as text; none if it has none."""
    if isinstance(value, str):
        value = [word.rstrip("fFdD") for word in value.replace(",", " ").split()]
    with suppress(TypeError, ValueError):
        array = np.ravel([] if value is None else value)
        return array if array.dtype.kind in "iuf" else array.astype(np.float64)
    return np.empty(0)


def as_stored(value: Any, dtype: np.dtype) -> list[Any]:
    """An attribute's numbers, with the sign and precision of the values they are compared to."""
    array = numbers(value)
    array = array[np.isfinite(array)]
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return array.astype(dtype).tolist()
    turn = 2 ** (8 * dtype.itemsize)
    low, high = (-turn // 2, 0) if dtype.kind == "u" else (turn // 2, turn)
    flipped = array.dtype.kind != dtype.kind and (dtype.kind == "u" or array.dtype.kind == "u")
    shift = turn if dtype.kind == "u" else -turn
    return [n + shift if flipped and low <= n < high else n for n in array.tolist()]


def _factor(value: Any, default: float) -> tuple[float, bool]:
    """A scale or offset as its writer meant it, and whether it was single precision."""
    array = numbers(value)
    if not len(array) or not np.isfinite(array[0]):
        return default, True
    number = float(array[0])
    with np.errstate(over="ignore"):
        short = float(str(np.float32(number)))
    # JSON has no types, so Zarr holds a float32 0.01 as 0.009999999776482582.
    widened = float(np.float32(short)) == number and _places(short) <= 6 < _places(number)
    single = array.dtype == np.float32 or widened
    return (short if single and _places(short) <= 9 else number), single


def _places(number: float) -> int:
    exponent = Decimal(repr(number)).normalize().as_tuple().exponent
    return max(-exponent, 0) if isinstance(exponent, int) else 0


def _limits(attrs: dict[str, Any], stored: np.dtype, scale: float, offset: float) -> list[Any]:
    given = numbers(attrs.get("valid_range"))
    ends = given if len(given) == 2 else [attrs.get("valid_min"), attrs.get("valid_max")]
    limits = [next(iter(as_stored(end, stored)), None) for end in ends]
    typed = [numbers(end) for end, limit in zip(ends, limits, strict=True) if limit is not None]
    if stored.kind in "iu" and scale and typed and all(end.dtype.kind == "f" for end in typed):
        # Float limits on packed integers are in physical units, if the packing can reach them.
        packed = [np.round((float(end[0]) - offset) / scale, 2) for end in typed]
        reach = np.iinfo(stored)
        if all(reach.min - 1 <= n <= reach.max + 1 for n in packed):
            limits = [None if limit is None else float(packed.pop(0)) for limit in limits]
            limits = limits[:: 1 if scale > 0 else -1]
    low, high = limits
    return [None, None] if low is not None and high is not None and low >= high else limits


def packing_of(variable: "RawVariable") -> Packing:
    attrs, stored, view = variable.attrs, variable.array.dtype, None
    sign = {"true": "u", "false": "i"}.get(variable.text("_Unsigned").lower())
    if stored.kind == "b":
        stored = view = np.dtype("u1")
    elif sign and stored.kind in "iu" and sign != stored.kind:
        stored = view = np.dtype(f"{sign}{stored.itemsize}")
    # Read with the other sign, the default fill is an ordinary value in the middle of the range.
    fill = attrs.get("_FillValue", variable.default_fill if view is None else None)
    missing = as_stored(fill, stored) + as_stored(attrs.get("missing_value"), stored)
    scale, single_scale = _factor(attrs.get("scale_factor"), 1.0)
    offset, single_offset = _factor(attrs.get("add_offset"), 0.0)
    scaled = scale != 1 or offset != 0
    narrow = stored.itemsize <= (4 if stored.kind == "f" else 2)
    single = narrow and (not scaled or (single_scale and single_offset))
    places = max(_places(scale), _places(offset))
    low, high = _limits(attrs, stored, scale, offset)
    return Packing(
        np.dtype("f4" if single else "f8"),
        view,
        tuple(dict.fromkeys(missing)),
        low,
        high,
        scale,
        offset,
        places if scaled and stored.kind != "f" and places <= 9 else None,
    )
