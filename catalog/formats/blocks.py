"""Putting the blocks of a job's answer together again, for formats that need whole arrays."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from catalog.formats.common import cells_digest
from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.sample import Sample


def rejoined(blocks: Sequence[Sample], folder: Path) -> Iterator[Sample]:
    """Yield the Samples that the blocks were cut from. Their values lie in files in `folder`."""
    # Only the axes are kept, so that one block's values are in memory at a time.
    found = [(_identity(block), number, block.axes) for number, block in enumerate(blocks)]
    for _, group in groupby(found, key=lambda entry: entry[0]):
        _, numbers, axes = zip(*group, strict=True)
        if len(numbers) == 1 or not axes[0]:
            yield from (blocks[number] for number in numbers)
            continue
        whole = tuple(map(joined_axis, zip(*axes, strict=True)))
        sample = replace(blocks[numbers[0]], axes=whole, passing=None)
        sample = replace(sample, values=_on_disk(sample, folder))
        for number in numbers:
            block = blocks[number]
            place = np.ix_(*map(positions_on, whole, block.axes))
            for name, values in block.values.items():
                sample.values[name][place] = values
        yield sample


def _identity(block: Sample) -> tuple:
    return cells_digest(block), tuple(block.parameters), tuple(axis.name for axis in block.axes)


def _on_disk(sample: Sample, folder: Path) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    for name, values in sample.values.items():
        # The mapping outlives the file object, and the room is freed with it.
        with tempfile.TemporaryFile(dir=folder) as file:
            arrays[name] = np.asarray(np.memmap(file, values.dtype, "w+", shape=sample.shape))
    return arrays


def joined_axis(parts: Sequence[Axis]) -> Axis:
    """Return an axis with each value of the parts once, in the order in which they first come."""
    values = np.concatenate([part.values for part in parts])
    firsts = np.sort(np.unique(values, return_index=True)[1])
    joined = replace(parts[0], values=values[firsts], positions=np.arange(len(firsts)))
    if isinstance(joined, TimeAxis):
        bounds = [p.bounds for p in parts if isinstance(p, TimeAxis) and p.bounds is not None]
        known = np.concatenate(bounds)[firsts] if len(bounds) == len(parts) else None
        return replace(joined, bounds=known)
    return joined


def positions_on(whole: Axis, part: Axis) -> np.ndarray:
    """Return where each of a part's values is on the axis that it was joined into."""
    return whole.order[np.searchsorted(whole.ascending, part.values)]
