"""Vector tiles of zones: the level that suits a zoom, and the zones' outlines and values."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from catalog.computing.tallies import tally_for
from catalog.formats.common import owners
from catalog.maps.matrices import TILE_SIZE, Tile, TileMatrixSet
from catalog.maps.vector.clipping import place_shapes, reach, reached
from catalog.maps.vector.encoding import Geometries, VectorLayer, feature_ids
from catalog.maps.vector.values import ZONE, Shown, TileSelection
from catalog.sampling.axes import LEVEL, TIME, Axis, Span
from catalog.sampling.bounds import Bounds
from catalog.sampling.cells import Picks
from catalog.sampling.query import Query
from catalog.sampling.sample import Kind, Sample
from catalog.sampling.source import Source
from catalog.sampling.stations.series import changes
from catalog.storage.caches import Lru
from dggs.depths import max_refinement_level
from dggs.grids.base import Grid, as_zones
from dggs.grids.sphere import EARTH_AREA, boxes_around
from dggs.layers import WORLD, Layer
from dggs.listing.places import Shape
from dggs.listing.search import Search
from dggs.quantising import check
from dggs.quantising.gridded import GridReading
from dggs.quantising.points import effort
from dggs.zones import ZoneSet
from ogcapi.conf import settings

ZONES = "zones"
USUAL_ZONES = 3_000
"""A zoom gets the finest level of which a tile on the equator has no more zones than this."""
MOST_ZONES = 30_000
"""In a tile whose level the request chooses."""
CACHE_BYTES = 32 * 2**20
ZONE_BYTES = 200
"""About what a zone's id, centroid and box take."""
Steps = dict[str, tuple[Axis, ...]]


def tile_area(matrix_set: TileMatrixSet, zoom: int) -> float:
    """Return the square metres of a zoom's largest tile, or a little more."""
    whole = EARTH_AREA / matrix_set.shape(0)[1]
    return min((matrix_set.metres_per_pixel(zoom) * TILE_SIZE) ** 2, whole)


def finest_level(grid: Grid, source: Source) -> int:
    return max_refinement_level(grid, [Layer(source, {})])


def level_for(grid: Grid, matrix_set: TileMatrixSet, zoom: int, finest: int) -> int:
    """Return the level of a zoom. All its tiles have the same, so that they fit together."""
    least = tile_area(matrix_set, zoom) / USUAL_ZONES
    return sum(grid.mean_area(level) >= least for level in range(1, finest + 1))


def first_affordable_zoom(grid: Grid, matrix_set: TileMatrixSet, source: Source) -> int:
    """Estimate the first zoom whose tiles can be averaged within the limits."""
    if not source.spacing:
        return 0
    layout = max(source.layouts, key=lambda layout: math.prod(layout.shape))
    for zoom in range(matrix_set.max_zoom):
        cells = min(tile_area(matrix_set, zoom) / source.spacing**2, math.prod(layout.shape))
        area = grid.mean_area(level_for(grid, matrix_set, zoom, grid.max_level))
        each = min(area / source.spacing**2, cells)
        points = float(effort(np.array(each), layout)) * cells / each
        if max(cells, points) * 2 <= min(settings.MAX_ZONE_POINTS, settings.MAX_VALUES_READ):
            return zoom
    return matrix_set.max_zoom


class Drawing(NamedTuple):
    """The zones that a tile shows, without their values."""

    zones: ZoneSet
    names: np.ndarray
    ids: np.ndarray
    geometries: Geometries

    @classmethod
    def of(cls, zones: ZoneSet, tile: Tile) -> "Drawing":
        shown, shapes = place_shapes(tile, zones.grid.outlines(zones.zones), 2)
        names = zones.grid.identifiers(zones.zones[shown])
        return cls(zones[shown], np.array(names, str), feature_ids(names), Geometries.of(shapes, 2))

    @property
    def size(self) -> int:
        return 2 * self.geometries.commands.numbers.nbytes + (len(self.ids) + 10) * ZONE_BYTES


drawings = Lru[Drawing](lambda: CACHE_BYTES, lambda drawing: drawing.size)
"""A time slider asks for the same zones again and again, and outlines are most of the work."""


class ZoneTile:
    def __init__(self, grid: Grid, level: int, tile: Tile, selection: TileSelection) -> None:
        self.grid, self.level, self.tile, self.selection = grid, level, tile, selection
        self.source = selection.source
        self.steps: Steps = {}
        """What is read of each of a grid's parameters."""
        if self.source.gridded:
            for name in selection.names:
                steps = selection.steps(self.source.variable(name).axes, selection.reduced)
                if steps is not None:
                    self.steps[name] = steps
        else:
            self._choose_observations()

    def _choose_observations(self) -> None:
        """A mean must not mix years or depths, so it does not take each station's own defaults."""
        selection, query = self.selection, self.selection.query
        if selection.lacks_time:
            query = replace(query, times=(selection.nearest_to_now(),))
        if LEVEL not in [*query.spans, *selection.reduced] and LEVEL in self.source.axes:
            first = float(self.source.axes[LEVEL].values[0])
            query = replace(query, spans={LEVEL: (Span(first, first),)})
        selection.query = query

    def layers(self) -> list[VectorLayer]:
        """Return the layer of the zones that have a value."""
        drawing, found = self._on_grid() if self.source.gridded else self._on_stations()
        if not found:
            return []
        filled = np.asarray(~np.isnan([shown.values for shown in found.values()]).all(axis=0))
        properties = {ZONE: drawing.names}
        properties |= self.selection.properties(found, counted=not self.source.gridded)
        properties = {name: column[filled] for name, column in properties.items()}
        return [
            VectorLayer(ZONES, drawing.geometries.take(filled), drawing.ids[filled], properties)
        ]

    def _over_the_data(self) -> Drawing:
        key = self.grid.id, self.level, self.tile, self.source.bounds
        if (drawing := drawings.get(key)) is not None:
            return drawing
        # A zone may touch the tile in one place and the data in another.
        area = reached(self.tile).geometry & self._around(self.source.bounds).geometry
        zones = as_zones()
        if area.area:
            zones = Search(self.grid, Shape(shapely.buffer(area, 0)), self.level).whole()
        drawing = Drawing.of(ZoneSet(self.grid, self.level, zones), self.tile)
        drawings.put(key, drawing)
        return drawing

    def _around(self, box: tuple[float, float, float, float]) -> Bounds:
        """Return a box that holds every zone that touches another."""
        west, south, east, north = box
        corners = np.array([[west, south], [west, north], [east, south], [east, north]])
        boxes = boxes_around(corners, 2 * self.grid.radius(self.level))
        return Bounds.of(*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0))

    def _on_grid(self) -> tuple[Drawing, dict[str, Shown]]:
        drawing = self._over_the_data()
        zones, readings, found = drawing.zones, {}, {}
        for name, steps in self.steps.items() if len(zones) else ():
            variable = replace(self.source.variable(name), axes=steps)
            readings[name] = GridReading({name: variable}, Query(WORLD, (name,)), zones)
        check([reading.cost() for reading in readings.values()])
        for name, reading in readings.items():
            field = reading.fields(0, 1)[name]
            values = np.moveaxis(field.values, 0, -1)
            small = np.flatnonzero(reading.picks.cells >= 0)
            if self.selection.query.linear and len(small):
                picks = Picks.at(reading.layout, *zones.centroids[small].T, linear=True)
                values[..., small] = picks.read(reading.variables[name], field.axes)
            lon, lat = zones.centroids.T
            sample = Sample(Kind.POSITIONS, lon, lat, axes=field.axes)
            sample = replace(sample, parameters={name: field.parameter}, values={name: values})
            sample = self.selection.summarise(sample)
            # A count is 0 where there is no data, but such a zone is not shown.
            empty = np.isnan(values).reshape(-1, len(zones)).all(axis=0)
            for key, results in sample.values.items():
                found[key] = Shown.at(np.where(empty, np.nan, results), sample.axes)
        return drawing, found

    def _on_stations(self) -> tuple[Drawing, dict[str, Shown]]:
        selection = self.selection
        stations = selection.find_stations(self._around(reach(self.tile)))
        over_time = TIME in selection.reduced
        samples = selection.read(stations, last=not over_time)
        regroup = partial(_by_zone, self.grid, self.level) if over_time else None
        observed = selection.observe(stations, samples, regroup)
        located = {name: self._locate(rows) for name, rows in observed.items()}
        zones = np.unique(np.concatenate(list(located.values())))
        drawing = Drawing.of(ZoneSet(self.grid, self.level, zones), self.tile)
        found = {}
        for name, rows in observed.items():
            shown = np.isin(located[name], drawing.zones.zones)
            slots = np.searchsorted(drawing.zones.zones, located[name][shown])
            found[name] = self._means(name, rows[shown], slots, len(drawing.zones))
        return drawing, found

    def _locate(self, rows: np.ndarray) -> np.ndarray:
        if not len(rows):
            return as_zones()
        return self.grid.locate(np.column_stack([rows["lon"], rows["lat"]]), self.level)

    def _means(self, name: str, rows: np.ndarray, slots: np.ndarray, size: int) -> Shown:
        tally = tally_for(self.selection.parameters[name], size)
        tally.add(slots, rows["value"], np.ones(1))
        counts = np.bincount(slots, minlength=size)
        order = np.lexsort([rows["time"], slots])
        ends = np.cumsum(counts)[counts > 0]
        first = self.selection.texts(rows["time"][order[ends - counts[counts > 0]]])
        last = self.selection.texts(rows["time"][order[ends - 1]])
        times = np.full(size, "", object)
        times[counts > 0] = np.where(first == last, first, first.astype(object) + "/" + last)
        # A zone has a level only if all its values share it.
        low, high = np.full(size, np.inf), np.full(size, -np.inf)
        np.fmin.at(low, slots, rows["level"])
        np.fmax.at(high, slots, rows["level"])
        return Shown(tally.result(), times, np.where(low == high, low, np.nan), counts)


def _by_zone(grid: Grid, level: int, sample: Sample) -> Sample:
    """Make a station of what each platform measured in each zone, at the zone's centroid."""
    if not sample.moving:
        return sample
    positions, index = np.unique(sample.x + 1j * sample.y, return_inverse=True)
    zones = grid.locate(np.column_stack([positions.real, positions.imag]), level)[index]
    stations = owners(sample, np.arange(len(zones)))
    order = np.lexsort([zones, stations])
    starts = np.flatnonzero(changes(stations[order], zones[order]))
    sizes = np.diff(starts, append=len(order))
    x, y = np.repeat(grid.centroids(zones[order[starts]]), sizes, axis=0).T
    return replace(
        sample,
        x=x,
        y=y,
        along=tuple(axis.take(order) for axis in sample.along),
        values={name: values[order] for name, values in sample.values.items()},
        starts=starts,
        ids=tuple(sample.ids[station] for station in stations[order[starts]]),
        labels=(),
        moving=False,
    )
