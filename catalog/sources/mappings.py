"""Coordinate reference systems as files state them, and the layout of axes in one."""

import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from catalog.sampling.bounds import geocentric
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.layouts import GridLayout, Layout, Projected, Rectilinear, Scattered
from catalog.sources.projections import lacking, wkt_of
from catalog.storage.indexes import remembered
from catalog.storage.trees import remembered_tree
from ogcapi.errors import SourceError

WKT = ("crs_wkt", "spatial_ref", "esri_pe_string", "wkt")
CODES = ("epsg_code", "epsg", "srid", "proj:code", "proj:epsg", "crs")
PROJ = ("proj4", "proj4text", "proj4string", "proj4_string", "proj4_params", "proj", "pyproj_srs")
NAMES_A_FILE = re.compile(r"(init|grids|file)\s*=\s*\S*[/\\]|PARAMETERFILE\[[^\]]*[/\\]", re.I)
MOST_TILTED = 10_000_000
"""Pixels of a rotated raster, each of which needs its own entry in an index."""
SLOW_TO_OUTLINE = 20_000
"""Cells from which a footprint is worth keeping on disk."""
SAME_DATUM = 5.0
"""Metres within which longitudes and latitudes are served as they are stored."""


@lru_cache(maxsize=256)
def parse_crs(definition: str) -> Crs:
    """From a code, WKT or a PROJ string. A SourceError is a clause."""
    import pyproj

    try:
        if NAMES_A_FILE.search(definition):
            raise SourceError("its CRS refers to another file")
        crs = pyproj.CRS(f"EPSG:{definition}" if definition.isdigit() else definition)
        crs = (crs.sub_crs_list[0] if crs.is_compound else crs).to_2d()
        if not (crs.is_geographic or crs.is_projected):
            raise SourceError(f"its CRS, '{crs.name}', does not place it on the globe; give --crs")
        if crs.equals("OGC:CRS84", ignore_axis_order=True):
            return CRS84
        found = Crs.from_proj(crs)
        found.to_lonlat(0, 0)
    except pyproj.exceptions.ProjError as error:
        raise SourceError(f"'{definition[:60]}' is not a usable CRS; give --crs") from error
    return found


def _definitions(attrs: dict[str, Any], metres: float) -> Iterator[str]:
    for name in (*WKT, *CODES, "grid_mapping_name", *PROJ):
        if name == "grid_mapping_name" and name in attrs:
            yield wkt_of(tuple(item for item in attrs.items() if item[0] not in WKT), metres)
        elif attrs.get(name):
            yield str(attrs[name]).removesuffix(".0")


def stated_crs(attrs: dict[str, Any], metres: float = 1.0) -> Crs | None:
    """From the first usable attribute. `metres` is the unit of x and y, and of false origins."""
    attrs = {name.lower(): value for name, value in attrs.items()}
    failure = None
    for definition in _definitions(attrs, metres):
        try:
            return parse_crs(definition)
        except SourceError as error:
            failure = error
    if failure and (name := attrs.get("grid_mapping_name")):
        if missing := " and ".join(lacking(attrs)[0]):
            raise SourceError(
                f"its grid mapping, '{name}', is incomplete without {missing}; give --crs"
            )
        raise SourceError(f"its grid mapping, '{name}', is unknown or incomplete; give --crs")
    if failure:
        raise failure
    return None


def assumed_attributes(attrs: dict[str, Any]) -> list[str]:
    """Return what a grid mapping lacks, so that its CRS rests on the usual values."""
    attrs = {name.lower(): value for name, value in attrs.items()}
    if "grid_mapping_name" not in attrs or any(attrs.get(name) for name in (*WKT, *CODES)):
        return []
    return lacking(attrs)[1] if wkt_of(tuple(attrs.items()), 1.0) else []


def unrotated(crs: Crs) -> bool:
    """Whether its coordinates are ordinary longitudes and latitudes."""
    proj = crs.proj.source_crs if crs.proj.is_bound else crs.proj
    return bool(proj and proj.is_geographic and not proj.is_derived)


def grid_layout(
    crs: Crs,
    x: np.ndarray,
    y: np.ndarray,
    x_bounds: np.ndarray | None = None,
    y_bounds: np.ndarray | None = None,
) -> GridLayout:
    """Of axes in the CRS's own units. A SourceError is a clause."""
    if not (np.isfinite(x).any() and np.isfinite(y).any()):
        raise SourceError("all of its x or y coordinates are missing")
    degrees = crs == CRS84 or (
        crs.geographic and "degree" in crs.proj.axis_info[0].unit_name.lower()
    )
    if degrees and np.nanmax(np.abs(y)) > 90.001:
        raise SourceError("its coordinates are not in degrees; give --crs")
    if degrees and (crs == CRS84 or unrotated(crs)):
        middle = np.array([[np.nanmean(x)], [np.nanmean(y)]])
        shift = geocentric(*crs.to_lonlat(*middle)) - geocentric(*middle)
        if np.linalg.norm(shift) < SAME_DATUM:
            return Rectilinear(x, y, x_bounds, y_bounds)
    layout = Projected(crs, x, y, x_bounds, y_bounds)
    if not len(layout.anchor):
        raise SourceError(f"its coordinates are off the globe in '{crs.proj.name}'; give --crs")
    return layout


def scattered_layout(*coordinates: np.ndarray) -> Scattered:
    """Of each cell's longitude and latitude, and perhaps those of its corners."""
    layout = Scattered.shared(*coordinates)
    if layout.lon.size >= SLOW_TO_OUTLINE:
        layout.remember = partial(remembered, "footprints", layout.digest, layout.digest)
        layout.remember_index = partial(remembered_tree, layout.digest)
    return layout


def affine_layout(crs: Crs, transform: tuple[float, ...], shape: tuple[int, int]) -> Layout:
    """Of pixels placed by GDAL's six numbers, which start from the first pixel's outer corner."""
    left, across, row_shift, top, column_shift, down = transform
    rows, columns = (np.arange(size) + 0.5 for size in shape)
    if not np.isfinite(transform).all() or across * down == row_shift * column_shift:
        raise SourceError("its transform gives pixels no size")
    if not (row_shift or column_shift):
        x, y = left + across * columns, top + down * rows
        halves = np.array([-0.5, 0.5])
        return grid_layout(crs, x, y, x[:, None] + across * halves, y[:, None] + down * halves)
    if rows.size * columns.size > MOST_TILTED:
        raise SourceError(
            f"it is tilted and has more than {MOST_TILTED:,} pixels; straighten it with gdalwarp"
        )
    columns, rows = np.meshgrid(columns, rows)
    x, y = left + across * columns + row_shift * rows, top + column_shift * columns + down * rows
    return scattered_layout(*crs.to_lonlat(x, y))
