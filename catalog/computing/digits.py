"""Arithmetic that leaves no noise in the last digits of its results."""

from collections.abc import Callable

import numpy as np

BLOCK = 32_768
"""Values handled at once, so that the steps between stay in the processor's cache."""
POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(61)])


def by_blocks(function: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """Apply a function of single values to an array, and keep its shape and type."""
    flat = values.reshape(-1)
    result = np.empty_like(flat)
    with np.errstate(all="ignore"):
        for start in range(0, flat.size, BLOCK):
            result[start : start + BLOCK] = function(flat[start : start + BLOCK])
    return result.reshape(values.shape)


def _shift(magnitudes: np.ndarray, digits: int) -> np.ndarray:
    """The power of ten that moves so many significant digits before the decimal point."""
    with np.errstate(all="ignore"):
        places = (digits - 1 - np.floor(np.log10(magnitudes))).astype(np.intp)
    return POWERS_OF_TEN.take(places, mode="clip")


def rounded(values: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
    """Round float64 results to 14 digits of the numbers that they were computed from."""
    shift = _shift(magnitudes, 14)
    # Adding zero turns -0 into 0.
    return np.rint(values * shift) / shift + 0.0


def widened(values: np.ndarray) -> np.ndarray:
    """Return float64 values. A float32 becomes the short decimal that it is written as."""
    wide = values.astype(np.float64)
    if values.dtype != np.float32:
        return wide
    shift = _shift(np.abs(values), 7)
    result = wide
    for factor in shift * 10, shift:
        short = np.rint(wide * factor) / factor
        result = np.where(short.astype(np.float32) == values, short, result)
    return result
