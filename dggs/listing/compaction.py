"""Letting a zone stand in for its sub-zones when all of them are listed. Coarser ones lead."""

from collections.abc import Iterator

import numpy as np

from dggs.grids.base import Grid, Zones, present
from dggs.listing.search import Search, branches
from dggs.zones import ZoneSet, positions


def compact(grid: Grid, listed: Zones, level: int, top: int = 0) -> Iterator[Zones]:
    """Compact any ascending zones of one level, up to the level `top`.

    Where sub-zones are shared between parents, a zone is left out if coarser ones already stand
    for all of its own.
    """
    if level > top and _strewn(grid, listed):
        yield listed
        return
    ancestors = {level: listed}
    for above in range(level - 1, top - 1, -1):
        ancestors[above] = np.unique(present(grid.parents(ancestors[above + 1])))
    waiting = np.ones(len(listed), bool)
    zones = ancestors[top]
    for above in range(top, level):
        if not len(zones):
            break
        full, needed = _stand_in(grid, zones, level - above, listed, waiting)
        yield zones[full & needed]
        children = np.unique(present(grid.children(zones[needed & ~full])))
        zones = children[positions(ancestors[above + 1], children) >= 0]
    yield listed[waiting]


def _strewn(grid: Grid, listed: Zones) -> bool:
    """Whether the zones lie apart, as stations do, and fill no parent and so no coarser zone."""
    parents = np.unique(present(grid.parents(listed)))
    if 2 * len(parents) <= len(listed):
        return False
    return not _stand_in(grid, parents, 1, listed, np.ones(len(listed), bool))[0].any()


def _stand_in(
    grid: Grid, zones: Zones, depth: int, listed: Zones, waiting: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether all of each zone's sub-zones are listed, and whether any is still waiting.

    Those that a full zone now stands for stop waiting.
    """
    full, needed = np.zeros(len(zones), bool), np.ones(len(zones), bool)
    counts = np.array([grid.count_sub_zones(zone, depth) for zone in zones.tolist()])
    possible = np.flatnonzero(counts <= len(listed))
    taken = np.zeros(len(listed), bool)
    pieces = np.cumsum(counts[possible]) // 500_000
    for piece in np.split(possible, np.flatnonzero(np.diff(pieces)) + 1) if len(possible) else []:
        sizes = counts[piece].astype(int)
        starts = np.cumsum(sizes) - sizes
        below = np.concatenate([grid.sub_zones(zone, depth) for zone in zones[piece].tolist()])
        found = positions(listed, below)
        full[piece] = np.logical_and.reduceat(found >= 0, starts)
        needed[piece] = np.logical_or.reduceat((found >= 0) & waiting[found], starts)
        taken[found[np.repeat(full[piece], sizes)]] = True
    waiting &= ~taken
    return full, needed


def compact_search(search: Search) -> Iterator[Zones]:
    """Compact a search's zones, listing them only where the grid leaves no other way."""
    grid, zones = search.grid, search.top
    if search.place.survey(zones)[1].all():
        yield zones.zones
    elif grid.overlapping or search.located is not None:
        yield from compact(grid, search.whole(), search.level, zones.level)
    else:
        while zones.level < search.level:
            zones = zones[search.place.survey(zones)[0]]
            full = _full(search, zones)
            yield zones.zones[full]
            zones = branches(zones[~full])[1]
        search.spend(len(zones))
        yield zones.zones[search.place.meets(zones)]


def _full(search: Search, zones: ZoneSet) -> np.ndarray:
    """Whether all of each zone's descendants meet the place: follow its edge until one does not."""
    full, owners = np.ones(len(zones), bool), np.arange(len(zones))
    while len(zones):
        search.spend(len(zones))
        if zones.level == search.level:
            some = every = search.place.meets(zones)
        else:
            some, every = search.place.survey(zones)
        full[owners[~some]] = False
        doubtful = full[owners] & ~every
        if not doubtful.any():
            break
        parents, zones = branches(zones[doubtful])
        owners = owners[doubtful][parents]
    return full
