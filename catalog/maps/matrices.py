"""The tile matrix sets that are offered, and the addresses of their tiles."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import CRS84, WEB_MERCATOR, Crs
from ogcapi.errors import NotFound
from ogcapi.fields import quoted

TILE_SIZE = 256
"""Pixels along each side of a tile."""
PIXEL = 0.00028
"""The side of a pixel in metres, from which the standards work out a scale denominator."""
EQUATOR = 2 * math.pi * 6_378_137
MERCATOR_LIMIT = 85.0511287798066
"""The latitude at which WebMercatorQuad ends."""
DEFINITIONS = "http://www.opengis.net/def/"

Extent = tuple[float, float, float, float]
"""The least x, least y, greatest x and greatest y in a CRS."""


@dataclass(frozen=True)
class TileMatrixSet:
    """Square tiles, each of which is cut into four at the next zoom. Rows count from the top."""

    id: str
    title: str
    crs: Crs
    axes: tuple[str, str]
    extent: Extent
    scale_set: str
    max_zoom: int

    @property
    def uri(self) -> str:
        return f"{DEFINITIONS}tilematrixset/OGC/1.0/{self.id}"

    def shape(self, zoom: int) -> tuple[int, int]:
        """Return how many rows and columns of tiles there are."""
        west, south, east, north = self.extent
        return 2**zoom, 2**zoom * round((east - west) / (north - south))

    def side(self, zoom: int) -> float:
        """Return the side of a tile, in the units of the CRS."""
        return (self.extent[3] - self.extent[1]) / 2**zoom

    def metres_per_pixel(self, zoom: int) -> float:
        """Return the side of a pixel on the equator."""
        return EQUATOR / self.shape(zoom)[1] / TILE_SIZE

    def zoom_for(self, metres: float) -> int:
        """Return the first zoom whose pixels are no larger than this on the equator."""
        zoom = math.ceil(math.log2(self.metres_per_pixel(0) / max(metres, 1e-3)))
        return min(max(zoom, 0), self.max_zoom)

    def find_tile(self, zoom: str, row: str, column: str) -> "Tile":
        """Return the tile that a path names. Raises NotFound."""
        level = _index(zoom, self.max_zoom + 1, f"{self.id} has no zoom")
        rows, columns = self.shape(level)
        where = f"Zoom {level} of {self.id} has no"
        return Tile(
            self,
            level,
            _index(row, rows, f"{where} row"),
            _index(column, columns, f"{where} column"),
        )

    def summarise(self) -> dict[str, Any]:
        return {"id": self.id, "title": self.title, "uri": self.uri, "crs": self.crs.uri}

    def describe(self) -> dict[str, Any]:
        """Return its definition, as version 2.0 of the Tile Matrix Set standard encodes it."""
        return self.summarise() | {
            "orderedAxes": list(self.axes),
            "wellKnownScaleSet": f"{DEFINITIONS}wkss/OGC/1.0/{self.scale_set}",
            "tileMatrices": [self._describe_matrix(zoom) for zoom in range(self.max_zoom + 1)],
        }

    def _describe_matrix(self, zoom: int) -> dict[str, Any]:
        rows, columns = self.shape(zoom)
        return {
            "id": str(zoom),
            "scaleDenominator": self.metres_per_pixel(zoom) / PIXEL,
            "cellSize": self.side(zoom) / TILE_SIZE,
            "cornerOfOrigin": "topLeft",
            "pointOfOrigin": [self.extent[0], self.extent[3]],
            "tileWidth": TILE_SIZE,
            "tileHeight": TILE_SIZE,
            "matrixWidth": columns,
            "matrixHeight": rows,
        }


def _index(text: str, count: int, missing: str) -> int:
    if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) >= count:
        raise NotFound(f"{missing} {quoted(text)}. They are numbered from 0 to {count - 1}.")
    return int(text)


@dataclass(frozen=True)
class Tile:
    matrix_set: TileMatrixSet
    zoom: int
    row: int
    column: int

    @property
    def crs(self) -> Crs:
        return self.matrix_set.crs

    @property
    def extent(self) -> Extent:
        left, _, _, top = self.matrix_set.extent
        side = self.matrix_set.side(self.zoom)
        return (
            left + self.column * side,
            top - (self.row + 1) * side,
            left + (self.column + 1) * side,
            top - self.row * side,
        )

    @property
    def bounds(self) -> Bounds:
        """Its box in degrees."""
        return Bounds.of(*self.crs.lonlat_bounds(self.extent))

    def place(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return how far places are from its top left corner, rightwards and down, in tiles."""
        x, y = self.crs.from_lonlat(lon, lat)
        west, south, east, north = self.extent
        return (x - west) / (east - west), (north - y) / (north - south)


WEB_MERCATOR_QUAD = TileMatrixSet(
    id="WebMercatorQuad",
    title="Google Maps Compatible for the World",
    crs=WEB_MERCATOR,
    axes=("X", "Y"),
    extent=(-EQUATOR / 2, -EQUATOR / 2, EQUATOR / 2, EQUATOR / 2),
    scale_set="GoogleMapsCompatible",
    max_zoom=24,
)
WORLD_CRS84_QUAD = TileMatrixSet(
    id="WorldCRS84Quad",
    title="CRS84 for the World",
    crs=CRS84,
    axes=("Lon", "Lat"),
    extent=(-180.0, -90.0, 180.0, 90.0),
    scale_set="GoogleCRS84Quad",
    max_zoom=23,
)
MATRIX_SETS = {found.id: found for found in (WEB_MERCATOR_QUAD, WORLD_CRS84_QUAD)}


def find_matrix_set(name: str) -> TileMatrixSet:
    """Return the tile matrix set that a path names. Raises NotFound."""
    if name not in MATRIX_SETS:
        offered = ", ".join(MATRIX_SETS)
        raise NotFound(f"{quoted(name)} is not one of the tile matrix sets {offered}.")
    return MATRIX_SETS[name]
