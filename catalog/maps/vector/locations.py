"""The layers of a tile of locations: stations, platforms, their tracks and named places."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from catalog.computing.aggregation.steps import AREA, Method, Step
from catalog.maps.matrices import Tile
from catalog.maps.vector.clipping import BUFFER, place_points, place_shapes, reached
from catalog.maps.vector.encoding import EXTENT, Geometries, VectorLayer, feature_ids
from catalog.maps.vector.tracks import find_tracks
from catalog.maps.vector.values import (
    LABEL,
    LOCATION,
    MOMENT,
    STANDS_FOR,
    Properties,
    Shown,
    TileSelection,
    newest,
    rows_of,
)
from catalog.models import Location
from catalog.sampling.axes import TIME, Axis, Span
from catalog.sampling.query import Query
from catalog.sampling.shapes import Area, Points
from catalog.sampling.stations import Stations
from catalog.sampling.targets import Target
from ogcapi.times import Interval, parse_interval

POINTS, TRACKS, AREAS = "locations", "tracks", "areas"
MOST_POINTS = 10_000
"""A tile with more keeps one in each square of CROWDED units."""
CROWDED = EXTENT // 128


def location_layers(
    selection: TileSelection, tile: Tile, places: Sequence[Location]
) -> list[VectorLayer]:
    """`places` are the named places near the tile."""
    points, areas = _places(selection, tile, places)
    if selection.source.gridded:
        return [areas, points]
    if selection.lacks_time:
        until_now = Interval(None, selection.nearest_to_now().end)
        selection.query = replace(selection.query, times=(until_now,))
    return [areas, *_tracks(selection, tile), _stations(selection, tile, points)]


def _names(ids: Sequence[str], labels: Sequence[str]) -> Properties:
    names, given = np.array(ids, object), np.array(labels, object)
    return {LOCATION: names, LABEL: np.where(given == "", names, given)}


def _uncrowded(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which points to keep, and how many each stands for."""
    if len(points) <= MOST_POINTS:
        return np.arange(len(points)), np.ones(len(points), int)
    column, row = ((points + BUFFER) // CROWDED).T
    _, kept, counts = np.unique(row * EXTENT + column, return_index=True, return_counts=True)
    return kept, counts


def _stations(selection: TileSelection, tile: Tile, places: VectorLayer) -> VectorLayer:
    """Return the stations and platforms, followed by the named points."""
    found = selection.find_stations(reached(tile))
    # Fixed stations are thinned before their values are read.
    fixed = np.flatnonzero(~found.moving)
    shown, points = place_points(tile, found.lon[fixed], found.lat[fixed])
    kept, counts = _uncrowded(points)
    stands_for = np.ones(len(found.keys), int)
    stands_for[fixed[shown[kept]]] = counts
    chosen = np.union1d(fixed[shown[kept]], np.flatnonzero(found.moving))
    stations, stands_for = found.take(chosen), stands_for[chosen]

    over_time = TIME in selection.reduced
    samples = selection.read(stations, last=not over_time)
    values = {
        name: _by_station(selection, rows, stations)
        for name, rows in selection.observe(stations, samples).items()
    }
    if over_time:
        samples = selection.read(stations.take(stations.moving), last=True)
    stops = newest([rows_of(sample, stations) for sample in samples], ["station"])
    stops = stops[stations.moving[stops["station"]]]
    lon, lat = np.where(stations.moving, np.nan, [stations.lon, stations.lat])
    lon[stops["station"]], lat[stops["station"]] = stops["lon"], stops["lat"]

    properties = _names(stations.ids.tolist(), stations.labels.tolist())
    properties[MOMENT] = np.full(len(lon), "", object)
    if TIME in selection.source.axis_names:
        properties[MOMENT][stops["station"]] = selection.texts(stops["time"])
    properties[STANDS_FOR] = np.ma.masked_equal(stands_for, 1)
    properties |= selection.properties(values)
    placed = np.flatnonzero(~np.isnan(lon))
    shown, points = place_points(tile, lon[placed], lat[placed])
    properties = {name: column[placed[shown]] for name, column in properties.items()}
    return _point_layer(points, properties).followed_by(places)


def _by_station(selection: TileSelection, rows: np.ndarray, stations: Stations) -> Shown:
    values, levels = np.full((2, len(stations.keys)), np.nan)
    times = np.full(len(values), "", object)
    own = rows["station"]
    values[own], levels[own], times[own] = (
        rows["value"],
        rows["level"],
        selection.texts(rows["time"]),
    )
    return Shown(values, times, levels)


def _point_layer(points: np.ndarray, properties: Properties) -> VectorLayer:
    geometries = Geometries.of(np.asarray(shapely.points(points)), 0)
    return VectorLayer(POINTS, geometries, feature_ids(properties[LOCATION].tolist()), properties)


def _tracks(selection: TileSelection, tile: Tile) -> list[VectorLayer]:
    if not (tracks := find_tracks(selection, tile)):
        return []
    shown, lines = place_shapes(tile, tracks.lines, 1)
    platforms, (first, last) = tracks.platforms.take(shown), tracks.spans[shown].T
    ids = platforms.ids.tolist()
    properties = _names(ids, platforms.labels.tolist())
    properties[MOMENT] = selection.texts(first).astype(object) + "/" + selection.texts(last)
    return [VectorLayer(TRACKS, Geometries.of(lines, 1), feature_ids(ids), properties)]


def _places(
    selection: TileSelection, tile: Tile, places: Sequence[Location]
) -> tuple[VectorLayer, VectorLayer]:
    """Return the layers of the named points and of the named areas."""
    spots = [place for place in places if place.geometry["type"] == "Point"]
    lon, lat = (
        np.array([spot.geometry["coordinates"][:2] for spot in spots], float).reshape(-1, 2).T
    )
    shown, points = place_points(tile, lon, lat)
    kept, counts = _uncrowded(points)
    shown = shown[kept]
    spots = [spots[number] for number in shown]
    properties = _names([spot.identifier for spot in spots], [spot.label for spot in spots])
    properties[STANDS_FOR] = np.ma.masked_equal(counts, 1)
    if spots:
        properties |= _on_grid(selection, [Target(Points(lon[shown], lat[shown]), separate=True)])
    point_layer = _point_layer(points[kept], properties)

    areas = [place for place in places if place.geometry["type"] != "Point"]
    outlines = shapely.force_2d(np.array([area.shape for area in areas], object))
    shown, shapes = place_shapes(tile, outlines, 2)
    ids = [areas[number].identifier for number in shown]
    properties = _names(ids, [areas[number].label for number in shown])
    if ids:
        properties |= _on_grid(selection, [Target(Area(outline)) for outline in outlines[shown]])
    return point_layer, VectorLayer(AREAS, Geometries.of(shapes, 2), feature_ids(ids), properties)


def _on_grid(selection: TileSelection, targets: Sequence[Target]) -> Properties:
    """Return a grid's values at points, or its means over areas. Stations give none."""
    source = selection.source
    found: dict[str, Shown] = {}
    for name in selection.names if source.gridded else ():
        steps = selection.steps(source.variable(name).axes, selection.reduced)
        if steps is None:
            continue
        aggregation = selection.aggregation
        if not aggregation.over_area:
            method = Method("mean" if source.parameters[name].blends else "mode")
            aggregation = replace(aggregation, steps=(Step(AREA, (method,)), *aggregation.steps))
        query = _only(replace(selection.query, parameters=(name,)), steps, selection.reduced)
        for sample in aggregation.plan(source, query, targets).run(source):
            found |= {key: Shown.at(values, sample.axes) for key, values in sample.values.items()}
    return selection.properties(found)


def _only(query: Query, steps: Sequence[Axis], reduced: Sequence[str]) -> Query:
    """Return a query that selects the one step of each axis that is not reduced."""
    for axis in steps:
        if axis.name in reduced:
            continue
        if axis.name == TIME:
            query = replace(query, times=(parse_interval(str(axis.text()[0])),))
        else:
            span = Span(*axis.values.tolist() * 2)
            query = replace(query, spans=query.spans | {axis.name: (span,)})
    return query
