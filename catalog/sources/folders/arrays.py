"""Reading one parameter from the many files that hold it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from catalog.sampling.axes import TimeAxis, covered
from catalog.sampling.variable import Array, Index, Variable
from catalog.sources.folders.members import Stored
from catalog.sources.folders.plans import JoinPlan
from catalog.storage.paths import digest


class Part(NamedTuple):
    """What one file adds to a read."""

    number: int
    """Of its piece in the plan."""
    stored: Stored
    targets: list[np.ndarray]
    """Where its values go in the answer, along time and each other dimension."""
    steps: np.ndarray
    positions: Index


class JoinedArray(Array):
    """Time, if there is any, then the other axes, then cells. Its values are already unpacked."""

    stride = 1.0
    """Each file is read from its own overviews for this stride, if it is more than 1."""

    def __init__(self, like: Variable, plan: JoinPlan) -> None:
        self.like, self.plan = like, plan
        self.versioned = all(piece.member.summary["versioned"] for piece in plan.pieces)
        self.dtype = np.dtype("f8" if any(piece.facts["double"] for piece in plan.pieces) else "f4")
        self.timed = plan.time is not None
        times = () if plan.time is None else (len(plan.time),)
        self.shape = (*times, *plan.shape)
        if like.chunks:
            of_axes = zip(like.axes, like.chunks, strict=False)
            own = [size for axis, size in of_axes if not isinstance(axis, TimeAxis)]
            own += like.chunks[len(like.axes) :]
            self.chunks = (*[1] * (len(self.shape) - len(own)), *own)

    def _parts(self, index: Index) -> Iterator[Part]:
        """Yield the files that hold some of these positions, in the order in which they count."""
        plan = self.plan
        times = index[0] if self.timed else np.zeros(1, int)
        rest = index[self.timed :]
        rows = covered(len(plan.owners), plan.first_rows[times], plan.first_rows[times + 1])
        if plan.boxes is not None:
            for dimension, positions in enumerate(rest):
                ends = np.searchsorted(positions, plan.boxes[plan.owners[rows], dimension])
                rows = rows[ends[:, 0] < ends[:, 1]]
        if not len(rows):
            return
        rows = rows[np.argsort(plan.owners[rows], kind="stable")]
        targets, steps = np.searchsorted(times, plan.moments[rows]), plan.steps[rows]
        owners, starts = np.unique(plan.owners[rows], return_index=True)
        for number, start, stop in zip(owners.tolist(), starts, [*starts[1:], None], strict=True):
            if located := self._locate(number, rest):
                piece = plan.pieces[number]
                stored = piece.member.stored(piece.name, self.like)
                if self.stride > 1:
                    stored = stored.coarser(self.stride)
                places, own = located
                yield Part(number, stored, [targets[start:stop], *places], steps[start:stop], own)

    def _locate(self, number: int, index: Index) -> tuple[list[np.ndarray], Index] | None:
        """Return which of the positions a piece holds, and what it calls them."""
        if self.plan.boxes is None:
            return [], index
        places, own = [], []
        for placing, positions in zip(self.plan.placings[number], index, strict=True):
            inside = np.arange(*np.searchsorted(positions, [placing.start, placing.stop]))
            found = placing.own[positions[inside] - placing.start]
            if not (found >= 0).any():
                return None
            places.append(inside[found >= 0])
            own.append(found[found >= 0])
        # An axis that comes from the names of files is in none of them.
        return places, own[self.plan.named_axes :]

    def read(self, index: Index) -> np.ndarray:
        shape = [len(positions) for positions in index]
        if not self.timed:
            shape.insert(0, 1)
        whole_maps = self.plan.boxes is None
        values = np.empty(shape, self.dtype) if whole_maps else np.full(shape, np.nan, self.dtype)
        for part in self._parts(index):
            found = part.stored.read(part.steps, part.positions)
            if codes := self.plan.recodings.get(part.number):
                found = _recoded(found, codes)
            if whole_maps:
                values[part.targets[0]] = found
                continue
            found = found.reshape(-1, *map(len, part.targets[1:]))
            where = _block(part.targets)
            # Where tiles overlap, a gap in one does not hide the other's value.
            values[where] = np.where(np.isnan(found), values[where], found)
        return values if self.timed else values[0]

    def coarser(self, stride: float) -> Array:
        array = self.like.array.coarser(stride)
        if array is self.like.array:
            return self
        coarse = type(self)(replace(self.like, array=array), self.plan)
        coarse.stride, coarse.thinning = stride, array.thinning
        return coarse

    def written(self, index: Index) -> int:
        if self.versioned:
            return 0
        parts = self._parts(index)
        return max((part.stored.written(part.steps, part.positions) for part in parts), default=0)

    def origins(self, dimension: int) -> list[str] | None:
        if not self.versioned:
            return None
        plan = self.plan
        pieces = [self._origin_of(number) for number in range(len(plan.pieces))]
        if not self.timed:
            whole = digest(pieces)
            return [f"{whole}-{position}" for position in range(self.shape[dimension])]
        owners, steps = plan.owners.tolist(), plan.steps.tolist()
        rows = [(pieces[owner], step) for owner, step in zip(owners, steps, strict=True)]
        return [digest(rows[start:stop]) for start, stop in pairwise(plan.first_rows.tolist())]

    def _origin_of(self, number: int) -> str:
        """Return text that changes with a piece's values, and with where they are placed."""
        plan, piece = self.plan, self.plan.pieces[number]
        placings = plan.placings[number] if plan.placings else []
        # A field with no time, which every file repeats, is known by its values.
        version = piece.facts.get("values") or [piece.member.name, piece.member.stamp]
        return digest(
            version,
            piece.name,
            dict(piece.member.options),
            [(placing.start, placing.own.tolist()) for placing in placings],
            str(plan.recodings.get(number)),
        )


def _block(targets: list[np.ndarray]) -> tuple:
    """Return the index of every combination of some ascending positions. Slices are faster."""
    if all(positions[-1] - positions[0] + 1 == len(positions) for positions in targets):
        return tuple(slice(positions[0], positions[-1] + 1) for positions in targets)
    return np.ix_(*targets)


def _recoded(values: np.ndarray, codes: dict[int, float]) -> np.ndarray:
    recoded = values.copy()
    for old, new in codes.items():
        recoded[values == old] = new
    return recoded
