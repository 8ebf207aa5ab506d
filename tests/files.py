"""Small NetCDF files with known values."""

import netCDF4
import numpy as np

LON = np.arange(0, 360, 30.0)
LAT = np.arange(60, -61, -30.0)
HOURS = "hours since 2020-01-01"
COORDINATE_ATTRS = {
    "lon": {"units": "degrees_east"},
    "lat": {"units": "degrees_north"},
    "time": {"units": HOURS},
    "level": {"units": "hPa"},
}


def write_netcdf(path, variables, attrs=None, format="NETCDF4", unlimited=(), group=""):
    """Write `{name: (dims, values[, attrs[, storage options]])}` as given, with no packing."""
    with netCDF4.Dataset(path, "w", format=format) as root:
        root.setncatts(attrs or {})
        add_variables(root.createGroup(group) if group else root, variables, unlimited)
    return path


def add_variables(target, variables, unlimited=()):
    for name, (dims, values, *rest) in variables.items():
        attrs, storage = (dict(part) for part in [*rest, {}, {}][:2])
        dims, values = dims.split() if isinstance(dims, str) else dims, np.asarray(values)
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in target.dimensions:
                target.createDimension(dim, None if dim in unlimited else size)
        dtype = str if values.dtype.kind == "U" else values.dtype
        fill = attrs.pop("_FillValue", None)
        variable = target.createVariable(name, dtype, dims, fill_value=fill, **storage)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[tuple(map(slice, values.shape)) or ...] = values


def coordinates(**axes):
    """Coordinate variables for `write_netcdf`; lon, lat, time and level get their CF units."""
    return {name: (name, values, COORDINATE_ATTRS.get(name, {})) for name, values in axes.items()}


def numbered(*shape, dtype="f4"):
    """Values that each give their own flat index."""
    return np.arange(np.prod(shape)).reshape(shape).astype(dtype)


def write_grid(
    path,
    lon=LON,
    lat=LAT,
    time=(0, 6, 12, 18),
    level=None,
    values=None,
    name="temp",
    attrs=None,
    storage=None,
    file_attrs=None,
    format="NETCDF4",
    **further,
):
    """Write one parameter on `(*further, time, level, lat, lon)` and return its stored values.

    Times are hours from 2020-01-01, levels are hPa, and None leaves either out. By default the
    values are `numbered`. `storage` holds options of netCDF4's `createVariable`, such as `zlib`.
    """
    axes = {**further, "time": time, "level": level, "lat": lat, "lon": lon}
    axes = {dim: np.asarray(axis) for dim, axis in axes.items() if axis is not None}
    if format.startswith("NETCDF3"):
        axes = {dim: axis.astype("f8") for dim, axis in axes.items()}
    shape = [len(axis) for axis in axes.values()]
    values = numbered(*shape) if values is None else np.broadcast_to(values, shape)
    attrs = {"units": "K", "long_name": "Temperature"} if attrs is None else attrs
    variables = coordinates(**axes) | {name: (list(axes), values, attrs, storage or {})}
    write_netcdf(path, variables, file_attrs, format)
    return values


def open_source(description):
    from catalog.publishing.readers import get_reader

    return get_reader(description["reader"]).open_described(description)
