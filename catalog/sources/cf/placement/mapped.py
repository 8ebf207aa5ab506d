"""Cells placed by x and y in the CRS of a grid mapping."""

import re
from typing import Any

import numpy as np

from catalog.sampling.bounds import geocentric
from catalog.sampling.crs import Crs
from catalog.sources.cf.datasets import Dataset, RawVariable, to_text
from catalog.sources.cf.packing import numbers
from catalog.sources.cf.placement.base import Placement, axis_dims, axis_values, in_radians
from catalog.sources.cf.placement.geographic import cell_coordinates
from catalog.sources.mappings import (
    CODES,
    PROJ,
    WKT,
    assumed_attributes,
    grid_layout,
    parse_crs,
    scattered_layout,
    stated_crs,
)
from ogcapi.errors import SourceError

LENGTHS = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"ft|f[eo]{2}t|international[_ ]f[eo]{2}t": 0.3048,
    r"us[_ ]survey[_ ]f[eo]{2}t|foot_us|us-ft": 1200 / 3937,
}
NAMING_A_CRS = frozenset({*WKT, *CODES, *PROJ, "grid_mapping_name"})

Attributes = tuple[tuple[str, Any], ...]


def _plain(attrs: dict[str, Any]) -> Attributes:
    """As floats, tuples of floats and text, which pyproj accepts and a cache can key on."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return to_text(value.get("wkt") or value.get("url"))
        found = [float(str(number)) for number in numbers(value)]
        return tuple(found) if len(found) > 1 else found[0] if found else to_text(value)

    renamed = {"crs_wkt" if name == "_CRS" else name: value for name, value in attrs.items()}
    return tuple((name, plain(value)) for name, value in renamed.items())


def _names_crs(attrs: dict[str, Any]) -> bool:
    return any(name.lower() in NAMING_A_CRS or name == "_CRS" for name in attrs)


def mapping_of(dataset: Dataset, variable: RawVariable, x: RawVariable | None) -> Attributes:
    """The attributes that give the CRS of a variable's x and y; none if nothing does."""
    text = variable.text("grid_mapping")
    # The long form lists each mapping with its coordinates: "osgb: x y wgs84: lat lon".
    listed = re.findall(r"(\S+):((?:\s+[^\s:]+(?=\s|$))*)", text)
    names = [name for name, own in listed if x and x.name in own.split()] if listed else [text]
    named = [found for found in map(dataset.find, names) if found]
    if not named and _names_crs(variable.attrs):
        named = [variable]
    if not named and not listed:
        spare = [v for v in dataset.variables.values() if not v.value_dims and _names_crs(v.attrs)]
        named = spare if len(spare) == 1 else []
        if named and text:
            dataset.warnings.append(
                f"There is no grid mapping '{text}', so '{named[0].name}' is used."
            )
    if named:
        return _plain(named[0].attrs)
    return _plain(dataset.attrs) if _names_crs(dataset.attrs) else ()


def _metres(axis: RawVariable) -> float | None:
    match = re.fullmatch(r"(\d+(?:\.\d*)?)?\s*(.*)", axis.text("units").lower(), re.DOTALL)
    for pattern, metres in LENGTHS.items():
        if match and re.fullmatch(pattern, match[2]):
            return metres * float(match[1] or 1)
    return None


def crs_of(mapping: Attributes, x: RawVariable | None, given: str | None) -> Crs | None:
    return parse_crs(given) if given else stated_crs(dict(mapping), (x and _metres(x)) or 1.0)


def warn_of_assumptions(dataset: Dataset, mapping: Attributes) -> None:
    if assumed := " and ".join(assumed_attributes(dict(mapping))):
        dataset.warnings.append(
            f"The grid mapping lacks {assumed}, so PROJ's default is assumed. "
            "If the cells are misplaced, give --crs."
        )


def _factor(axis: RawVariable, crs: Crs) -> float:
    """From an axis's units to those of the CRS."""
    if crs.geographic:
        return float(np.degrees(1)) if in_radians(axis) else 1.0
    unit = crs.proj.axis_info[0].unit_conversion_factor
    angle = in_radians(axis) or "angular" in axis.text("standard_name")
    if angle and (projection := crs.proj.coordinate_operation):
        # A geostationary scan angle times the satellite's height is PROJ's x or y.
        heights = (
            float(p.value) for p in projection.params if p.name.lower() == "satellite height"
        )
        return next(heights, 1.0) / unit
    factor = (_metres(axis) or unit) / unit
    # "ft" is written for either foot.
    return 1.0 if abs(factor - 1) < 1e-5 else factor


def _is_mislabelled(axis: RawVariable, crs: Crs) -> bool:
    """Return whether an axis's unit cannot be true of its values in a CRS."""
    if crs.geographic and _metres(axis):
        return True
    factor = _factor(axis, crs)
    farthest = 720 if crs.geographic else 1e8
    return factor > 1 and bool((np.abs(axis.values()) * factor > farthest).any())


def by_axes(dataset: Dataset, x: RawVariable, y: RawVariable, crs: Crs, given: bool) -> Placement:
    """`given` says that the publisher named the CRS, which then outweighs an impossible unit."""
    factors = [_factor(axis, crs) for axis in (x, y)]
    if given and (wrong := [axis for axis in (x, y) if _is_mislabelled(axis, crs)]):
        factors = [1.0, 1.0]
        dataset.warnings.append(
            f"'{wrong[0].name}' has the unit '{wrong[0].text('units')}', which cannot be right. "
            f"The axes are read in {'degrees' if crs.geographic else 'the unit'} of --crs."
        )
    elif crs.geographic and (lengths := [axis.name for axis in (x, y) if _metres(axis)]):
        raise SourceError(f"'{lengths[0]}' is a length but its CRS is in degrees; give --crs")
    (across, x_bounds), (down, y_bounds) = map(axis_values, [dataset] * 2, (x, y), factors)
    return Placement(grid_layout(crs, across, down, x_bounds, y_bounds), axis_dims(x, y))


def by_cells(x: RawVariable, y: RawVariable, crs: Crs) -> Placement:
    """Each cell has its own x and y."""
    across, down, dims = cell_coordinates(x, y)
    factor = 1.0 if crs.geographic else _factor(x, crs)
    return Placement(scattered_layout(*crs.to_lonlat(across * factor, down * factor)), dims)


def agrees(placement: Placement, lon: RawVariable, lat: RawVariable) -> bool:
    """Whether stored longitudes and latitudes are within half a cell of a mapping's."""
    layout = placement.layout
    x, y, dims = cell_coordinates(lon, lat)
    if set(dims) != set(placement.dims):
        return True
    if dims != placement.dims:
        x, y = x.T, y.T
    rows, columns = np.meshgrid(*(np.linspace(0, n - 1, 33).astype(int) for n in layout.shape))
    x, y = x[rows, columns].ravel(), y[rows, columns].ravel()
    known = (np.abs(x) <= 720) & (np.abs(y) <= 90)
    cells = np.ravel_multi_index((rows, columns), layout.shape).ravel()[known]
    x, y = x[known].astype(np.float64), y[known].astype(np.float64)
    apart = np.linalg.norm(geocentric(x, y) - geocentric(*layout.centres(cells)), axis=-1)
    # Cells near a satellite's rim are far larger than the usual spacing.
    return not ((apart > layout.spacing / 2) & (layout.locate(x, y) != cells)).any()
