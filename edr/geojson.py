"""Reading `coords` from GeoJSON, in which each feature is a shape of its own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
import shapely

from edr.wkt import Coords
from ogcapi.conf import settings
from ogcapi.errors import check_limit
from ogcapi.fields import quoted

TYPES = {"POINT": "Point", "LINESTRING": "LineString", "POLYGON": "Polygon"}
"""GeoJSON's name for each type of WKT."""
LONGEST_NAME = 300


class Feature(NamedTuple):
    id: str
    label: str
    coords: Coords


def parse_geojson(text: str, kind: str) -> Coords | list[Feature]:
    """Read a geometry, a Feature or a FeatureCollection. `kind` is the type, as WKT names it."""
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise ValueError(f"It is not valid JSON ({error}).") from error
    if document.get("type") not in ("Feature", "FeatureCollection"):
        coords = _geometry(document, TYPES[kind])
        _check_vertices(len(coords.x))
        return coords
    members = [document] if document["type"] == "Feature" else document.get("features")
    if not isinstance(members, list) or not members:
        raise ValueError("A FeatureCollection must have some features.")
    check_limit(len(members), settings.MAX_LIST_LENGTH, "features", "Send them in parts.")
    features, vertices = [], 0
    for number, member in enumerate(members):
        features.append(_feature(member, number, TYPES[kind]))
        vertices += len(features[-1].coords.x)
        _check_vertices(vertices)
    return features


def _check_vertices(count: int) -> None:
    check_limit(count, settings.MAX_VERTICES, "vertices", "Simplify the shapes.")


def _feature(member: Any, number: int, type: str) -> Feature:
    if not isinstance(member, dict):
        raise ValueError(f"Feature {number} is not a JSON object.")
    properties = member.get("properties")
    if not isinstance(properties, dict):
        properties = {}
    id = _first_name(member.get("id"), properties.get("id"), number)
    label = _first_name(properties.get("label"), properties.get("name"))
    try:
        return Feature(id, label, _geometry(member.get("geometry"), type))
    except ValueError as error:
        raise ValueError(f"Feature {quoted(id)}: {error}") from error


def _first_name(*choices: Any) -> str:
    for choice in choices:
        if isinstance(choice, str | int | float) and choice != "":
            if len(name := str(choice)) > LONGEST_NAME or "\0" in name:
                raise ValueError(f"An id or a name must be text of at most {LONGEST_NAME} letters.")
            return name
    return ""


def _geometry(geometry: Any, type: str) -> Coords:
    if not isinstance(geometry, dict) or geometry.get("type") not in (type, f"Multi{type}"):
        raise ValueError(f"The geometry must be a {type} or a Multi{type}.")
    coordinates = geometry.get("coordinates")
    listed = _filled([coordinates] if geometry["type"] == type else coordinates)
    parts = np.array([_part(part, type) for part in listed])
    x, y = shapely.get_coordinates(parts).T.copy()
    counts = shapely.get_num_coordinates(parts)
    return Coords(parts, x, y, None, None, counts.cumsum() - counts)


def _filled(coordinates: Any) -> Sequence[Any]:
    if not isinstance(coordinates, list) or not coordinates:
        raise ValueError("The coordinates must be arrays of numbers, and not be empty.")
    return coordinates


def _part(coordinates: Any, type: str) -> shapely.Geometry:
    if type == "Point":
        return shapely.points(_positions([coordinates], 1)[0])
    if type == "LineString":
        return shapely.linestrings(_positions(coordinates, 2))
    rings = [_positions(ring, 4) for ring in _filled(coordinates)]
    if any((ring[0] != ring[-1]).any() for ring in rings):
        raise ValueError("A polygon's ring must end where it starts.")
    return shapely.Polygon(rings[0], rings[1:])


def _positions(coordinates: Any, least: int) -> np.ndarray:
    """Return rows of x and y. A third number is a height above the ellipsoid, and no level."""
    try:
        numbers = np.array(_filled(coordinates))
    except ValueError:
        numbers = np.empty(0)
    if numbers.ndim != 2 or numbers.shape[1] < 2 or numbers.dtype.kind not in "iuf":
        raise ValueError("Every position must be an array with the same count of numbers.")
    if len(numbers) < least:
        raise ValueError(f"A line or ring of this type needs at least {least} positions.")
    return numbers[:, :2].astype(np.float64)
