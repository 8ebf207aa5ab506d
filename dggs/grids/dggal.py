"""The grids of the standard's annex, which the DGGAL library computes.

Each stops at zones a few metres wide: further down, the library's rounding confuses neighbours.
"""

import re
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from catalog.computing.rings import Rings
from dggs.grids import definitions
from dggs.grids.base import NO_ZONE, Grid, Zones, as_zones
from dggs.grids.binding import Binding
from dggs.grids.sphere import RADIUS, Floats, area_scale, length, normalised, to_vectors, wrap

GEO_POINT = np.dtype((np.float64, 2))  # latitude and longitude, in radians
POLE_GAP = 1e-6
NUDGES = (0, *10.0 ** np.arange(-9, 0))
HEX = "(?:0|[1-9A-F][0-9A-F]{0,13})"


def _degrees(radians: NDArray) -> Floats:
    points = np.degrees(radians[:, ::-1])
    points[:, 0] = wrap(points[:, 0])
    return points


class DggalGrid(Grid):
    pattern: str
    """Identifiers are matched against this before the library's lenient parser sees them."""
    shapes: dict[int, str]
    """The name of a zone's shape, by its number of edges."""
    own_reach = 1.3
    """As `reach`, for the zone without its descendants."""
    seams: tuple[float, ...] = ()
    """The meridians along which the projection is cut."""

    def __init__(self, name: str) -> None:
        self.id = self.title = name
        self.uri = f"https://www.opengis.net/def/dggrs/OGC/1.0/{name}"
        self.description = definitions.DESCRIPTIONS[name]

    @cached_property
    def _dggal(self) -> Binding:
        return Binding(self.id)

    def definition(self) -> dict[str, Any]:
        return definitions.DEFINITIONS[self.id]

    def parse(self, text: str) -> int | None:
        if not re.fullmatch(self.pattern, text):
            return None
        zone = self._dggal.call("getZoneFromTextID", text.encode())
        if zone == NO_ZONE or self.level(zone) > self.max_level:
            return None
        zones = as_zones(zone)
        if self.identifiers(zones) != [text]:
            return None
        return zone if self.locate(self.centroids(zones), self.level(zone))[0] == zone else None

    def identifiers(self, zones: Zones) -> list[str]:
        texts = np.zeros(len(zones), "S64")
        self._dggal.fill("getZoneTextID", zones, texts, "char")
        return [text.decode() for text in texts.tolist()]

    def level(self, zone: int) -> int:
        return self._dggal.call("getZoneLevel", zone)

    def shape(self, zone: int) -> str:
        return self.shapes[self._dggal.call("countZoneEdges", zone)]

    def count(self, level: int) -> int:
        return self._dggal.call("countZones", level)

    def roots(self) -> Zones:
        lattice = np.mgrid[-175:180:20, -80:81:20].reshape(2, -1).T
        return np.unique(self.locate(lattice.astype(float), 0))

    def parents(self, zones: Zones) -> Zones:
        return self._related("getZoneParents", zones)

    def children(self, zones: Zones) -> Zones:
        return self._related("getZoneChildren", zones)

    def neighbours(self, zone: int) -> Zones:
        row = self._related("getZoneNeighbors", as_zones(zone), self._dggal.ffi.NULL)[0]
        return np.unique(row[row != NO_ZONE])

    def _related(self, method: str, zones: Zones, *extra: Any) -> Zones:
        rows = np.empty((len(zones), 13), np.uint64)
        counts = np.array(self._dggal.fill(method, zones, rows, "eC_DGGRSZone", *extra), int)
        width = counts.max(initial=1)
        return np.where(np.arange(width) < counts[:, None], rows[:, :width], NO_ZONE)

    def count_sub_zones(self, zone: int, depth: int) -> int:
        return self._dggal.call("countSubZones", zone, depth) if depth else 1

    def sub_zones(self, zone: int, depth: int) -> Zones:
        return self._dggal.array("getSubZones", np.uint64, zone, depth) if depth else as_zones(zone)

    def locate(self, points: Floats, level: int) -> Zones:
        # On a seam of its projection, and close to a pole, the library may name a wrong zone.
        # Such a point is moved aside, no further than it takes to get an answer that is near.
        zones, left = np.empty(len(points), np.uint64), np.arange(len(points))
        reach = self.own_reach * self.mean_area(level) ** 0.5 / RADIUS
        seam = (np.abs(wrap(points[:, :1] - np.array(self.seams))) < 1e-9).any(axis=1)
        aside = seam * np.minimum(1e-7 / np.cos(np.radians(points[:, 1])), 1e-2)
        for nudge in NUDGES:
            lon, lat = wrap(points[left, 0] + aside[left] + nudge), points[left, 1]
            lat = np.clip(lat, max(nudge, POLE_GAP) - 90, 90 - max(nudge, POLE_GAP))
            radians = np.radians(np.column_stack([lat, lon]), order="C")
            zones[left] = self._dggal.locate(radians, level)
            found, index = np.unique(zones[left], return_inverse=True)
            centres = np.zeros((len(found), 3))
            centres[found != NO_ZONE] = to_vectors(self.centroids(found[found != NO_ZONE]))
            apart = length(centres[index] - to_vectors(points[left]))
            if not len(left := left[(apart > reach) | (zones[left] == NO_ZONE)]):
                break
        return zones

    def centroids(self, zones: Zones) -> Floats:
        radians = np.empty(len(zones), GEO_POINT)
        self._dggal.fill("getZoneWGS84Centroid", zones, radians, "eC_GeoPoint")
        return _degrees(radians)

    def areas(self, zones: Zones) -> Floats:
        return self._dggal.each("getZoneArea", zones, float)

    def rings(self, zones: Zones, tolerance: float) -> Rings:
        corners = np.empty((len(zones), 6), GEO_POINT)
        counts = self._dggal.fill("getZoneWGS84Vertices", zones, corners, "eC_GeoPoint")
        sizes = np.array(counts, np.intp)
        rings = Rings(_degrees(corners[np.arange(6) < sizes[:, None]]), sizes)
        if not len(zones):
            return rings
        # Tracing takes twenty times as long, so it is kept for zones whose edges bend: the large
        # ones, and those whose corners give the wrong centre or area.
        centroids = self.centroids(zones)
        vectors, centres = to_vectors(rings.points), to_vectors(centroids)
        spokes = vectors - centres[rings.owners]
        radii = rings.sum(length(spokes)) / sizes
        areas = rings.sum(length(np.cross(spokes, spokes[rings.following]))) / 2
        bent = radii > tolerance**0.5
        bent |= length(normalised(rings.sum(vectors)) - centres) > tolerance * radii
        bent |= np.abs(areas * area_scale(centroids[:, 1]) / self.areas(zones) - 1) > tolerance
        return rings.replace(bent, self._traced(zones[bent])) if bent.any() else rings

    def _traced(self, zones: Zones) -> Rings:
        trace = self._dggal.array
        rings = [trace("getZoneRefinedWGS84Vertices", GEO_POINT, z, 0) for z in zones.tolist()]
        return Rings(_degrees(np.concatenate(rings)), np.fromiter(map(len, rings), np.intp))


class Icosahedral(DggalGrid):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.crs = definitions.DEFINITIONS[name]["dggh"]["definition"].get("crs")

    def sub_zone_centroids(self, zone: int, depth: int) -> Floats:
        # On the other grids DGGAL 0.0.7 answers this call with corners or shifted points.
        if not depth:
            return self.centroids(as_zones(zone))
        return _degrees(self._dggal.array("getSubZoneWGS84Centroids", GEO_POINT, zone, depth))


class Aperture3(Icosahedral):
    pattern = rf"[A-Q][0-9AB]-{HEX}-[A-D]"
    shapes = {5: "pentagon", 6: "hexagon"}
    max_level = 26
    overlapping = True
    reach, own_reach = 1.75, 0.8


class Aperture7(Icosahedral):
    pattern = rf"[A-T][0-9AB]-{HEX}-[A-H]"
    shapes = {5: "pentagon", 6: "hexagon"}
    max_level = 14
    overlapping = True
    reach, own_reach = 1.4, 0.8


class Aperture9(Icosahedral):
    pattern = rf"[A-Q][0-9]-{HEX}"
    shapes = {4: "rhombus"}
    max_level = 14
    reach = own_reach = 1.15
    seams = (-168.8, 11.2)


class HEALPix(DggalGrid):
    pattern = rf"[A-Z][0-9AB]-{HEX}"
    shapes = {4: "rhombus"}
    max_level = 23
    reach = own_reach = 1.1
    seams = (-90, 0, 90, 180)

    # The library's own calls for parents and children overflow from level 16.
    def parents(self, zones: Zones) -> Zones:
        level, root, row, column = self._unpack(zones)
        return self._pack(level - 1, root, row // 2, column // 2)

    def children(self, zones: Zones) -> Zones:
        level, root, row, column = self._unpack(zones)
        down, across = np.divmod(np.arange(4), 2)
        return self._pack(level + 1, root, 2 * row + down, 2 * column + across)

    def _unpack(self, zones: Zones) -> tuple[NDArray, ...]:
        bits = zones.astype(np.int64)[:, None]
        level = bits >> 56
        return level, bits >> 52 & 15, *np.divmod(bits & 2**52 - 1, 1 << level)

    def _pack(self, level: NDArray, root: NDArray, row: NDArray, column: NDArray) -> Zones:
        return (level << 56 | root << 52 | row << level | column).astype(np.uint64)


class RHEALPix(DggalGrid):
    pattern = r"[N-S][0-8]{0,16}"
    shapes = {3: "triangle", 4: "square"}
    max_level = 14
    reach = 1.1


class Gnosis(DggalGrid):
    """Its zones are boxes in longitude and latitude, so their extents describe them exactly."""

    pattern = r"1?[0-9A-F]-[0-9A-F]{1,8}-[0-9A-F]{1,8}"
    shapes = {3: "triangle", 4: "rectangle"}
    crs = "https://www.opengis.net/def/crs/EPSG/0/4326"
    max_level = 23
    reach = 1.3

    def _boxes(self, zones: Zones) -> Floats:
        extents = np.empty((len(zones), 4))
        self._dggal.fill("getZoneWGS84Extent", zones, extents, "eC_GeoExtent")
        return np.degrees(extents[:, [1, 0, 3, 2]]).round(12)

    def bounds(self, zones: Zones, centroids: Floats, level: int) -> Floats:
        return self._boxes(zones)

    def plane_rings(self, zones: Zones, tolerance: float) -> Rings:
        corners = self._boxes(zones)[:, [0, 1, 2, 1, 2, 3, 0, 3]]
        return Rings(corners.reshape(-1, 2), np.full(len(zones), 4))

    def pixel(self, level: int, latitude: float) -> tuple[float, float]:
        height = 90 / 2**level
        inside = np.array([[0.1, latitude + np.copysign(height / 4, latitude)]])
        [[west, _, east, _]] = self._boxes(self.locate(inside, level))
        return east - west, height

    def outlines(self, zones: Zones) -> NDArray[np.object_]:
        return shapely.box(*self._boxes(zones).T)

    def rings(self, zones: Zones, tolerance: float) -> Rings:
        boxes = self._boxes(zones)
        # A parallel is no great circle: it takes more steps the more degrees it spans.
        steps = np.ceil(np.sqrt(np.radians(boxes[:, 2] - boxes[:, 0]) / (4 * tolerance)))
        sizes = 2 * (steps.astype(np.intp) + 1)
        west, south, east, north = np.repeat(boxes, sizes, axis=0).T
        steps = np.repeat(steps, sizes)
        place = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        back = place > steps
        lon = west + (east - west) * np.where(back, 2 * steps + 1 - place, place) / steps
        return Rings(np.column_stack([lon, np.where(back, north, south)]), sizes)


GRIDS = (
    Aperture3("ISEA3H"),
    Aperture3("IVEA3H"),
    Aperture7("ISEA7H"),
    Aperture7("IVEA7H"),
    Aperture9("ISEA9R"),
    Aperture9("IVEA9R"),
    HEALPix("HEALPix"),
    RHEALPix("rHEALPix"),
    Gnosis("GNOSISGlobalGrid"),
)
