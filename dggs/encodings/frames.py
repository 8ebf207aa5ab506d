"""Zones as the pixels of a longitude-latitude grid, with at least one for each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from catalog.formats.text import blocks
from catalog.sampling.bounds import Bounds
from catalog.sampling.sample import Kind, Sample
from dggs.encodings.answers import samples
from dggs.grids.base import Grid, Zones, as_zones
from dggs.layers import Field
from dggs.zones import SubZones, ZoneSet

PIXELS = 250_000
"""How many are located at once."""


@dataclass(frozen=True)
class Frame:
    bounds: Bounds
    width: int
    height: int

    @classmethod
    def around(cls, grid: Grid, zones: Zones, level: int, *points: np.ndarray) -> "Frame":
        """The box of some zones and points, with pixels for the zones of a level."""
        boxes = shapely.bounds(shapely.get_parts(grid.outlines(zones)))
        bounds = Bounds.around(*np.vstack([boxes, *(np.hstack([p, p]) for p in points)]).T)
        west, south, east, north = bounds
        across, down = grid.pixel(level, float(np.clip(0, south, north)))
        # Two centres each way tell a reader how large the pixels are.
        sizes = ((east - west) / across, (north - south) / down)
        return cls(bounds, *(max(math.ceil(size - 1e-3), 2) for size in sizes))

    @classmethod
    def of(cls, zones: SubZones) -> "Frame":
        # H3's sub-zones reach out of their zone.
        return cls.around(zones.grid, as_zones(zones.parent), zones.level, zones.centroids)

    def samples(self, sets: Sequence[ZoneSet], fields: Mapping[str, Field]) -> list[Sample]:
        """The fields run through the sets, of which a later one is drawn over an earlier."""
        west, south, east, north = self.bounds
        x = west + (np.arange(self.width) + 0.5) * (east - west) / self.width
        y = south + (np.arange(self.height) + 0.5) * (north - south) / self.height
        picks = np.full(self.width * self.height, -1)
        for block in blocks(len(picks), PIXELS):
            rows, columns = np.divmod(np.arange(block.start, block.stop), self.width)
            points, first = np.column_stack([x[columns], y[rows]]), 0
            for zones in sets:
                found = zones.index(points)
                np.copyto(picks[block], found + first, where=found >= 0)
                first += len(zones)
        template = Sample(Kind.GRID, x.round(11), y.round(11))
        return samples(template, fields, picks.reshape(self.height, self.width))


def pixels(zones: SubZones, fields: Mapping[str, Field]) -> list[Sample]:
    return Frame.of(zones).samples([zones], fields)
