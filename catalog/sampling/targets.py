"""The shapes that one request asks about, and the names that their answers get."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from catalog.sampling.sample import Kind, Sample
from catalog.sampling.shapes import Points, Region


class Target(NamedTuple):
    """A shape to query, and the names to give to its answer."""

    shape: Points | Region
    ids: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    separate: bool = False
    """Whether each of its points or stations is a place of its own, and not a part of one shape."""
    renames: bool = False
    """Whether its ids also replace those of the stations that its points find."""


def named_after(target: Target, samples: Iterable[Sample]) -> Iterator[Sample]:
    """Give the target's ids and labels to the Samples that have none of their own."""
    for sample in samples:
        if target.ids and (target.renames or not sample.ids):
            count = len(sample.x if sample.kind is Kind.POSITIONS else sample.starts)
            repeats = count if len(target.ids) == 1 else 1
            if len(target.ids) * repeats == count:
                labels = target.labels * repeats or sample.labels
                sample = replace(sample, ids=target.ids * repeats, labels=labels)
        yield sample
