"""The same random values in each kind of file."""

import warnings

import numpy as np
import xarray as xr

from tests.files import open_source, write_grid

LON, LAT = np.arange(-64, 64, 0.5), np.arange(48, -48, -0.5)
VALUES = np.random.default_rng(1).random((8, len(LAT), len(LON)), "f4")


def netcdf(folder, values=VALUES, name="grid.nc", start=0, **options):
    time = range(start, start + len(values))
    write_grid(folder / name, LON, LAT, time, values=values, **options)
    return folder / name


def compressed(folder, values=VALUES):
    return netcdf(folder, values, storage={"zlib": True, "chunksizes": (1, len(LAT), len(LON))})


def classic(folder, values=VALUES):
    return netcdf(folder, values, format="NETCDF3_CLASSIC")


def zarr_store(folder, values=VALUES, name="grid.zarr", version=3, consolidated=True, **encoding):
    encoding = {"temp": {"chunks": (1, 96, 128), **encoding}}
    with xr.open_dataset(netcdf(folder, values)) as data, warnings.catch_warnings(action="ignore"):
        data.drop_encoding().to_zarr(
            folder / name,
            mode="w",
            zarr_format=version,
            consolidated=consolidated,
            encoding=encoding,
        )
    return folder / name


def zarr2(folder, values=VALUES):
    return zarr_store(folder, values, version=2)


def sharded(folder, values=VALUES):
    return zarr_store(folder, values, shards=(4, 192, 256))


def cog(folder, values):
    import rasterio

    size = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "float32"}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.01, 0, 0, 0, -0.01, 50)}
    with rasterio.open(folder / "map.tif", "w", "COG", blocksize=256, **size, **place) as file:
        file.write(values, 1)
    return folder / "map.tif"


def read(report, *index):
    """Values by position from the only parameter, in the source as it is now."""
    (variable,) = open_source(report.collection.latest.source).variables.values()
    return variable.read([np.atleast_1d(positions) for positions in index])


def series(report, steps=8):
    return read(report, np.arange(steps), 100, 200).ravel()
