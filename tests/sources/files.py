"""Opening what a test wrote, and writing Zarr."""

import warnings

import numpy as np
import zarr

from tests.files import coordinates, open_source, write_netcdf
from tests.sampling.asking import GLOBE, values_of


def opened(path, **options):
    return open_source({"reader": "file", "path": str(path), "options": options})


def row(values, attrs=None, storage=None):
    """Variables for a grid of one row."""
    axes = coordinates(lat=[0.0], lon=np.arange(len(values), dtype=float))
    return axes | {"v": ("lat lon", np.asarray(values)[None], attrs or {}, storage or {})}


def unpacked(path, values, attrs=None, **keywords):
    """What is served for some stored values."""
    return values_of(opened(write_netcdf(path, row(values, attrs), **keywords)), GLOBE)


def write_zarr(path, variables, attrs=None, version=3):
    """Takes the variables of `write_netcdf`, with the options of zarr's `create_array`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        root = zarr.open_group(path, mode="w", zarr_format=version, attributes=attrs)
        for name, (dims, values, *rest) in variables.items():
            own, storage = (dict(part) for part in [*rest, {}, {}][:2])
            dims, values = dims.split() if isinstance(dims, str) else dims, np.asarray(values)
            if version == 2:
                own["_ARRAY_DIMENSIONS"] = list(dims)
            else:
                storage["dimension_names"] = dims
            shape, dtype = values.shape, values.dtype
            root.create_array(name, shape=shape, dtype=dtype, attributes=own, **storage)[...] = (
                values
            )
    return path
