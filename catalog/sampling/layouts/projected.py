"""Grids with one axis of x and one of y in a CRS, such as Lambert or a rotated pole."""

from functools import cached_property

import numpy as np
import shapely

from catalog.sampling.bounds import Bounds, geocentric, wrap
from catalog.sampling.crs import METRES_PER_DEGREE, Crs
from catalog.sampling.layouts.footprints import box_around, enclosed, follow
from catalog.sampling.layouts.rectilinear import GridAxis, GridLayout

SAMPLES = 64
"""Points along each side of a box that is carried from one CRS to the other."""
BLOCKS = 96
"""Along each side of a grid, in each of which the projection's scale is measured once."""
ROUND_TRIP = 2_000
"""Metres. Datum shifts do not undo exactly, but a point off the globe comes back much further."""
NOWHERE = (0.0, np.inf, 0.0, np.inf)


def _period(crs: Crs) -> float | None:
    """The length of one turn of x, on a projection that repeats as Mercator does."""
    if crs.period:
        return crs.period
    lon, lat = np.meshgrid(np.arange(-170.0, 180, 40), [0.0, 50.0])
    with np.errstate(invalid="ignore"):
        run, rise = np.subtract(crs.from_lonlat(lon + 1, lat), crs.from_lonlat(lon, lat))
    if not np.isfinite(run).all():
        return None
    degree = float(np.median(run))
    # One column may lie over the projection's own seam.
    even = np.isclose(run, degree, rtol=1e-9).sum() >= run.size - 2
    return abs(degree) * 360 if even and np.abs(rise).max() < 1e-6 else None


def _ring(west: float, south: float, east: float, north: float) -> np.ndarray:
    corners = np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])
    sides = np.linspace(corners[:-1], corners[1:], SAMPLES, endpoint=False, axis=1)
    return np.vstack([sides.reshape(-1, 2), corners[:1]])


class Projected(GridLayout):
    def __init__(
        self,
        crs: Crs,
        x: np.ndarray,
        y: np.ndarray,
        x_bounds: np.ndarray | None = None,
        y_bounds: np.ndarray | None = None,
    ) -> None:
        """Coordinates are in the units of the CRS."""
        self.crs = crs
        factor = crs.proj.axis_info[0].unit_conversion_factor
        self.unit = np.degrees(factor) * METRES_PER_DEGREE if crs.geographic else factor
        """Metres in one unit of x or y."""
        across = GridAxis(x, x_bounds, _period(crs), GridAxis(y).step)
        down = GridAxis(y, y_bounds, width=across.step)
        if crs.geographic:
            pole = round(90 * METRES_PER_DEGREE / self.unit, 9)
            down.edges = np.clip(down.edges, -pole, pole)
        super().__init__(across, down)
        self.box = (across.edges[0], down.edges[0], across.edges[-1], down.edges[-1])

    @cached_property
    def spacing(self) -> float:
        return float(min(self.x.step, self.y.step) * self.unit)

    @cached_property
    def _scales(self) -> np.ndarray:
        """The square metres of ground in a square unit of the CRS, in blocks over the grid."""
        west, south, east, north = self.box
        middles = (np.arange(BLOCKS) + 0.5) / BLOCKS
        mesh = np.meshgrid(west + middles * (east - west), south + middles * (north - south))
        x, y = (values.ravel() for values in mesh)
        step = min(self.x.step, self.y.step) / 100
        with np.errstate(invalid="ignore"):
            here, right, up = (
                geocentric(*self.crs.to_lonlat(x + run, y + rise))
                for run, rise in [(0, 0), (step, 0), (0, step)]
            )
            scales = np.linalg.norm(np.cross(right - here, up - here), axis=-1) / step**2
        return np.where(scales > 0, scales, self.unit**2).reshape(BLOCKS, BLOCKS)

    def areas(self, cells: np.ndarray) -> np.ndarray:
        """Each cell's rough size on the ground in square metres; a typical one's for -1."""
        areas, blocks = np.ones(len(cells)), []
        for axis, stored in zip((self.y, self.x), np.divmod(cells, self.shape[1]), strict=True):
            ranks = axis.ranks[stored]
            areas *= np.maximum(np.diff(axis.edges), axis.step / 100)[ranks]
            at = np.interp(axis.centres, axis.edges[[0, -1]], [0, BLOCKS - 1e-6])
            blocks.append(at.astype(int)[ranks])
        typical = self.x.step * self.y.step * self.unit**2
        return np.where(cells >= 0, areas * self._scales[tuple(blocks)], typical)

    def _on_globe(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        back_x, back_y = self.crs.from_lonlat(*self.crs.to_lonlat(x, y))
        run = 0 if self.x.period else back_x - x
        return np.hypot(run, back_y - y) * self.unit < ROUND_TRIP

    @cached_property
    def overhangs(self) -> bool:
        """Whether part of the grid is off the globe, as the corners of a satellite's disc are."""
        return not self._on_globe(*_ring(*self.box).T).all()

    @cached_property
    def anchor(self) -> np.ndarray:
        """The x and y of a point well inside the part on the globe; empty if there is none."""
        west, south, east, north = self.box
        mesh = np.meshgrid(np.linspace(west, east, SAMPLES), np.linspace(south, north, SAMPLES))
        points = np.column_stack([values.ravel() for values in mesh])
        points = points[self._on_globe(*points.T)]
        if not len(points):
            return np.empty(0)
        return points[((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()]

    def _unproject(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point off the globe is first drawn in to the globe's rim."""
        points = np.column_stack([x, y])
        if self.overhangs and (off := ~self._on_globe(x, y)).any():
            inner, outer = np.broadcast_to(self.anchor, points[off].shape), points[off]
            for _ in range(36):
                middle = (inner + outer) / 2
                on = self._on_globe(*middle.T)[:, None]
                inner, outer = np.where(on, middle, inner), np.where(on, outer, middle)
            points[off] = inner
        return self.crs.to_lonlat(*points.T)

    @cached_property
    def _outline(self) -> np.ndarray:
        """Rows of x, y, longitude and latitude round the outer edges."""
        # Near a rim, rounding alone moves a point by hundreds of metres.
        tolerance = max(self.spacing / 200, 1_000 if self.overhangs else 0.05)
        return follow(_ring(*self.box), self._unproject, tolerance / METRES_PER_DEGREE)

    def _visible(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Some projections also draw the far side of the globe, on top of the near one."""
        back = self.crs.to_lonlat(*self.crs.from_lonlat(lon, lat))
        with np.errstate(invalid="ignore"):
            return np.linalg.norm(geocentric(*back) - geocentric(lon, lat), axis=-1) < ROUND_TRIP

    @cached_property
    def footprint(self) -> shapely.Geometry:
        def inside(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
            return (GridLayout.locate(self, lon, lat) >= 0) & self._visible(lon, lat)

        return enclosed([self._outline[:, 2:]], inside)

    @cached_property
    def bounds(self) -> Bounds:
        return box_around(self.footprint)

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        cells = super().locate(wrap(lon), lat)
        cells[~self.bounds.padded(1).contains(lon, lat)] = -1
        if self.overhangs:
            cells[~(self._visible(lon, lat) & np.isfinite(self.centres(cells)[1]))] = -1
        return cells

    def centres(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = super().centres(cells)
        if not self.overhangs:
            return lon, lat
        rows, columns = np.divmod(cells, self.shape[1])
        on = self._on_globe(self.x.stored[columns], self.y.stored[rows])
        return np.where(on, lon, np.nan), np.where(on, lat, np.nan)

    def native_box(self, bounds: Bounds) -> tuple[float, float, float, float]:
        # The extremes lie on the box's sides, or on the part of the outline that is in the box.
        common = shapely.intersection(bounds.padded(1e-7).geometry, self.bounds.geometry)
        if common.is_empty:
            return NOWHERE
        rings = [_ring(*box) for box in shapely.bounds(shapely.get_parts(common))]
        edge = self._outline[bounds.contains(*self._outline[:, 2:].T)]
        x, y = self.crs.from_lonlat(*np.vstack([*rings, edge[:, 2:]]).T)
        west, south, east, north = self.box
        if period := self.x.period:
            x = wrap(x, (west + east - period) / 2, period)
        points = np.column_stack([x, y])
        if not self.overhangs:
            # A whole side of the grid can be one place, such as a rotated pole.
            points = np.vstack([points, edge[:, :2]])
        shown = np.isfinite(points).all(axis=1)
        if not shown.any():
            return NOWHERE
        points = np.clip(points[shown], (west, south), (east, north))
        # A side may bulge between two samples.
        margin = np.ptp(points, axis=0).max() / SAMPLES + min(self.x.step, self.y.step) / 4
        low = np.maximum(points.min(axis=0) - margin, (west, south))
        high = np.minimum(points.max(axis=0) + margin, (east, north))
        return low[0], low[1], high[0], high[1]
