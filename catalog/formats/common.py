"""What several writers need."""

import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from hashlib import blake2b
from itertools import chain, count
from pathlib import Path

import numpy as np

from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.cells import batches
from catalog.sampling.sample import Kind, Sample
from ogcapi.bodies import PIECE, FileBody

INT32_GAP = -(2**31) + 1
"""NetCDF's default fill value for the type."""
SLAB = 2**20
"""How many values are converted at once."""


def unused(taken: set[str], *choices: str, fold: bool = False) -> str:
    """Take the first name that is free, else the first with a number. `fold` ignores case."""
    lower = {name.lower() for name in taken} if fold else set()
    names = chain(choices, (f"{choices[0]}_{number}" for number in count(2)))
    name = next(name for name in names if name not in taken and name.lower() not in lower)
    taken.add(name)
    return name


def slabs(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    return batches(shape, SLAB) if math.prod(shape) else iter(())


def fits_int32(values: np.ndarray) -> bool:
    """Whether all but the gaps are whole numbers that the type can hold."""
    for slab in slabs(values.shape):
        part = values[slab]
        if ((np.abs(part) >= -INT32_GAP) | (np.abs(part - np.round(part)) > 0)).any():
            return False
    return True


def as_int32(values: np.ndarray) -> np.ndarray:
    gaps = np.isnan(values)
    whole = np.where(gaps, 0, values).astype(np.int32)
    whole[gaps] = INT32_GAP
    return whole


def owners(sample: Sample, cells: np.ndarray) -> np.ndarray:
    """Which of a Sample's `ids` each of these cells belongs to."""
    if sample.kind is Kind.POSITIONS:
        return cells
    return np.searchsorted(sample.starts, cells, "right") - 1


def digest(*arrays: np.ndarray) -> bytes:
    hashed = blake2b(digest_size=16)
    for array in arrays:
        plain = array.astype(str) if array.dtype == object else array
        hashed.update(np.ascontiguousarray(plain).data)
    return hashed.digest()


def axis_digest(axis: Axis) -> bytes:
    """Sums over one hour and over three may end at the same times, and are still two axes."""
    if isinstance(axis, TimeAxis) and axis.bounds is not None:
        return digest(axis.values, axis.bounds)
    return digest(axis.values)


def cells_digest(sample: Sample) -> bytes:
    """Return bytes that are the same for Samples with the same cells."""
    cells = digest(sample.x, sample.y, sample.starts, np.array(sample.ids, str))
    return b"".join([cells, *map(axis_digest, sample.along)])


def through_file(save: Callable[[Path], None]) -> bytes | Iterator[bytes]:
    """The body that a library writes to a file, which keeps a large one out of memory."""
    folder = Path(tempfile.mkdtemp(prefix="ogcapi-"))
    try:
        save(path := folder / "answer")
        if path.stat().st_size < PIECE:
            return path.read_bytes()
        # An open file outlives its name, so nothing is left behind if the client goes away.
        return FileBody(path.open("rb"))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
