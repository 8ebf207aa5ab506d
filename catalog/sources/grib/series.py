"""Parting the fields of one quantity into series that have one field at each time and level.

Sums over several periods may end at the same time. Each kind of period becomes a series.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

from catalog.sources.grib.fields import GribField

TOTAL, BUCKETS = "total", "buckets"
Range = tuple[int, int]
"""A period's start and end."""


class Series(NamedTuple):
    fields: list[GribField]
    rank: int | None
    """Its place among the quantity's series, from which its id is made, if it has its own."""
    period: str = ""
    """`total`, `buckets` or a length such as `3h`, if the quantity was split by period."""


def split_series(fields: Sequence[GribField], slots: Sequence[Hashable]) -> list[Series]:
    """Return series that hold every field. `slots` has each field's time, level and member."""
    seen: Counter[Hashable] = Counter()
    ranks = []
    for slot in slots:
        ranks.append(seen[slot])
        seen[slot] += 1
    starts = defaultdict(set)
    for field in fields:
        starts[field.valid].add(field.start)
    timed = all(field.start is not None for field in fields)
    if timed and any(len(own) > 1 for own in starts.values()):
        return _by_period(fields, slots, ranks)
    layers: list[list[GribField]] = [[] for _ in range(max(ranks) + 1)]
    for field, rank in zip(fields, ranks, strict=True):
        layers[rank].append(field)
    return [Series(layer, rank) for rank, layer in enumerate(layers)]


def _range(field: GribField) -> Range:
    assert field.start is not None
    assert field.end is not None
    return field.start, field.end


def _length(period: Range) -> str:
    """Return a period's length as it is written in an id."""
    seconds = period[1] - period[0]
    if seconds % 3600 == 0:
        return f"{seconds // 3600}h"
    return f"{seconds}s" if seconds % 60 else f"{seconds // 60}min"


def _follow_each_other(periods: Sequence[Range]) -> bool:
    """Return whether each period extends the one before it, or starts after that has ended."""
    pairs = pairwise(sorted(periods, key=lambda period: period[1]))
    return all(later[0] == earlier[0] or later[0] >= earlier[1] for earlier, later in pairs)


def _kinds(fields: Sequence[GribField], twice: set[Range]) -> dict[str, set[Range]]:
    """Return the periods of each kind. The first hour is both a total and an hourly sum."""
    periods = {_range(field) for field in fields if field.start != field.end}
    totals = periods & {_range(field) for field in fields if field.start == field.reference}
    rest = periods - totals
    lengths = set(map(_length, rest))
    # A run's first six hours alone do not show that it gives totals.
    always = {end for _, end in totals} == {end for _, end in periods}
    unexplained = Counter(period[0] for period in totals if _length(period) not in lengths)
    one_run = len({field.reference for field in fields}) == 1
    kinds: dict[str, set[Range]] = defaultdict(set)
    if (always and one_run) or max(unexplained.values(), default=0) > 1:
        kinds[TOTAL] = totals
    else:
        totals, rest = set(), periods
    if totals and rest and _follow_each_other(list(rest)):
        first = min(rest)[0]
        early = {period for period in totals if period[1] <= first}
        if len(lengths) > 1 or any(_length(period) not in lengths for period in early & twice):
            kinds[BUCKETS] = rest | early
            return kinds
    for period in rest:
        kinds[_length(period)].add(period)
    for period in totals:
        if _length(period) in kinds:
            kinds[_length(period)].add(period)
    return kinds


def _ranks_of_kinds(
    kinds: dict[str, set[Range]], fields: Sequence[GribField], ranks: Sequence[int]
) -> dict[str, int | None]:
    """Give each kind the place that it has where it first occurs, so later steps change no id."""
    found: dict[str, int | None] = {}
    for field, rank in sorted(zip(fields, ranks, strict=True), key=lambda p: (p[0].valid, p[1])):
        own = [kind for kind, periods in kinds.items() if _range(field) in periods]
        if len(own) == 1 and own[0] not in found:
            found[own[0]] = None if rank in found.values() else rank
    for kind in kinds:
        found.setdefault(kind, None)
    if 0 not in found.values():
        found[next(iter(found))] = 0
    return found


def _by_period(
    fields: Sequence[GribField], slots: Sequence[Hashable], ranks: Sequence[int]
) -> list[Series]:
    counts = Counter(zip(slots, map(_range, fields), strict=True))
    kinds = _kinds(fields, {period for (_, period), count in counts.items() if count > 1})
    series, unused = [], set(range(len(fields)))
    for kind, rank in _ranks_of_kinds(kinds, fields, ranks).items():
        chosen: dict[Hashable, int] = {}
        periods: dict[int, Range] = {}
        # A period that is written twice is there once for each of two kinds.
        for i in sorted(range(len(fields)), key=_preference(fields, ranks, rank)):
            period = _range(fields[i])
            fits = period in kinds[kind] or (rank == 0 and period[0] == period[1])
            if fits and periods.setdefault(fields[i].valid, period) == period:
                chosen.setdefault(slots[i], i)
        unused -= set(chosen.values())
        series.append(Series([fields[i] for i in chosen.values()], rank, kind))
    if unused:
        left = sorted(unused)
        further = split_series([fields[i] for i in left], [slots[i] for i in left])
        series += [Series(other.fields, None) for other in further]
    return series


def _preference(
    fields: Sequence[GribField], ranks: Sequence[int], rank: int | None
) -> Callable[[int], tuple[bool, bool]]:
    """Return a sort key that puts empty periods last, and fields at a series' own place first."""
    return lambda i: (fields[i].start == fields[i].end, ranks[i] != rank)
