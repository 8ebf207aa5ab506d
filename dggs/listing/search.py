"""Finding the zones of one level that meet a place, by walking down the hierarchy."""

from collections.abc import Iterator

import numpy as np
from django.utils.functional import cached_property

from dggs.grids.base import NO_ZONE, Grid, Zones, as_zones, present
from dggs.listing.places import SearchArea
from dggs.zones import SubZones, ZoneSet
from ogcapi import work
from ogcapi.conf import settings
from ogcapi.errors import InvalidParameter, check_limit

BATCH = 2_048
ASK_FOR_LESS = "Ask for a lower zone-level, or narrow the request with bbox or parent-zone."


def branches(zones: ZoneSet) -> tuple[np.ndarray, ZoneSet]:
    """The children, in order, and the index of each one's parent.

    A child with several parents goes to the first, so that any grid is walked as a tree.
    """
    grid, rows = zones.grid, np.sort(zones.grid.children(zones.zones))
    owners, children = np.nonzero(rows != NO_ZONE)[0], present(rows)
    if grid.overlapping and len(children):
        first = grid.parents(children)[:, 0] == zones.zones[owners]
        owners, children = owners[first], children[first]
    return owners, ZoneSet(grid, zones.level + 1, children)


def all_children(zones: ZoneSet) -> ZoneSet:
    children = np.unique(present(zones.grid.children(zones.zones)))
    return ZoneSet(zones.grid, zones.level + 1, children)


def tops(grid: Grid, parent: int | None) -> ZoneSet:
    if parent is None:
        return ZoneSet(grid, 0, np.sort(grid.roots()))
    return ZoneSet.of(grid, parent)


def covers(place: SearchArea, top: ZoneSet) -> Iterator[ZoneSet]:
    """The zones that meet the place, level after level. Stop before they grow too many."""
    near = top
    while True:
        near = near[place.survey(near)[0]]
        yield near[place.meets(near)]
        if near.level == top.grid.max_level:
            return
        near = all_children(near)


def finest_level(grid: Grid, place: SearchArea, parent: int | None, deepest: int) -> int:
    """The finest level, down to `deepest`, at which the whole list is within MAX_LIMIT."""
    top = tops(grid, parent)
    if place.most <= settings.MAX_LIMIT and not (grid.overlapping and parent is not None):
        return max(deepest, top.level)
    for cover in covers(place, top):
        level = cover.level
        if level >= deepest or not len(cover):
            break
        # Counting a level's zones is the costly part, so the last step down is an estimate.
        below = len(cover) * grid.count(level + 1) / grid.count(level)
        whole = 0 if parent is None else grid.count_sub_zones(parent, level + 1 - top.level)
        if min(below, place.most, whole or below) > settings.MAX_LIMIT:
            break
        if grid.overlapping and whole > settings.MAX_ZONES:
            break
    return level


class Search:
    def __init__(
        self, grid: Grid, place: SearchArea, level: int, parent: int | None = None
    ) -> None:
        self.grid, self.place, self.level, self.parent = grid, place, level, parent
        self.top = tops(grid, parent)
        self.examined = 0

    def spend(self, count: int) -> None:
        work.checkpoint()
        self.examined += count
        self.afford(self.examined)

    def afford(self, count: int) -> None:
        check_limit(count, settings.MAX_ZONES, "zones to be examined", ASK_FOR_LESS)

    @cached_property
    def sketch(self) -> ZoneSet:
        """The list at the first level where it has a thousand zones, if that comes sooner."""
        lists = covers(self.place, self.top)
        return next(c for c in lists if c.level == self.level or len(c) > 1_000)

    @cached_property
    def size(self) -> int:
        """About how many zones there are, found without listing them."""
        ratio = self.grid.count(self.level) / self.grid.count(self.sketch.level)
        return int(min(len(self.sketch) * ratio, self.place.most, self._under_parent))

    @cached_property
    def _under_parent(self) -> float:
        if self.parent is None:
            return np.inf
        return self.grid.count_sub_zones(self.parent, self.level - self.top.level)

    @cached_property
    def located(self) -> ZoneSet | None:
        """The whole list, ascending, where it can be had from points with no walk."""
        if self.place.spots is None or self.parent is not None:
            return None
        self.spend(len(self.place.spots))
        found = np.unique(self.grid.locate(self.place.spots, self.level))
        zones = ZoneSet(self.grid, self.level, found)
        return zones[self.place.meets(zones)]

    def batches(self, after: int | None = None) -> Iterator[ZoneSet]:
        """The zones in a fixed order, from the one that follows `after`."""
        if (zones := self.located) is not None:
            return iter([zones if after is None else zones[zones.zones > np.uint64(after)]])
        if self.parent is not None and self._under_parent <= settings.MAX_ZONES:
            return self._sub_zones(self.parent, after)
        if self.parent is not None and self.grid.overlapping:
            # The tree gives some of a zone's sub-zones to its neighbours.
            self.afford(int(self._under_parent))
        path = [] if after is None else [after]
        while 0 < len(path) <= self.level - self.top.level:
            path.insert(0, int(self.grid.parents(as_zones(path[0]))[0, 0]))
        return self._walk(self.top, path)

    def _sub_zones(self, parent: int, after: int | None) -> Iterator[ZoneSet]:
        zones, first = SubZones(self.grid, parent, self.level - self.top.level), 0
        if after is not None:
            if not len(found := np.flatnonzero(zones.zones == np.uint64(after))):
                raise InvalidParameter("after", "That zone is not under parent-zone.")
            first = found[0] + 1
        for start in range(first, len(zones), 8 * BATCH):
            batch = zones[start : start + 8 * BATCH]
            yield batch[self.place.meets(batch)]

    def _walk(self, zones: ZoneSet, path: list[int]) -> Iterator[ZoneSet]:
        """`path` holds the ancestors of the zone to resume after, and that zone."""
        if path:
            zones = zones[zones.zones >= np.uint64(path[0])]
            if len(zones) and zones.zones[0] == path[0]:
                if zones.level < self.level:
                    yield from self._walk(branches(zones[:1])[1], path[1:])
                zones = zones[1:]
        self.spend(len(zones))
        if zones.level == self.level:
            yield zones[self.place.meets(zones)]
            return
        zones = zones[self.place.survey(zones)[0]]
        # Far above the level, a few zones have all the descendants that a page needs.
        step = max(BATCH * self.grid.count(zones.level) // self.grid.count(self.level), 16)
        for start in range(0, len(zones), step):
            yield from self._walk(branches(zones[start : start + step])[1], [])

    def whole(self) -> Zones:
        """All the zones, ascending. Their number is checked first."""
        if self.located is not None:
            return self.located.zones
        self.afford(self.size)
        if self.parent is not None:
            return np.unique(np.concatenate([as_zones(), *(b.zones for b in self.batches())]))
        found, zones = [], self.top
        while zones.level < self.level:
            some, every = self.place.survey(zones)
            depth = self.level - zones.level
            found += [self.grid.sub_zones(zone, depth) for zone in zones.zones[every].tolist()]
            zones = all_children(zones[some & ~every])
            self.spend(len(zones))
        return np.unique(np.concatenate([*found, zones.zones[self.place.meets(zones)]]))
