"""Running the stages of one Sample over the blocks that a plan reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catalog.computing.aggregation.folds import Fold, Pages, Piece
from catalog.computing.aggregation.reductions import Reduction
from catalog.computing.aggregation.stages import AxisStage, Block, Stage, flattened, whole_index
from catalog.computing.aggregation.tracks import track_stage
from catalog.sampling.axes import Axis
from catalog.sampling.sample import Sample
from catalog.sampling.source import Plan, Source

Begun = Block | list[Piece]
"""A block after all the work that needs no other block."""


def stage_for(frame: Sample, reduction: Reduction) -> Stage:
    """Return the stage that summarises a frame's time, level or custom dimension."""
    if any(axis.name == reduction.axis_name for axis in frame.axes):
        return AxisStage(frame, reduction)
    if any(axis.name == reduction.axis_name for axis in frame.along):
        return track_stage(frame, reduction)
    return Stage(frame, reduction)


class Pipeline:
    """The stages that one frame goes through. It has no state, and pickles."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = stages
        self.given, self.frame = stages[0].given, stages[-1].frame
        self.pages = {n: Pages(s) for n, s in enumerate(stages) if isinstance(s, AxisStage)}

    def locate(self, part: Sample) -> dict[str, slice]:
        """Return where a part of the given frame lies on each axis."""
        pairs = zip(self.given.axes, part.axes, strict=True)
        return {whole.name: _stretch(whole, own) for whole, own in pairs}

    def urgency(self, index: dict[str, slice]) -> list[int]:
        """Return a key that sorts blocks so that pages are finished soon after they are opened."""
        corner = {name: cut.start for name, cut in index.items()}
        key = list(corner.values())
        for stage in self.stages:
            if isinstance(stage, AxisStage):
                position = corner.pop(stage.reduction.axis_name, 0)
                if stage.result is not None:
                    corner[stage.result.name] = int(stage.numbers[position])
            key = [corner.get(axis.name, 0) for axis in stage.frame.axes] + key
        return key

    def begin(self, block: Block, first: int = 0) -> tuple[int, Begun]:
        """Apply stages until one needs other blocks too. Return its number, and what it takes."""
        for number in range(first, len(self.stages)):
            if number in self.pages:
                return number, self.pages[number].cut(block)
            block = self.stages[number].apply(block)
        return len(self.stages), block

    def check_memory(self, indexes: Sequence[dict[str, slice]]) -> None:
        """Rehearse a run without values, and refuse one that would hold too many at once."""
        run = PipelineRun(self)
        for index in indexes:
            list(run.add(*self.begin(Block(index, {}))))
        if folds := list(run.folds.values()):
            fullest = max(folds, key=lambda fold: fold.most_held)
            fullest.stage.reduction.check_held(sum(fold.most_held for fold in folds))


def _stretch(whole: Axis, part: Axis) -> slice:
    if len(part) == len(whole):
        return whole_index([whole])[whole.name]
    starts = np.flatnonzero(whole.values == part.values[0])
    if len(starts) > 1:
        starts = starts[whole.positions[starts] == part.positions[0]]
    return slice(int(starts[0]), int(starts[0]) + len(part))


class PipelineRun:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.folds = {number: Fold(pages) for number, pages in pipeline.pages.items()}

    def add(self, number: int, begun: Begun) -> Iterator[Block]:
        """Take what `Pipeline.begin` returned, and yield the results that it completes."""
        if isinstance(begun, Block):
            yield begun
            return
        for piece in begun:
            if block := self.folds[number].add(piece):
                yield from self.add(*self.pipeline.begin(block, number + 1))


@dataclass
class BlockPlan(Plan):
    """Reads one block and begins to summarise it, so that a Dask worker sends back little."""

    inner: Plan
    pipeline: Pipeline
    index: dict[str, slice]

    def __post_init__(self) -> None:
        self.cost = self.inner.cost

    def run(self, source: Source) -> Any:
        """Return what `Pipeline.begin` does, in the place of Samples."""
        names = self.pipeline.given.parameters
        (sample,) = (s for s in self.inner.run(source) if names.keys() <= s.values.keys())
        values = flattened(sample)
        return self.pipeline.begin(Block(self.index, {name: values[name] for name in names}))
