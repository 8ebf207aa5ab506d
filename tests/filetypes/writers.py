"""Small GRIB and GeoTIFF files with known values, and reading a source at places."""

import eccodes
import numpy as np
import rasterio

from catalog.sampling.query import Query
from catalog.sampling.shapes import Points

REGULAR = {
    "Ni": 5,
    "Nj": 4,
    "longitudeOfFirstGridPointInDegrees": 350,
    "longitudeOfLastGridPointInDegrees": 30,
    "latitudeOfFirstGridPointInDegrees": 60,
    "latitudeOfLastGridPointInDegrees": 30,
    "iDirectionIncrementInDegrees": 10,
    "jDirectionIncrementInDegrees": 10,
}
"""From 10°W to 30°E and from 60°N to 30°N; the sixth and seventh values are at 50°N."""


def message(values=0.0, sample="regular_ll_sfc_grib2", grid=REGULAR, **keys):
    """A number is added to each value's flat index. NaN makes a bitmap."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    packing = keys.pop("packingType", None)
    for key, value in {**grid, "dataDate": 20200101, "dataTime": 0, **keys}.items():
        eccodes.codes_set(handle, key, value)
    if np.ndim(values) == 0:
        size = grid["Ni"] * grid["Nj"] if "Ni" in grid else eccodes.codes_get_size(handle, "values")
        values = np.arange(size) + values
    eccodes.codes_set(handle, "bitsPerValue", 16)
    if np.isnan(values).any():
        eccodes.codes_set(handle, "bitmapPresent", 1)
        eccodes.codes_set(handle, "missingValue", 1e9)
    eccodes.codes_set_values(handle, np.nan_to_num(np.ravel(values).astype(float), nan=1e9))
    if packing:
        eccodes.codes_set(handle, "packingType", packing)
    data = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return data


def write_grib(path, *messages):
    path.write_bytes(b"".join(messages))
    return str(path)


def decoded(data):
    """A message's longitudes, latitudes and values, as ecCodes lists them."""
    handle = eccodes.codes_new_from_message(data)
    found = [eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes", "values")]
    eccodes.codes_release(handle)
    return found


def write_tiff(
    path, values, crs="EPSG:4326", transform=(10, 1, 0, 50, 0, -1), edit=None, **profile
):
    """`transform` is GDAL's. `edit` is given the open dataset."""
    values = np.reshape(values, (-1, *np.shape(values)[-2:]))
    count, height, width = values.shape
    shape = {"count": count, "height": height, "width": width, "dtype": values.dtype}
    place = {"crs": crs, "transform": transform and rasterio.Affine.from_gdal(*transform)}
    with rasterio.open(path, "w", **{"driver": "GTiff"} | shape | place | profile) as dataset:
        dataset.write(values)
        if edit:
            edit(dataset)
    return str(path)


def at(source, name, lon, lat, **query):
    """A parameter's values at places, on `(*axes, places)`; None if all are off the data."""
    points = Points(*(np.array(v, float).ravel() for v in (lon, lat)))
    samples = source.plan(Query(points, (name,), **query)).run(source)
    return samples[0].values[name] if samples else None


def flat(source, name, lon, lat, **query):
    """The same as a list, with None for gaps."""
    values = at(source, name, lon, lat, **query).ravel().tolist()
    return [None if np.isnan(value) else value for value in values]


def times(source):
    return source.axes["t"].text().tolist()
