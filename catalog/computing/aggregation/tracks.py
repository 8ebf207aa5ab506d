"""Summarising the time or level of points that each have their own, as observations do."""

from dataclasses import replace

import numpy as np

from catalog.computing.aggregation import periods
from catalog.computing.aggregation.groups import Groups, number_rows
from catalog.computing.aggregation.reductions import Reduction
from catalog.computing.aggregation.stages import CellStage, sort_key
from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.sample import Kind, Sample


def track_stage(frame: Sample, reduction: Reduction) -> CellStage:
    """Summarise each station, line or point apart from the others."""
    axis = next(axis for axis in frame.along if axis.name == reduction.axis_name)
    others = [other for other in frame.along if other is not axis]
    owners, step = _owners(frame), reduction.step
    series = [owners, *map(sort_key, others)]
    if not isinstance(axis, TimeAxis):
        rows, firsts = number_rows(*series)
        places = _places(frame, owners, rows, firsts, others)
        return CellStage(frame, reduction, Groups.of(rows), places)

    reduction.check_overlap(axis, frame.parameters, *series)
    found, weights = periods.Periods(axis, reduction.zone), periods.lengths(axis)
    if step.duration is None:
        rows, firsts = number_rows(*series)
        places = _places(frame, owners, rows, firsts, others)
        # A track is now one point, unless each of its levels has its own.
        places = replace(places, moving=frame.moving and bool(others))
        if step.cycle:
            present, positions = _present(found.in_cycle(step.cycle))
            cycle = periods.CYCLE_AXES[step.cycle].take(present)
            groups = Groups.of(positions * len(firsts) + rows, weights)
            return CellStage(frame, reduction, groups, places, [cycle])
        whole = periods.stamped(axis, np.repeat(periods.whole_span(axis), len(firsts), 0))
        places = replace(places, along=(whole, *places.along))
        return CellStage(frame, reduction, Groups.of(rows, weights), places)

    numbers = found.numbers(step.duration)
    rows, firsts = number_rows(owners, numbers, *series[1:])
    places = _places(frame, owners, rows, firsts, others)
    # An empty period can be shown only where its place and level are known.
    joined = np.diff(owners[firsts]) == 0
    joined &= (np.diff(places.x) == 0) & (np.diff(places.y) == 0) & (not others)
    bounds, kept = reduction.with_empty_periods(found, numbers[firsts], joined)
    repeated = np.repeat(np.arange(len(kept)), np.diff(kept, append=len(bounds)))
    places = replace(
        places,
        x=places.x[repeated],
        y=places.y[repeated],
        starts=kept[places.starts],
        along=(periods.stamped(axis, bounds), *(other.take(repeated) for other in places.along)),
    )
    return CellStage(frame, reduction, Groups.of(kept[rows], weights), places)


def _present(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct positions on a cycle, and where each given one is among them."""
    used = np.bincount(positions) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[positions]


def _owners(frame: Sample) -> np.ndarray:
    """Number the station, line or place that each point belongs to."""
    if frame.kind is Kind.POSITIONS:
        return np.arange(len(frame.x))
    if frame.kind is Kind.MULTIPOINT:
        return number_rows(frame.y, frame.x)[0]
    sizes = np.diff(frame.starts, append=len(frame.x))
    return np.repeat(np.arange(len(sizes)), sizes)


def _places(
    frame: Sample, owners: np.ndarray, rows: np.ndarray, firsts: np.ndarray, along: list[Axis]
) -> Sample:
    """Return a point for each result. One that is made of a moving track is at its mean place."""
    x, y = frame.x[firsts], frame.y[firsts]
    moved = (frame.x != x[rows]) | (frame.y != y[rows])
    if moved.any():
        lon, lat = np.radians(frame.crs.to_lonlat(frame.x, frame.y))
        vectors = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        a, b, c = (np.bincount(rows, part) for part in vectors)
        means = np.degrees([np.arctan2(b, a), np.arctan2(c, np.hypot(a, b))]).round(7)
        moving = np.bincount(rows, moved) > 0
        x[moving], y[moving] = frame.crs.from_lonlat(*means[:, moving])
    places = replace(frame, x=x, y=y, along=tuple(axis.take(firsts) for axis in along), values={})
    if frame.kind not in (Kind.SERIES, Kind.TRAJECTORY):
        return places
    # A station that has no rows is left out, with its names.
    shown, starts = np.unique(owners[firsts], return_index=True)
    ids = tuple(frame.ids[owner] for owner in shown) if frame.ids else ()
    labels = tuple(frame.labels[owner] for owner in shown) if frame.labels else ()
    return replace(places, starts=starts, ids=ids, labels=labels)
