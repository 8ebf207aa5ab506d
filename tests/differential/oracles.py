"""Random cells of gridded files, as xarray, cfgrib and rasterio read them.

None of this shares code with the product. A reading is a time, or None, and a value, or NaN.
"""

import re
import zipfile
from typing import NamedTuple

import cfgrib
import h5py
import numpy as np
import pandas as pd
import pyproj
import rasterio
import xarray as xr

CELLS = 9
LONGITUDES = ("degrees_east", "degree_east", "degrees_e")
LATITUDES = ("degrees_north", "degree_north", "degrees_n")


class Cell(NamedTuple):
    parameter: str | None
    """None where the format has no ids, so that it may be any of the collection's."""
    lon: float
    lat: float
    readings: list


def to_lonlat(crs, x, y):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def text(time):
    if isinstance(time, np.datetime64):
        time = pd.Timestamp(time).round("s")
    return time.strftime("%Y-%m-%dT%H:%M:%S").zfill(19)


def choose(lon, lat, values):
    """Return flat indices of cells, with gaps among them if there are any."""
    # Ocean grids repeat some cells, at their seam and their fold. A pole is one place too.
    places = np.round(lon % 360, 3) + 1j * np.round(lat, 3)
    _, first, counts = np.unique(places, return_index=True, return_counts=True)
    single = first[(counts == 1) & (np.abs(lon[first]) <= 720) & (np.abs(lat[first]) < 90)]
    single = np.random.default_rng(0).permutation(single)
    gaps = np.isnan(values[:, single]).any(axis=0)
    return [*single[~gaps][:CELLS], *single[gaps][: CELLS // 3]]


def cells_of(name, array, lon, lat, times):
    """`lon`, `lat` and `times` are DataArrays over some of the array's dimensions."""
    lon, lat = xr.broadcast(lon, lat)
    others = [dim for dim in array.dims if dim not in lon.dims]
    values = array.transpose(*others, *lon.dims).values.astype(float).reshape(-1, lon.size)
    when = [None] * len(values)
    if times is not None and set(times.dims) <= set(others):
        steps = array.isel(dict.fromkeys(lon.dims, 0), drop=True)
        when = list(map(text, times.broadcast_like(steps).transpose(*others).values.ravel()))
    lon, lat = lon.values.ravel().astype(float), lat.values.ravel().astype(float)
    for cell in choose(lon, lat, values):
        yield Cell(name, lon[cell], lat[cell], list(zip(when, values[:, cell], strict=True)))


def _with(dataset, array, attribute, wanted):
    for variable in dataset.variables:
        found = dataset[variable]
        fits = found.dims and set(found.dims) <= set(array.dims)
        if fits and str(found.attrs.get(attribute, "")).lower() in wanted:
            return found
    return None


def _coordinates(dataset, array):
    lon, lat = (_with(dataset, array, "units", units) for units in (LONGITUDES, LATITUDES))
    if lon is None or lat is None:
        lon, lat = (_with(dataset, array, "standard_name", [n]) for n in ("longitude", "latitude"))
    if lon is not None and lat is not None:
        return lon, lat
    x = _with(dataset, array, "standard_name", ("projection_x_coordinate", "grid_longitude"))
    y = _with(dataset, array, "standard_name", ("projection_y_coordinate", "grid_latitude"))
    if x is None or y is None:
        return None
    crs = pyproj.CRS.from_cf(dataset[array.attrs["grid_mapping"]].attrs)
    x, y = xr.broadcast(x.astype(float), y.astype(float))
    return [xr.DataArray(v, dims=x.dims) for v in to_lonlat(crs, x.values, y.values)]


def _times(array):
    timed = [
        coordinate
        for name, coordinate in array.coords.items()
        if hasattr(coordinate.values.flat[0], "calendar") and "reference" not in name
    ]
    return max(timed, key=lambda coordinate: coordinate.size, default=None)


def with_xarray(path, mend=None):
    """`mend` states, on the undecoded dataset, what the file leaves unsaid or says wrongly."""
    engine = "zarr" if path.suffix == ".zarr" else "netcdf4"
    with xr.open_dataset(path, engine=engine, decode_cf=False) as raw:
        raw = raw.load()
    coder = xr.coders.CFDatetimeCoder(use_cftime=True)
    dataset = xr.decode_cf(mend(raw) if mend else raw, decode_times=coder, decode_timedelta=False)
    for name, array in dataset.data_vars.items():
        place = _coordinates(dataset, array) if array.dtype.kind in "iuf" else None
        if place and not re.search(r"bounds|bnds|^example_|^(lon|lat)(g?itude)?$", name):
            yield from cells_of(name, array, *place, _times(array))


def with_cfgrib(path, mend=None):
    for dataset in cfgrib.open_datasets(path, backend_kwargs={"indexpath": ""}):
        dataset = mend(dataset) if mend else dataset
        for array in dataset.data_vars.values():
            times = array.coords.get("valid_time", array.coords["time"])
            yield from cells_of(None, array, array.longitude, array.latitude, times)


def with_rasterio(path, mend=None):
    with rasterio.open(path) as file:
        bands = file.read(masked=True).astype(float).filled(np.nan)
        rows, columns = np.indices(file.shape).reshape(2, -1)
        lon, lat = to_lonlat(file.crs.to_wkt(), *file.xy(rows, columns))
        bands = bands * np.reshape(file.scales, (-1, 1, 1)) + np.reshape(file.offsets, (-1, 1, 1))
    for band in mend(bands) if mend else bands:
        flat = (xr.DataArray(np.ravel(values), dims="cell") for values in (band, lon, lat))
        yield from cells_of(None, *flat, None)


def with_h5py(path):
    """An ODIM composite, whose corners are those of its outer pixels."""
    with h5py.File(path) as file:
        raw, what = file["dataset1/data1/data"][...], dict(file["dataset1/data1/what"].attrs)
        where, said = dict(file["where"].attrs), dict(file["what"].attrs)
    projection = pyproj.Proj(where["projdef"].decode())
    left, top = projection(where["UL_lon"], where["UL_lat"])
    rows, columns = np.indices(raw.shape) + 0.5
    x, y = left + columns * where["xscale"], top - rows * where["yscale"]
    gaps = np.isin(raw, [what["nodata"], what["undetect"]])
    values = np.where(gaps, np.nan, raw * what["gain"] + what["offset"])
    arrays = (xr.DataArray(v, dims=("y", "x")) for v in (values, *projection(x, y, inverse=True)))
    time = pd.Timestamp(f"{said['date'].decode()}T{said['time'].decode()}").to_datetime64()
    return cells_of("DBZH", *arrays, xr.DataArray(time))


def from_zip(path, folder):
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            (folder / "member.nc").write_bytes(archive.read(name))
            yield from with_xarray(folder / "member.nc")
