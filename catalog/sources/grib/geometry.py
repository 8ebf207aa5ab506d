"""Where a GRIB field's values are."""

import re
from dataclasses import dataclass

import numpy as np

from catalog.sampling.axes import nearest
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.layouts import Layout
from catalog.sources.grib.codes import Message
from catalog.sources.mappings import grid_layout, parse_crs, scattered_layout, stated_crs
from ogcapi.errors import SourceError

ANGULAR = ("regular_ll", "regular_gg", "rotated_ll", "rotated_gg")
PROJECTED = ("lambert", "lambert_azimuthal_equal_area", "mercator", "polar_stereographic")
LISTED = ("reduced_gg", "reduced_ll", "reduced_rotated_gg", "healpix", "space_view")
"""Grids of which ecCodes can list every point, from the message alone."""
ADVICE = {
    "sh": "it holds spherical harmonics; put it on a grid first, as `cdo sp2gp` does",
    "unstructured_grid": "its cells' positions are in a separate grid file; "
    "join the two as NetCDF, as `cdo -f nc4 setgrid` does",
}


@dataclass(frozen=True)
class Grid:
    layout: Layout
    by_column: bool = False
    """Whether points that follow each other in the message are in one column."""
    alternating: bool = False
    """Whether every second row is stored backwards."""

    def arrange(self, values: np.ndarray) -> np.ndarray:
        """From the order stored to the layout's shape."""
        values = values.reshape(self.layout.shape[:: -1 if self.by_column else 1])
        if self.alternating:
            values[1::2] = values[1::2, ::-1].copy()
        return values.T if self.by_column else values


def grid_of(message: Message) -> Grid:
    """A SourceError is a clause."""
    kind = message.get("gridType", str, "unknown")
    if kind in LISTED:
        lon, lat = message.array("longitudes"), message.array("latitudes")
        shape = (message.get("Ny", int), -1) if kind == "space_view" else (-1,)
        return Grid(scattered_layout(lon.reshape(shape), lat.reshape(shape)))
    if kind not in (*ANGULAR, *PROJECTED):
        raise SourceError(ADVICE.get(kind, f"its kind of grid, '{kind}', is not read"))
    layout = _angular(message, kind) if kind in ANGULAR else _projected(message, kind)
    flags = (message.get(key, int) for key in ("jPointsAreConsecutive", "alternativeRowScanning"))
    return Grid(layout, *map(bool, flags))


def _corner(message: Message, which: str) -> tuple[float, float]:
    lon, lat = (f"{name}Of{which}GridPointInDegrees" for name in ("longitude", "latitude"))
    return message.number(lon), message.number(lat)


def _angular(message: Message, kind: str) -> Layout:
    (first_lon, first_lat), (last_lon, last_lat) = (_corner(message, w) for w in ("First", "Last"))
    across, down = int(message.number("Ni")), int(message.number("Nj"))
    sign = -1 if message.get("iScansNegatively", int) else 1
    # Ends that coincide on the globe are a whole turn apart.
    width = (sign * (last_lon - first_lon)) % 360 or 360
    step = message.get("iDirectionIncrementInDegrees", float, 0)
    width += 360 if abs(step * (across - 1) - width - 360) < 1 else 0
    x = np.linspace(first_lon, first_lon + sign * width, across)
    y = np.linspace(first_lat, last_lat, down)
    if kind.endswith("gg"):
        count = int(message.number("N"))
        rows = np.sort(list(message.library.codes_get_gaussian_latitudes(count)))
        first, last = nearest(rows, np.array([first_lat, last_lat]))
        y = rows[np.linspace(first, last, down).round().astype(int)]
    return grid_layout(_rotated(message) if kind.startswith("rotated") else CRS84, x, y)


def _rotated(message: Message) -> Crs:
    if message.get("angleOfRotationInDegrees", float):
        raise SourceError("its grid is also turned about the rotated pole, which is not read")
    crs = stated_crs(
        {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": -message.number("latitudeOfSouthernPoleInDegrees"),
            "grid_north_pole_longitude": message.number("longitudeOfSouthernPoleInDegrees") - 180,
            "earth_radius": message.get("radius", float, 6_371_229.0),
        }
    )
    assert crs
    return crs


def _projected(message: Message, kind: str) -> Layout:
    definition = message.get("projString", str)
    if kind == "polar_stereographic":
        # The latitude of true scale is often written without the sign of its hemisphere.
        sign = "-" if message.get("southPoleOnProjectionPlane", int) else ""
        true_scale = abs(message.number("LaDInDegrees"))
        definition = re.sub(r"\+lat_ts=\S+", f"+lat_ts={sign}{true_scale}", definition)
    crs = parse_crs(definition)
    x, y = crs.from_lonlat(*_corner(message, "First"))
    keys = ("DiInMetres", "DjInMetres") if kind == "mercator" else ("DxInMetres", "DyInMetres")
    across, down = (abs(message.number(key)) for key in keys)
    across *= -1 if message.get("iScansNegatively", int) else 1
    down *= 1 if message.get("jScansPositively", int) else -1
    columns, rows = (np.arange(message.number(key)) for key in ("Nx", "Ny"))
    return grid_layout(crs, x + across * columns, y + down * rows)
