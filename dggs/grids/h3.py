"""Uber's H3, whose hierarchy is that of its index."""

from itertools import chain
from typing import Any

import numpy as np
from h3.api import basic_int as h3
from h3.api import numpy_int as h3_arrays

from catalog.computing.rings import Rings
from dggs.grids import definitions
from dggs.grids.base import NO_ZONE, Grid, Zones
from dggs.grids.sphere import Floats

ONE_LEVEL = np.uint64(1 << 52)
UNUSED_DIGIT = 7


class H3(Grid):
    id = title = "H3"
    description = "Hexagons and twelve pentagons on an icosahedron, seven times finer each level."
    max_level = 15
    reach = 0.85

    def definition(self) -> dict[str, Any]:
        return definitions.H3

    def parse(self, text: str) -> int | None:
        if len(text) != 15 or not set(text) <= set("0123456789abcdef"):
            return None
        return int(text, 16) if h3.is_valid_cell(int(text, 16)) else None

    def identifiers(self, zones: Zones) -> list[str]:
        return [f"{zone:x}" for zone in zones.tolist()]

    def level(self, zone: int) -> int:
        return h3.get_resolution(zone)

    def shape(self, zone: int) -> str:
        return "pentagon" if h3.is_pentagon(zone) else "hexagon"

    def count(self, level: int) -> int:
        return h3.get_num_cells(level)

    def roots(self) -> Zones:
        return np.sort(h3_arrays.get_res0_cells())

    def parents(self, zones: Zones) -> Zones:
        if not len(zones):
            return zones[:, None]
        shift = _digit_shift(self.level(int(zones[0])))
        return ((zones - ONE_LEVEL) | np.uint64(UNUSED_DIGIT << shift))[:, None]

    def children(self, zones: Zones) -> Zones:
        if not len(zones):
            return zones[:, None]
        level = self.level(int(zones[0]))
        shift = _digit_shift(level + 1)
        centres = zones + ONE_LEVEL - np.uint64(UNUSED_DIGIT << shift)
        children = centres[:, None] + (np.arange(7, dtype=np.uint64) << np.uint64(shift))
        children[np.isin(zones, h3_arrays.get_pentagons(level)), 1] = NO_ZONE
        return children

    def neighbours(self, zone: int) -> Zones:
        return np.array(sorted(set(h3.grid_disk(zone, 1)) - {zone}), np.uint64)

    def count_sub_zones(self, zone: int, depth: int) -> int:
        return h3.cell_to_children_size(zone, self.level(zone) + depth)

    def sub_zones(self, zone: int, depth: int) -> Zones:
        return np.array(h3_arrays.cell_to_children(zone, self.level(zone) + depth), np.uint64)

    def locate(self, points: Floats, level: int) -> Zones:
        lon, lat = points.T.tolist()
        return np.fromiter(map(h3.latlng_to_cell, lat, lon, [level] * len(lon)), np.uint64)

    def centroids(self, zones: Zones) -> Floats:
        pairs = map(h3.cell_to_latlng, zones.tolist())
        return np.fromiter(chain.from_iterable(pairs), float).reshape(-1, 2)[:, ::-1]

    def areas(self, zones: Zones) -> Floats:
        return np.array([h3.cell_area(zone, "m^2") for zone in zones.tolist()], float)

    def rings(self, zones: Zones, tolerance: float) -> Rings:
        rings = list(map(h3.cell_to_boundary, zones.tolist()))
        points = np.fromiter(chain.from_iterable(chain.from_iterable(rings)), float)
        return Rings(points.reshape(-1, 2)[:, ::-1], np.fromiter(map(len, rings), np.intp))


def _digit_shift(level: int) -> int:
    """Where an index keeps the three bits that choose among the children at this level."""
    return 3 * (15 - level)
