"""Cells that each have their own longitude and latitude: curvilinear grids, meshes, swaths."""

import hashlib
import threading
from collections.abc import Callable
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np
import shapely

from catalog.sampling.bounds import WORLD, Bounds, geocentric, wrap
from catalog.sampling.crs import METRES_PER_DEGREE
from catalog.sampling.layouts import outlines
from catalog.sampling.layouts.base import Layout
from catalog.sampling.layouts.footprints import box_around, enclosed, follow
from ogcapi import work
from ogcapi.errors import SourceError, check_limit

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

LONE_CELL = 10_000.0
"""Metres across a cell that has no neighbour to be measured by."""
BATCH = 10_000
GRAIN = 1e-7
"""Degrees within which two centres are one place."""

_shared: "WeakValueDictionary[str, Scattered]" = WeakValueDictionary()
_preparing = threading.Lock()
"""A prepared geometry builds its index on first use, which two threads must not do at once."""


def _degrees(values: np.ndarray) -> np.ndarray:
    """float64; a float32 becomes the short decimal that it stands for, if there is one."""
    wide = values.astype(np.float64)
    if values.dtype == np.float32:
        for places in (6, 5, 4):
            short = wide.round(places)
            wide = np.where(short.astype(np.float32) == values, short, wide)
    return wide


class Scattered(Layout):
    search_costs = (50, 1_500)

    def __init__(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        lon_bounds: np.ndarray | None = None,
        lat_bounds: np.ndarray | None = None,
    ) -> None:
        """Masked coordinates are NaN. Bounds, a row of corners a cell, outline a 1-D mesh."""
        self.shape, self.digest = lon.shape, ""
        self.remember: Callable[[Callable[[], Any]], Any] = lambda make: make()
        """Returns the JSON that a function makes, or what it made in an earlier process."""
        self.remember_index: Callable[[Callable[[], Any]], Any] = lambda make: make()
        """The same for what can only be pickled."""
        self.gridded = lon.ndim == 2 and min(lon.shape) > 1
        self.corners = None
        if not (self.gridded or lon_bounds is None or lat_bounds is None):
            self.corners = [np.reshape(b, (lon.size, -1)) for b in (lon_bounds, lat_bounds)]
        lon, lat = _degrees(lon).ravel(), _degrees(lat).ravel()
        masked = ~((np.abs(lon) <= 720) & (np.abs(lat) <= 90 + 1e-4))
        for filler in (0, -1):
            # Ocean models write these where a processor had only land.
            if (filled := (lon == filler) & (lat == filler)).sum() > 2:
                masked |= filled
        if masked.all():
            raise SourceError("Every longitude and latitude is missing or out of range.")
        self.lon = np.where(masked, np.nan, wrap(lon))
        self.lat = np.where(masked, np.nan, np.clip(lat, -90, 90))

    @classmethod
    def shared(cls, *coordinates: np.ndarray) -> "Scattered":
        """One layout, and so one index, for all the open files that have the same cells."""
        digest = hashlib.sha256(repr([(c.shape, c.dtype) for c in coordinates]).encode())
        for values in coordinates:
            digest.update(np.ascontiguousarray(values).data)
        name = digest.hexdigest()
        layout = _shared.get(name) or _shared.setdefault(name, cls(*coordinates))
        layout.digest = name
        return layout

    @cached_property
    def _index(self) -> tuple[np.ndarray, "cKDTree"]:
        return self.remember_index(self._build_index)

    def _build_index(self) -> tuple[np.ndarray, "cKDTree"]:
        from scipy.spatial import cKDTree

        cells = self._distinct_cells()
        return cells, cKDTree(self._places(cells), balanced_tree=False, compact_nodes=False)

    @property
    def cells(self) -> np.ndarray:
        """From south to north, each place once."""
        return self._index[0]

    @property
    def tree(self) -> "cKDTree":
        return self._index[1]

    def _distinct_cells(self) -> np.ndarray:
        """A halo's copy gives way to the inner cell."""
        halo = np.zeros(self.shape, bool)
        if self.gridded:
            halo[[0, -1]] = halo[:, [0, -1]] = True
        known = np.flatnonzero(np.isfinite(self.lat))
        # One integer for each place sorts several times faster than two floats.
        north, east = (
            np.rint((degrees[known] + 181) / GRAIN).astype(np.uint64)
            for degrees in (self.lat, self.lon)
        )
        keys = north << 32 | east
        order = keys.argsort()
        starts = np.flatnonzero(np.append(True, np.diff(keys[order])))
        ranks = known + halo.ravel()[known] * halo.size
        return np.minimum.reduceat(ranks[order], starts) % halo.size

    @cached_property
    def _latitudes(self) -> np.ndarray:
        return self.lat[self.cells]

    def _places(self, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        return geocentric(self.lon[cells], self.lat[cells])

    def _around(self, cells: np.ndarray) -> np.ndarray:
        """The nine cells of a grid centred on each, by row. Past the edge they repeat."""
        rows, columns = np.divmod(cells[:, None], self.shape[1])
        down, across = np.divmod(np.arange(9), 3)
        return np.ravel_multi_index((rows + down - 1, columns + across - 1), self.shape, "clip")

    def _sides(self, cells: np.ndarray) -> np.ndarray:
        """The shorter and the longer side of each cell, in metres."""
        places = self._places(cells)
        if self.gridded:
            beside = self._places(self._around(cells)[:, [1, 7, 3, 5]])
            steps = np.linalg.norm(beside - places[:, None], axis=-1).reshape(-1, 2, 2)
            steps[steps == 0] = np.nan
            # The nearer neighbour each way, since a swath can jump between two rows.
            pairs = np.fmin(steps[..., 0], steps[..., 1])
        else:
            starts = range(0, len(places), BATCH)
            pairs = np.vstack([outlines.gaps(self.tree, places[i : i + BATCH]) for i in starts])
        sides = np.column_stack([np.fmin(*pairs.T), np.fmax(*pairs.T)])
        return np.nan_to_num(sides, nan=LONE_CELL)

    @cached_property
    def _typical(self) -> np.ndarray:
        return np.median(self._sides(np.random.default_rng(0).choice(self.cells, 2_000)), axis=0)

    @property
    def spacing(self) -> float:
        return float(self._typical[0])

    @property
    def usual_reach(self) -> float:
        """A little over the metres from a typical cell's centre to its corners."""
        return 0.52 * float(np.hypot(*self._typical))

    def areas(self, cells: np.ndarray) -> np.ndarray:
        """Each cell's rough size in square metres; a typical one's for -1."""
        wanted, inverse = np.unique(cells, return_inverse=True)
        sides = np.tile(self._typical, (len(wanted), 1))
        if (on := wanted >= 0).any():
            sides[on] = self._sides(wanted[on])
        shorter, longer = sides.T
        # Two centres can all but coincide, where each still stands for much ground.
        return (np.maximum(shorter, longer / 16) * longer)[inverse]

    def corners_of(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a row of longitudes and one of latitudes round each cell of a mesh."""
        assert self.corners
        lon, lat = (corners[cells].astype(np.float64) for corners in self.corners)
        # A cell with fewer corners than the others repeats its first.
        lacking = np.isnan(lon + lat)
        return np.where(lacking, lon[:, :1], lon), np.where(lacking, lat[:, :1], lat)

    @cached_property
    def longest_radius(self) -> float:
        """The most metres from the centre of any cell of a mesh to one of its corners."""
        longest = 0.0
        for start in range(0, len(self.cells), BATCH):
            cells = self.cells[start : start + BATCH]
            offsets = geocentric(*self.corners_of(cells)) - self._places(cells)[:, None]
            longest = np.fmax.reduce(np.linalg.norm(offsets, axis=-1), None, initial=longest)
        return float(longest)

    @cached_property
    def _region(self) -> tuple[outlines.Plane, shapely.Geometry] | None:
        """The ground covered, and the plane that it is drawn in. None is the whole globe."""
        if not (drawn := self.remember(self._draw)):
            return None
        return outlines.Plane(np.array(drawn[0])), shapely.from_wkb(drawn[1])

    def _draw(self) -> list[Any]:
        turns = np.arange(4_000)
        lon, lat = turns * 137.50776, np.degrees(np.arcsin(np.linspace(-1, 1, len(turns))))
        probes = geocentric(lon, lat)
        # Probes far from a regional grid are slow to match exactly, and need not be.
        distances, found = self.tree.query(probes, eps=0.2)
        # Centres that are strewn at random leave wider spaces than those of a lattice do.
        slack = 1 if self.gridded else min(self._typical[1] / self._typical[0], 2)
        if not (empty := distances > 1.25 * slack * self._sides(self.cells[found])[:, 1]).any():
            return []
        plane = outlines.Plane(vacant := probes[(distances * empty).argmax()])
        region = shapely.Polygon()
        if self.gridded:
            places = self._places().reshape(*self.shape, 3)
            region = outlines.grid_region(plane, places, self.spacing)
        elif self.corners:
            lon, lat = (corners[self.cells].astype(np.float64) for corners in self.corners)
            region = outlines.mesh_region(plane, self.tree.data, lon, lat)
        if region.is_empty:
            shorter, longer = self._sides(self.cells).T
            region = outlines.cloud_region(plane, self.tree.data, shorter, longer * slack)
        return [vacant.tolist(), shapely.to_wkb(region, hex=True)]

    def _covers(self, places: np.ndarray) -> np.ndarray:
        if self._region is None:
            return np.ones(len(places), bool)
        plane, region = self._region
        with _preparing:
            shapely.prepare(region)
            return shapely.intersects_xy(region, plane.project(places))

    def covers_ring(self, places: np.ndarray) -> bool:
        """Return whether all is covered within a small ring of geocentric places."""
        if self._region is None:
            return True
        plane, region = self._region
        with _preparing:
            shapely.prepare(region)
            return bool(region.contains_properly(shapely.Polygon(plane.project(places))))

    @cached_property
    def footprint(self) -> shapely.Geometry:
        if self._region is None:
            return WORLD.geometry
        plane, region = self._region
        tolerance = self.spacing / 50 / METRES_PER_DEGREE
        rings = [
            follow(shapely.get_coordinates(ring), plane.unproject, tolerance)[:, 2:]
            for ring in shapely.get_rings(shapely.get_parts(region))
        ]
        return enclosed(rings, lambda lon, lat: self._covers(geocentric(lon, lat)))

    @cached_property
    def bounds(self) -> Bounds:
        return box_around(self.footprint)

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        cells = np.full(len(lon), -1)
        known = np.flatnonzero(np.isfinite(lon) & np.isfinite(lat))
        places = geocentric(lon[known], lat[known])
        inside = self._covers(places)
        cells[known[inside]] = self.cells[self.tree.query(places[inside])[1]]
        if not inside.all():
            # Where a grid folds over itself, a cell can lie outside the outline.
            _, found = self.tree.query(places[~inside], distance_upper_bound=self.spacing / 8)
            near = found < len(self.cells)
            cells[known[~inside][near]] = self.cells[found[near]]
        return cells

    def centres(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.lon[cells], self.lat[cells]

    def candidates(self, bounds: Bounds, limit: int) -> np.ndarray:
        ends = np.searchsorted(
            self._latitudes, [bounds.south - 2 * GRAIN, bounds.north + 2 * GRAIN]
        )
        cells = self.cells[slice(*ends)]
        cells = cells[bounds.contains(*self.centres(cells))]
        check_limit(len(cells), limit, "cells", "Ask for a smaller region.")
        return np.sort(cells)

    def weights(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Within the triangle of centres around each place; past the last, the nearest cell."""
        nearest = self.locate(lon, lat)
        cells, weights = np.repeat(nearest[:, None], 3, 1), np.tile([1.0, 0, 0], (len(lon), 1))
        located = np.flatnonzero(nearest >= 0) if len(self.cells) > 2 else np.empty(0, int)
        for start in range(0, len(located), BATCH):
            work.checkpoint()
            left = located[start : start + BATCH]
            # Long, thin cells have all their nearest neighbours in one line.
            for by_index in (False, True) if self.gridded else (False,):
                places = geocentric(lon[left], lat[left])
                if by_index:
                    around = self._around(nearest[left])
                else:
                    around = self.cells[self.tree.query(places, min(8, len(self.cells)))[1]]
                found, corners, shares = _triangles(places, self._places(around))
                cells[left[found]] = np.take_along_axis(around, corners, 1)[found]
                weights[left[found]] = shares[found]
                left = left[~found]
        return cells, weights


def _triangles(places: np.ndarray, around: np.ndarray) -> tuple[np.ndarray, ...]:
    """Whether some triangle of the points around each place holds it, its corners and weights."""
    offsets = around - places[:, None]
    x, y = ((offsets * t[:, None]).sum(-1) for t in outlines.tangents(outlines.unit(places)))
    corners = np.array(list(combinations(range(around.shape[1]), 3)))
    areas = x[:, :, None] * y[:, None] - y[:, :, None] * x[:, None]
    shares = areas[:, np.roll(corners, -1, 1), np.roll(corners, -2, 1)]
    with np.errstate(invalid="ignore", divide="ignore"):
        shares /= shares.sum(axis=-1, keepdims=True)
        # The least weighted square distance picks Delaunay's triangle, so values are continuous.
        spread = (shares * (x**2 + y**2)[:, corners]).sum(axis=-1)
    spread[~(shares >= -1e-9).all(axis=-1) | np.isnan(spread)] = np.inf
    best, rows = spread.argmin(axis=1), np.arange(len(places))
    shares = shares[rows, best]
    return np.isfinite(spread[rows, best]), corners[best], np.where(shares > 1e-9, shares, 0)
