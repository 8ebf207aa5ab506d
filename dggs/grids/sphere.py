"""Points on the unit sphere, where neither the antimeridian nor a pole is special."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RADIUS = 6_371_007.180918475  # of the sphere with the area of the WGS84 ellipsoid, in metres
EARTH_AREA = 4 * np.pi * RADIUS**2


def to_vectors(points: Floats) -> Floats:
    """Turn (..., 2) longitudes and latitudes into (..., 3) unit vectors."""
    lon, lat = np.radians(points[..., 0]), np.radians(points[..., 1])
    width = np.cos(lat)
    return np.stack([width * np.cos(lon), width * np.sin(lon), np.sin(lat)], axis=-1)


def to_points(vectors: Floats) -> Floats:
    """Turn (..., 3) vectors of any length into (..., 2) longitudes and latitudes."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))], axis=-1))


def length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def normalised(vectors: Floats) -> Floats:
    return vectors / length(vectors)[..., None]


def area_scale(latitudes: Floats) -> Floats:
    """Square metres of the WGS84 ellipsoid in a unit of area of the unit sphere."""
    return 6_356_752.314245**2 / (1 - 0.00669437999014 * np.sin(np.radians(latitudes)) ** 2) ** 2


def wrap(longitudes: Floats) -> Floats:
    """Bring longitudes into -180..180, leaving those already there as they are."""
    return longitudes - 360 * np.round(longitudes / 360)


def boxes_around(points: Floats, radius: float | Floats) -> Floats:
    """West, south, east and north of the circle of `radius` radians around each point.

    West and east may run past ±180.
    """
    lon, lat = points.T
    reach = np.degrees(radius)
    polar = np.abs(lat) + reach >= 90
    ratio = np.sin(np.minimum(radius, np.pi / 2)) / np.cos(np.radians(lat))
    half = np.where(polar, 180, np.degrees(np.arcsin(np.minimum(ratio, 1))))
    south, north = np.maximum(lat - reach, -90), np.minimum(lat + reach, 90)
    return np.stack([lon - half, south, lon + half, north], axis=-1)
