"""Regions within a geodesic distance of points or lines."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from catalog.sampling.axes import distinct
from catalog.sampling.bounds import Bounds, geocentric
from catalog.sampling.crs import EARTH_RADIUS, METRES_PER_DEGREE, geod
from catalog.sampling.shapes import Lines, Points, Region
from ogcapi.errors import check_limit

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

    from catalog.sampling.layouts import Layout

LEAST_RADIUS = 6_335_000
"""Of the ellipsoid's curvature, so that angles worked out from it are never too small."""
MOST_NODES = 200_000
BATCH = 250_000


def distance(
    lon: np.ndarray, lat: np.ndarray, to_lon: np.ndarray, to_lat: np.ndarray
) -> np.ndarray:
    """Geodesic metres between pairs of points."""
    x, y, to_x, to_y = (np.append(values, [0.0, 0.0]) for values in (lon, lat, to_lon, to_lat))
    # The padding stops pyproj from trying a one-element array as a scalar.
    return geod().inv(x, y, to_x, to_y)[2][:-2]


class Buffer(Region):
    """Everything within `metres` of something that is indexed by points along it."""

    def __init__(self, nodes: Points, metres: float, slack: float = 0.0) -> None:
        self.nodes, self.metres, self.crs = nodes, metres, nodes.crs
        # A place inside is never further than this from a node.
        self.reach = metres + slack + 1e-6

    @cached_property
    def tree(self) -> "cKDTree":
        from scipy.spatial import cKDTree

        # Tight, balanced boxes make look-ups from far away very slow along a line.
        return cKDTree(geocentric(*self.nodes.lonlat), balanced_tree=False, compact_nodes=False)

    @cached_property
    def bounds(self) -> Bounds:
        lon, lat = self.nodes.lonlat
        angle = min(self.reach / LEAST_RADIUS, np.pi)
        rise = np.degrees(angle)
        sine = np.clip(np.sin(angle) / np.maximum(np.cos(np.radians(lat)), 1e-12), 0, 1)
        run = np.where(np.abs(lat) + rise >= 90, 180, np.degrees(np.arcsin(sine)))
        return Bounds.around(lon - run, lat - rise, lon + run, lat + rise)

    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        shape, lon, lat = np.shape(lon), np.ravel(lon), np.ravel(lat)
        inside = np.zeros(len(lon), bool)
        for start in range(0, len(lon), BATCH):
            cut = slice(start, start + BATCH)
            # A projection's corners can be off the globe.
            batch = start + np.flatnonzero(np.isfinite(lon[cut]) & np.isfinite(lat[cut]))
            inside[batch] = self._contains(lon[batch], lat[batch])
        return inside.reshape(shape)

    def _contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        chord, _ = self.tree.query(geocentric(lon, lat), distance_upper_bound=self.reach)
        arc = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))
        # A sphere settles all but the places near the edge, or near the antipodes.
        inside = (arc < self.metres * 0.99) & (arc < 2 * EARTH_RADIUS)
        doubtful = np.flatnonzero(np.isfinite(chord) & ~inside)
        inside[doubtful] = self.distance(lon[doubtful], lat[doubtful]) <= self.metres + 1e-6
        return inside

    def neighbours(self, places: np.ndarray) -> np.ndarray:
        """The few nodes that may be nearest to each place along the ground."""
        return self.tree.query(places, k=list(range(1, min(len(self.nodes), 3) + 1)))[1]

    def distance(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        node_lon, node_lat = self.nodes.lonlat
        nodes = self.neighbours(geocentric(lon, lat)).T
        return np.min([distance(lon, lat, node_lon[n], node_lat[n]) for n in nodes], axis=0)


class Circles(Buffer):
    @property
    def middle(self) -> Points:
        return self.nodes


class Corridor(Buffer):
    """Within half a width of lines, and half a height of their Z."""

    def __init__(self, lines: Lines, width: float, height: float | None = None) -> None:
        self.lines, self.height = lines, height
        first = lines.segments
        unit = METRES_PER_DEGREE if lines.crs.geographic else 1.0
        lengths = np.hypot(np.diff(lines.unbroken_x), np.diff(lines.y))[first] * unit
        step = max(min(max(width / 16, 1.0), 50_000), lengths.sum() / MOST_NODES)
        pieces = np.maximum(np.ceil(lengths / step), 1).astype(int)
        count = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        starts = np.repeat(first, pieces) + count / np.repeat(pieces, pieces)
        self.along = np.union1d(starts, first + 1)
        """Each node's fractional vertex number."""
        self.joined = np.isin(np.floor(self.along), first)
        """Whether the line goes on from each node to the next."""
        super().__init__(lines.at(self.along), width / 2, step)

    @property
    def middle(self) -> Points:
        return self.lines.at(self.along[[len(self.along) // 2]])

    def closest(self, lon: np.ndarray, lat: np.ndarray) -> Points:
        """The nearest point on the lines to each place, with its Z and M."""
        places = geocentric(lon, lat)
        nodes = self.neighbours(places)
        first = np.maximum(np.hstack([nodes, nodes - 1]), 0)
        last = first + self.joined[first]
        start, step = self.tree.data[first], self.tree.data[last] - self.tree.data[first]
        offset = places[:, None] - start
        share = np.clip((offset * step).sum(-1) / np.maximum((step**2).sum(-1), 1e-12), 0, 1)
        best = ((offset - share[..., None] * step) ** 2).sum(-1).argmin(1)
        along = self.along[first] + share * (self.along[last] - self.along[first])
        return self.lines.at(along[np.arange(len(best)), best])

    def distance(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return distance(lon, lat, *self.closest(lon, lat).lonlat)

    def crossed(self, layout: "Layout", limit: int) -> np.ndarray:
        """The cells that the lines pass through, found by halving each piece that leaves one."""
        first = np.flatnonzero(self.joined)
        cells = layout.locate(*self.nodes.lonlat)
        found = [cells]
        low, high = self.along[first], self.along[first + 1]
        low_cell, high_cell = cells[first], cells[first + 1]
        length = self.reach - self.metres
        while len(low) and length > layout.spacing / 4096:
            split = low_cell != high_cell
            if length > layout.spacing / 2:
                # Both ends of a long piece can be off the data while its middle is on it.
                near = layout.bounds.padded(length / METRES_PER_DEGREE)
                split |= (low_cell < 0) & near.contains(*self.lines.at(low).lonlat)
            else:
                split &= ~layout.side_by_side(low_cell, high_cell)
            low, high, low_cell, high_cell = (a[split] for a in (low, high, low_cell, high_cell))
            check_limit(len(low), limit, "cells", "Use a shorter line.")
            middle = (low + high) / 2
            cells = layout.locate(*self.lines.at(middle).lonlat)
            found.append(distinct(cells))
            low, high = np.append(low, middle), np.append(middle, high)
            low_cell, high_cell = np.append(low_cell, cells), np.append(cells, high_cell)
            length /= 2
        cells = distinct(np.concatenate(found))
        return cells[cells >= 0]

    def tracks(self, across: int, along: int) -> Lines:
        """`across` lines side by side over the width, with `along` points each or the vertices."""
        lines, tracks = self.lines, []
        for first, last in zip(lines.starts, [*lines.starts[1:] - 1, len(lines) - 1], strict=True):
            numbers = np.arange(first, last + 1.0)
            if along:
                lon, lat = (values[first : last + 1] for values in lines.lonlat)
                run = np.append(0, np.cumsum(distance(lon[:-1], lat[:-1], lon[1:], lat[1:])))
                numbers = np.interp(np.linspace(0, run[-1], max(along, 2)), run, numbers)
            centre = lines.at(numbers)
            behind, ahead = (lines.at(np.clip(numbers + d, first, last)) for d in (-1e-4, 1e-4))
            heading = geod().inv(*behind.lonlat, *ahead.lonlat)[0]
            for offset in np.linspace(-self.metres, self.metres, across) if across > 1 else [0.0]:
                lon, lat, _ = geod().fwd(*centre.lonlat, heading + 90, np.full(len(centre), offset))
                tracks.append((*self.crs.from_lonlat(lon, lat), numbers))
        x, y, numbers = (np.concatenate(column) for column in zip(*tracks, strict=True))
        starts = np.cumsum([0, *(len(track[0]) for track in tracks[:-1])])
        centre = lines.at(numbers)
        return Lines(x, y, self.crs, centre.z, centre.t, starts)
