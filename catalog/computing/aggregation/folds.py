"""Summarising along an axis whose values come block by block.

The result is cut into pages. A page is opened by the first block that touches it, and is handed
on when all its values have come, so only the open pages take memory.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from catalog.computing.aggregation.reductions import Values
from catalog.computing.aggregation.running import Summary
from catalog.computing.aggregation.stages import AxisStage, Block, cell_count
from catalog.sampling.cells import batch_shape
from catalog.sampling.sample import Sample

PAGE = 500_000
"""About how many values a page has of one parameter. It has at least one whole map."""

PageKey = tuple[int, ...]
"""A page's number along each axis."""


def _overlaps(edges: np.ndarray, cut: slice) -> list[tuple[int, slice, slice]]:
    """Return each page that a stretch of an axis touches, and their overlap in each of the two."""
    first, last = np.searchsorted(edges, [cut.start, cut.stop - 1], "right") - 1
    found = []
    for page in range(first, last + 1):
        start = int(edges[page])
        low, high = max(start, cut.start), min(int(edges[page + 1]), cut.stop)
        found.append(
            (page, slice(low - start, high - start), slice(low - cut.start, high - cut.start))
        )
    return found


def _edges(size: int, step: int) -> np.ndarray:
    return np.append(np.arange(0, size, step), size)


class Piece(NamedTuple):
    """What one block gives to one page."""

    page: PageKey
    maps: int
    """How many of the page's maps of input it stands for."""
    place: tuple[slice | np.ndarray, ...]
    """Where it goes in the page's arrays, which have the summarised axis last."""
    arrays: dict[str, Summary]
    """A summary for each output, or else each parameter's own values."""
    dtypes: dict[str, np.dtype]


@dataclass
class Page:
    missing: int
    """How many maps of input it still waits for."""
    shape: tuple[int, ...]
    arrays: dict[str, Summary] = field(default_factory=dict)


class Pages:
    """How a stage's result is cut into pages, and the blocks into pieces. It has no state."""

    def __init__(self, stage: AxisStage) -> None:
        self.stage, self.cells = stage, cell_count(stage.given)
        self.ranks = stage.reduction.ranks
        present = np.unique(stage.numbers)
        sizes = [len(axis) for axis in stage.given.axes]
        sizes[stage.dimension] = len(present)
        depth = len(stage.numbers) // len(present) if self.ranks else 1
        steps = batch_shape(sizes, PAGE // (self.cells * depth))
        self.edges = [_edges(size, step) for size, step in zip(sizes, steps, strict=True)]
        # An empty period shares the page of the one before, so that every page gets some block.
        starts = present[:: steps[stage.dimension]]
        self.edges[stage.dimension] = np.append(starts, stage.size)
        self.page_of = np.searchsorted(starts, stage.numbers, "right") - 1
        """The page of each position on the summarised axis."""
        self.order = np.argsort(self.page_of, kind="stable")
        self.firsts = np.searchsorted(self.page_of[self.order], np.arange(len(starts) + 1))

    def inputs(self, page: int) -> np.ndarray:
        """Return the ascending positions on the summarised axis that belong to a page."""
        return self.order[self.firsts[page] : self.firsts[page + 1]]

    def spans(self, key: PageKey) -> list[slice]:
        pairs = zip(self.edges, key, strict=True)
        return [slice(int(edges[page]), int(edges[page + 1])) for edges, page in pairs]

    def cut(self, block: Block) -> list[Piece]:
        stage, pieces = self.stage, []
        cuts = [block.index[axis.name] for axis in stage.given.axes]
        own, dimension = cuts[stage.dimension], stage.dimension
        others = [_overlaps(self.edges[d], cut) for d, cut in enumerate(cuts) if d != dimension]
        values = stage.axis_last(block.values)
        dtypes = {name: array.dtype for name, array in values.items()}
        for page in np.unique(self.page_of[own]).tolist():
            inputs = self.inputs(page)
            first, stop = np.searchsorted(inputs, [own.start, own.stop]).tolist()
            positions = inputs[first:stop]
            groups = stage.groups(positions, self.edges[dimension][page])
            along = slice(first, stop) if self.ranks else _as_slice(groups.numbers)
            taken = _as_slice(positions - own.start)
            for overlap in product(*others):
                key = [number for number, _, _ in overlap]
                key.insert(dimension, page)
                in_page = [cut for _, cut, _ in overlap]
                in_block = (*(cut for _, _, cut in overlap), slice(None), taken)
                part = {name: array[in_block] for name, array in values.items()}
                if self.ranks:
                    arrays = {name: [array] for name, array in part.items()}
                else:
                    arrays = stage.reduction.summarise(part, groups)
                maps = len(positions) * math.prod(cut.stop - cut.start for cut in in_page)
                place = (*in_page, slice(None), along)
                pieces.append(Piece(tuple(key), maps, place, arrays, dtypes))
        return pieces


def _as_slice(ascending: np.ndarray) -> slice | np.ndarray:
    """Return a slice for positions that follow each other, because a slice copies nothing."""
    first, last = int(ascending[0]), int(ascending[-1])
    return slice(first, last + 1) if last - first + 1 == len(ascending) else ascending


class Fold:
    """The open pages of one stage, during one run."""

    def __init__(self, pages: Pages) -> None:
        self.pages, self.stage = pages, pages.stage
        self.open: dict[PageKey, Page] = {}
        self.held = self.most_held = 0
        """How many numbers the open pages hold, now and at most."""
        names = self.stage.given.parameters
        if pages.ranks:
            self.arrays_in_page = len(names)
        else:
            outputs = self.stage.reduction.of(names).values()
            self.arrays_in_page = sum(output.running.size for output in outputs)

    def add(self, piece: Piece) -> Block | None:
        """Take a piece, and return its page's results if it was the last."""
        page = self.open.get(piece.page) or self._open(piece.page)
        for name, arrays in piece.arrays.items():
            self._merge(page, name, arrays, piece.place)
        page.missing -= piece.maps
        if page.missing:
            return None
        del self.open[piece.page]
        self.held -= math.prod(page.shape) * self.arrays_in_page
        return self._finish(page, piece)

    def _open(self, key: PageKey) -> Page:
        sizes = [span.stop - span.start for span in self.pages.spans(key)]
        results = sizes.pop(self.stage.dimension)
        inputs = len(self.pages.inputs(key[self.stage.dimension]))
        shape = (*sizes, self.pages.cells, inputs if self.pages.ranks else results)
        self.held += math.prod(shape) * self.arrays_in_page
        self.most_held = max(self.most_held, self.held)
        self.open[key] = Page(math.prod(sizes) * inputs, shape)
        return self.open[key]

    def _merge(self, page: Page, name: str, arrays: Summary, place: tuple) -> None:
        if self.pages.ranks:
            if name not in page.arrays:
                page.arrays[name] = [_filled(page.shape, np.nan, arrays[0].dtype)]
        else:
            statistic = self.stage.reduction.outputs[name].running
            if name in page.arrays:
                arrays = statistic.merge([known[place] for known in page.arrays[name]], arrays)
            else:
                page.arrays[name] = [_filled(page.shape, statistic.blank, a.dtype) for a in arrays]
        for known, array in zip(page.arrays[name], arrays, strict=True):
            known[place] = array

    def _finish(self, page: Page, piece: Piece) -> Block:
        stage, spans = self.stage, self.pages.spans(piece.page)
        span = spans[stage.dimension]
        if self.pages.ranks:
            groups = stage.groups(self.pages.inputs(piece.page[stage.dimension]), span.start)
            values = {name: arrays[0] for name, arrays in page.arrays.items()}
            results = stage.reduction.reduce(values, groups, span.stop - span.start)
        else:
            results = stage.reduction.finish(page.arrays, piece.dtypes)
        index = {axis.name: cut for axis, cut in zip(stage.given.axes, spans, strict=True)}
        return stage.result_block(index, span, results)


def _filled(shape: Sequence[int], value: float, dtype: np.dtype) -> np.ndarray:
    """Return an array whose last dimension is the outermost in memory, as it is in a block."""
    return np.moveaxis(np.full((shape[-1], *shape[:-1]), value, dtype), 0, -1)


class Assembly:
    """Puts finished blocks together into Samples of a bounded size, and gives those in order."""

    def __init__(self, frame: Sample, most: int) -> None:
        self.frame, self.cells = frame, cell_count(frame)
        sizes = [len(axis) for axis in frame.axes]
        steps = batch_shape(sizes, most // (self.cells * len(frame.parameters)))
        self.edges = [_edges(size, step) for size, step in zip(sizes, steps, strict=True)]
        self.waiting = product(*(range(len(edges) - 1) for edges in self.edges))
        self.next: PageKey | None = next(self.waiting)
        self.missing: dict[PageKey, int] = {}
        self.values: dict[PageKey, Values] = {}

    def _part(self, key: PageKey) -> Sample:
        axes = zip(self.frame.axes, self.edges, key, strict=True)
        cut = tuple(axis.take(slice(*edges[page : page + 2])) for axis, edges, page in axes)
        return replace(self.frame, axes=cut)

    def add(self, block: Block) -> Iterator[Sample]:
        cuts = [block.index[axis.name] for axis in self.frame.axes]
        for overlap in product(*map(_overlaps, self.edges, cuts)):
            key = tuple(number for number, _, _ in overlap)
            in_page = tuple(cut for _, cut, _ in overlap)
            if key not in self.missing:
                sizes = [len(axis) for axis in self._part(key).axes]
                self.missing[key] = math.prod(sizes)
                self.values[key] = {
                    name: np.empty((*sizes, self.cells), array.dtype)
                    for name, array in block.values.items()
                }
            for name, array in block.values.items():
                self.values[key][name][in_page] = array[tuple(cut for _, _, cut in overlap)]
            self.missing[key] -= math.prod(cut.stop - cut.start for cut in in_page)
        while self.next is not None and self.missing.get(self.next) == 0:
            part, values = self._part(self.next), self.values.pop(self.next)
            self.next = next(self.waiting, None)
            yield replace(part, values={n: values[n].reshape(part.shape) for n in part.parameters})
