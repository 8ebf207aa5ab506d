"""Coordinate reference systems. Coordinates are always x first."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pyproj

CRS84_URI = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
EARTH_RADIUS = 6_371_007.2
METRES_PER_DEGREE = EARTH_RADIUS * np.pi / 180


@lru_cache(maxsize=256)
def _parse(definition: str) -> "pyproj.CRS":
    import pyproj

    return pyproj.CRS(definition)


@lru_cache(maxsize=256)
def _transformer(definition: str) -> "pyproj.Transformer":
    import pyproj

    # Web Mercator runs on past the antimeridian, as longitudes do.
    over = definition == WEB_MERCATOR.definition
    return pyproj.Transformer.from_crs("OGC:CRS84", definition, always_xy=True, force_over=over)


@cache
def geod() -> "pyproj.Geod":
    import pyproj

    return pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Crs:
    id: str
    """What a request calls it: `CRS84`, `EPSG:n`, or `native` if it has no code."""
    definition: str
    """A code or WKT from a file or a curator, never from a request."""

    @classmethod
    def from_proj(cls, crs: "pyproj.CRS") -> "Crs":
        code = crs.to_epsg(min_confidence=90)
        return cls(f"EPSG:{code}", f"EPSG:{code}") if code else cls("native", crs.to_wkt())

    @property
    def proj(self) -> "pyproj.CRS":
        return _parse(self.definition)

    @property
    def wkt(self) -> str:
        return _wkt(self.definition)

    @property
    def uri(self) -> str | None:
        if self.id.startswith("EPSG:"):
            return f"http://www.opengis.net/def/crs/EPSG/0/{self.id[5:]}"
        return CRS84_URI if self == CRS84 else None

    @property
    def geographic(self) -> bool:
        return self == CRS84 or self.proj.is_geographic

    @property
    def north_first(self) -> bool:
        """Whether its authority puts y before x."""
        return self != CRS84 and _north_first(self.definition)

    @property
    def cylindrical(self) -> bool:
        """Whether x follows from longitude alone, and y from latitude alone."""
        return self in (CRS84, WEB_MERCATOR)

    @property
    def period(self) -> float | None:
        """The length of one turn of x, if x wraps."""
        if self == WEB_MERCATOR:
            return 2 * np.pi * 6_378_137
        return 360.0 if self.geographic else None

    def from_lonlat(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """Infinite where the CRS cannot show a place."""
        return self._transform(lon, lat, "FORWARD")

    def to_lonlat(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        return self._transform(x, y, "INVERSE")

    def lonlat_bounds(self, bounds: tuple[float, float, float, float]) -> tuple[float, ...]:
        """West, south, east and north of a box; west is greater over the antimeridian."""
        if self.cylindrical:
            (west, east), (south, north) = self.to_lonlat(bounds[::2], bounds[1::2])
            return west, south, east, north
        transformer = _transformer(self.definition)
        return transformer.transform_bounds(*bounds, densify_pts=200, direction="INVERSE")

    def _transform(self, x: Any, y: Any, direction: str) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
        if self == CRS84:
            return x, y
        # Given one-element arrays, pyproj tries them as scalars, which NumPy deprecates.
        flat = (x.ravel().tolist(), y.ravel().tolist()) if x.size == 1 else (x.ravel(), y.ravel())
        a, b = _transformer(self.definition).transform(*flat, direction=direction)
        return np.reshape(a, x.shape), np.reshape(b, x.shape)


@lru_cache(maxsize=256)
def _wkt(definition: str) -> str:
    return _parse(definition).to_wkt()


@lru_cache(maxsize=256)
def _north_first(definition: str) -> bool:
    name = _parse(definition).axis_info[0].name.lower()
    return any(word in name for word in ("latitude", "northing", "southing"))


CRS84 = Crs("CRS84", "OGC:CRS84")
WEB_MERCATOR = Crs("EPSG:3857", "EPSG:3857")
