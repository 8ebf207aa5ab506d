"""Arrays that are already in memory, and picking from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from catalog.sampling.variable import Array, Index

Selector = slice | np.ndarray


def selector(positions: np.ndarray, origin: int = 0) -> Selector:
    """Ascending positions counted from an origin; a slice if they have no gaps."""
    first, last = int(positions[0]) - origin, int(positions[-1]) - origin
    return slice(first, last + 1) if last - first + 1 == len(positions) else positions - origin


def pick(block: np.ndarray, selectors: Sequence[Selector]) -> np.ndarray:
    """Every combination of the selectors, which apply to the last dimensions. It may be a view."""
    slices: Any = (..., *(s if isinstance(s, slice) else slice(None) for s in selectors))
    block = block[slices]
    for dimension, positions in enumerate(selectors, block.ndim - len(selectors)):
        if not isinstance(positions, slice):
            # Unlike `take`, an index does not first copy a block that has gaps.
            index: Any = (*[slice(None)] * dimension, positions)
            block = block[index]
    return block


class MemoryArray(Array):
    def __init__(self, values: np.ndarray) -> None:
        self.values, self.shape = values, values.shape
        self.dtype = values.dtype if values.dtype.isnative else values.dtype.newbyteorder("=")

    def read(self, index: Index) -> np.ndarray:
        return pick(self.values, [selector(positions) for positions in index]).astype(self.dtype)
