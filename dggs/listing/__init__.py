"""Zone query: the zones that have data and match a request, a page at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from catalog.computing.filters import Filter
from catalog.sampling.query import Cost
from dggs.grids.base import Grid, Zones, as_zones
from dggs.layers import Layer, Subset
from dggs.listing.compaction import compact, compact_search
from dggs.listing.places import Combined, SearchArea, place_of
from dggs.listing.search import Search, finest_level
from dggs.matching import matches
from dggs.quantising import Quantiser, check
from dggs.zones import ZoneSet
from ogcapi.conf import settings

__all__ = ["ZonePage", "ZoneQuery"]


class ZonePage(NamedTuple):
    zones: Zones
    level: int
    more: bool


@dataclass(frozen=True)
class ZoneQuery:
    grid: Grid
    layers: Sequence[Layer]
    subset: Subset
    deepest: int
    """The finest level to choose when none is given."""
    level: int | None = None
    region: shapely.Geometry | None = None
    parent: int | None = None
    filter: Filter | None = None
    compact: bool = True

    def page(self, limit: int, offset: int = 0, after: int | None = None) -> ZonePage:
        place: SearchArea = Combined(self._footprints(), every=False)
        if self.region is not None:
            place = Combined([place_of(self.region), place], every=True)
        level = self.level
        if level is None:
            level = finest_level(self.grid, place, self.parent, self.deepest)
        search = Search(self.grid, place, level, self.parent)
        if not self.compact and offset > settings.MAX_ZONES:
            if offset > 2 * search.size:
                return ZonePage(as_zones(), level, False)
            search.afford(offset)
        zones = _cut(self._zones(search, after), offset, limit + 1)
        return ZonePage(zones[:limit], level, len(zones) > limit)

    def _footprints(self) -> list[SearchArea]:
        shapes = []
        for layer in self.layers:
            shapes += layer.source.footprints(self.subset.query(layer))
        areas = [shape for shape in shapes if shape.area]
        points = [shape for shape in shapes if not shape.area]
        merged = [shapely.union_all(areas)] if len(areas) > 1 else areas
        return [place_of(shape) for shape in (*merged, *points) if not shape.is_empty]

    def _zones(self, search: Search, after: int | None) -> Iterator[Zones]:
        if self.filter is None:
            if self.compact:
                return compact_search(search)
            return (batch.zones for batch in search.batches(after))
        # A filter may have to try every zone before it finds one, so all are counted first.
        search.afford(search.size)
        if not self.compact:
            return self._filtered(self.filter, search, search.batches(after))
        everything = ZoneSet(self.grid, search.level, search.whole())
        listed = np.concatenate([as_zones(), *self._filtered(self.filter, search, [everything])])
        return compact(self.grid, listed, search.level, search.top.level)

    def _filtered(
        self, filter: Filter, search: Search, batches: Iterable[ZoneSet]
    ) -> Iterator[Zones]:
        if not len(sketch := search.sketch):
            return
        layers = [layer.only(filter.names) for layer in self.layers]
        costs = Quantiser(layers, self.subset, sketch).costs(search.level - sketch.level)
        check(costs, held=False)
        each = Cost.total([Cost(), *(cost for cost, _ in costs)]).returned / search.size
        step = int(np.clip(settings.MAX_VALUES / 4 / max(each, 1), 1, 100_000))
        for batch in batches:
            for start in range(0, len(batch), step):
                zones = batch[start : start + step]
                fields = Quantiser(layers, self.subset, zones).fields()
                yield zones.zones[matches(filter, fields, len(zones))]


def _cut(batches: Iterator[Zones], offset: int, count: int) -> Zones:
    kept = [as_zones()]
    for batch in batches:
        kept.append(batch[offset : offset + count])
        offset, count = max(offset - len(batch), 0), count - len(kept[-1])
        if not count:
            break
    return np.concatenate(kept)
