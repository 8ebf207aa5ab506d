"""Cells placed by stored longitudes and latitudes: as axes, in two dimensions, or on a mesh."""

import numpy as np

from catalog.sampling.crs import CRS84
from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.cf.packing import numbers, packing_of
from catalog.sources.cf.placement.base import (
    Placement,
    are_axes,
    axis_dims,
    axis_values,
    in_radians,
)
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.mappings import grid_layout, scattered_layout
from ogcapi.errors import SourceError


def by_lonlat(dataset: Dataset, lon: RawVariable, lat: RawVariable) -> Placement:
    if are_axes(lon, lat):
        factor = np.degrees(1) if in_radians(lon) else 1
        (x, x_bounds), (y, y_bounds) = (axis_values(dataset, c, factor) for c in (lon, lat))
        return Placement(grid_layout(CRS84, x, y, x_bounds, y_bounds), axis_dims(lon, lat))
    x, y, dims = cell_coordinates(lon, lat)
    if len(dims) == 1:
        along = dataset.variables.get(dims[0])
        if along and role_of(along) is Role.TIME:
            raise SourceError("it follows a moving platform; publish its rows as a table")
        bounds = dataset.bounds(lon), dataset.bounds(lat)
        corners = [_degrees(b.values(), lon) for b in bounds if b] if all(bounds) else []
        return Placement(scattered_layout(x, y, *corners), dims)
    for across, down, order in (x, y, dims), (x.T, y.T, dims[::-1]):
        if (across == across[:1]).all() and (down == down[:, :1]).all():
            return Placement(grid_layout(CRS84, across[0], down[:, 0]), order)
    return Placement(scattered_layout(x, y), dims)


def _degrees(values: np.ndarray, coordinate: RawVariable) -> np.ndarray:
    return np.degrees(values.astype(np.float64)) if in_radians(coordinate) else values


def cell_coordinates(
    lon: RawVariable, lat: RawVariable
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Each cell's longitude and latitude, and their one or two dimensions."""
    if sorted(lon.dims) != sorted(lat.dims):
        raise SourceError(f"'{lon.name}' and '{lat.name}' have different dimensions")
    dims = lon.dims
    if len(dims) > 2:
        x, y = _unmoving(lon), _unmoving(lat)
    else:
        x, y = lon.values(), lat.values().transpose([lat.dims.index(d) for d in dims])
    return _degrees(x, lon), _degrees(y, lat), dims[-2:]


def _unmoving(coordinate: RawVariable) -> np.ndarray:
    """WRF repeats its coordinates at every step."""
    outer, cells = coordinate.shape[:-2], [np.arange(size) for size in coordinate.shape[-2:]]
    first, last = (
        packing_of(coordinate).unpack(coordinate.array.read([*np.array(at)[:, None], *cells]))
        for at in ([0] * len(outer), [size - 1 for size in outer])
    )
    first, last = (values.reshape(coordinate.shape[-2:]) for values in (first, last))
    # WRF can adjust a few positions after its first step. A nest that moves goes by whole cells.
    steps = [np.abs(np.diff(first, axis=axis)).ravel() for axis in (0, 1)]
    cell = max((np.median(step[step > 0]) for step in steps if (step > 0).any()), default=0)
    if not np.allclose(first, last, rtol=0, atol=cell / 10, equal_nan=True):
        raise SourceError(
            f"its grid moves or has several faces: '{coordinate.name}' varies with "
            f"{coordinate.dims[0]}"
        )
    return first


def _pair(dataset: Dataset, names: str) -> tuple[RawVariable, RawVariable] | None:
    found = {role_of(c): c for c in map(dataset.find, names.split()) if c and c.numeric}
    lon, lat = found.get(Role.LONGITUDE), found.get(Role.LATITUDE)
    return (lon, lat) if lon and lat else None


def by_mesh(dataset: Dataset, mesh: RawVariable, location: str) -> Placement | None:
    """UGRID: values at the nodes, edges or faces of a mesh."""
    nodes = _pair(dataset, mesh.text("node_coordinates"))
    centres = _pair(dataset, mesh.text(f"{location}_coordinates"))
    links = dataset.find(mesh.text(f"{location}_node_connectivity"))
    if not (nodes and links and len(links.dims) == 2):
        return by_lonlat(dataset, *centres) if centres else None
    dim = centres[0].dims[0] if centres else mesh.text(f"{location}_dimension") or links.dims[0]
    index = links.values() - next(iter(numbers(links.attrs.get("start_index"))), 0)
    index = index if links.dims[0] == dim else index.T
    x, y, _ = cell_coordinates(*nodes)
    index = np.where((index >= 0) & (index < len(x)), index, len(x)).astype(int)
    corners = [np.append(values, np.nan)[index] for values in (x, y)]
    x, y = cell_coordinates(*centres)[:2] if centres else _middles(*corners)
    return Placement(scattered_layout(x, y, *(corners if location == "face" else ())), (dim,))


def _middles(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lon, lat = np.radians(lon), np.radians(lat)
    ring = np.nansum(np.cos(lat) * np.exp(1j * np.nan_to_num(lon)), axis=1)
    height = np.nansum(np.sin(lat), axis=1)
    return np.angle(ring, deg=True), np.degrees(np.arctan2(height, np.abs(ring)))


def by_gathering(dataset: Dataset, index: RawVariable) -> Placement | None:
    """CF's compression by gathering: only some cells of a grid, such as those on land."""
    axes = [dataset.variables.get(name) for name in index.text("compress").split()]
    if len(axes) != 2 or not (pair := _pair(dataset, index.text("compress"))):
        return None
    try:
        at = np.unravel_index(index.array.whole(), [axis.shape[0] for axis in axes if axis])
    except (TypeError, ValueError) as error:
        raise SourceError(f"'{index.name}' does not hold positions in its grid") from error
    x, y = (axis.values()[at[axes.index(axis)]] for axis in pair)
    return Placement(scattered_layout(x, y), index.dims)
