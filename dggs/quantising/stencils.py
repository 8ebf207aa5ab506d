"""The cells under zones with the area that each covers, kept for the next request."""

import hashlib
import math
import weakref
from collections.abc import Iterator

import numpy as np

from catalog.computing.overlaps import Stencil, overlaps
from catalog.sampling.layouts import Layout, Rectilinear
from catalog.storage.caches import Lru
from dggs.quantising.points import spread
from dggs.zones import ZoneSet
from ogcapi import work
from ogcapi.conf import settings

ZONES = 4_096
"""How many zones' boundaries are held at once."""
OVERHEAD = 2_000
"""The bytes that an entry takes beside its arrays, so that empty ones are bounded too."""


def _bytes(stencil: Stencil) -> int:
    return sum(array.nbytes for array in stencil)


cache = Lru[list[Stencil]](
    lambda: settings.DGGS_CACHE_BYTES, lambda kept: OVERHEAD + sum(map(_bytes, kept))
)


def stencils(zones: ZoneSet, layout: Layout) -> Iterator[Stencil]:
    # The weak reference lets a closed source's layout go; its entries then match nothing.
    key = weakref.ref(layout), zones.grid.id, hashlib.sha256(zones.zones.tobytes()).digest()
    if (found := cache.get(key)) is not None:
        yield from found
        return
    kept, size = list[Stencil](), OVERHEAD
    for stencil in _make(zones, layout):
        work.checkpoint()
        size += _bytes(stencil)
        kept = [*kept, stencil] if size <= settings.DGGS_CACHE_BYTES else []
        yield stencil
    if size <= settings.DGGS_CACHE_BYTES:
        cache.put(key, kept)


def _make(zones: ZoneSet, layout: Layout) -> Iterator[Stencil]:
    return _exact(zones, layout) if isinstance(layout, Rectilinear) else _sampled(zones, layout)


def _exact(zones: ZoneSet, layout: Rectilinear) -> Iterator[Stencil]:
    for first in range(0, len(zones), ZONES):
        part = zones[first : first + ZONES]
        rings = part.grid.plane_rings(part.zones, 3e-3)
        for stencil in overlaps(rings, part.centroids[:, 1] > 0, layout):
            yield stencil._replace(owners=stencil.owners + first)


def _sampled(zones: ZoneSet, layout: Layout) -> Iterator[Stencil]:
    count = math.prod(layout.shape)
    for owners, points, weights in spread(zones, layout):
        cells = layout.locate(*points.T)
        on = cells >= 0
        pairs, pair = np.unique((owners * count + cells)[on], return_inverse=True)
        if len(pairs):
            owners, cells = np.divmod(pairs, count)
            areas = np.bincount(pair, weights[on])
            yield Stencil(owners.astype(np.int32), cells, areas.astype(np.float32))
