"""Each format of answer as rows of longitude, latitude and value, read by another library."""

import io
import json

import netCDF4
import numpy as np
import pandas
import pyproj
import rasterio
import xarray


def coverage_json(body, name):
    document, rows = json.loads(body), []
    for coverage in document.get("coverages", [document]):
        axes, values = coverage["domain"]["axes"], coverage["ranges"][name]
        for index, value in np.ndenumerate(
            np.array(values["values"], float).reshape(values.get("shape", ()))
        ):
            at = dict(zip(values.get("axisNames", ()), index, strict=True))
            if composite := axes.get("composite"):
                tuples = composite["values"][at.get("composite", 0)]
                place = dict(zip(composite["coordinates"], tuples, strict=True))
            else:
                place = {axis: _axis(axes[axis])[at.get(axis, 0)] for axis in "xy"}
            rows.append((place["x"], place["y"], value))
    return rows


def _axis(axis):
    return axis.get("values") or np.linspace(axis["start"], axis["stop"], axis["num"])


def geojson(body, name):
    features = json.loads(body)["features"]
    return [(*f["geometry"]["coordinates"][:2], f["properties"].get(name)) for f in features]


def table(read):
    return lambda body, name: read(io.BytesIO(body))[["longitude", "latitude", name]].to_numpy()


def netcdf(body, name):
    store = xarray.backends.NetCDF4DataStore(netCDF4.Dataset("answer", memory=body))
    with xarray.open_dataset(store) as file:
        lon, lat = file["longitude"], file["latitude"]
        if not set(lon.dims) <= set(file[name].dims):
            # A contiguous ragged array: one place for each run of observations.
            (counts,) = file.filter_by_attrs(sample_dimension=lambda value: value).values()
            return np.column_stack([*(np.repeat(v.values, counts) for v in (lon, lat)), file[name]])
        return np.column_stack([v.values.ravel() for v in xarray.broadcast(lon, lat, file[name])])


def geotiff(body, name):
    with rasterio.open(io.BytesIO(body)) as file:
        values = file.read(masked=True).astype(float).filled(np.nan)
        _, rows, columns = np.indices(values.shape).reshape(3, -1)
        to_lonlat = pyproj.Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True).transform
        return np.column_stack([*to_lonlat(*file.xy(rows, columns)), values.ravel()])


DECODERS = {
    "CoverageJSON": coverage_json,
    "GeoJSON": geojson,
    "CSV": table(pandas.read_csv),
    "Parquet": table(pandas.read_parquet),
    "NetCDF": netcdf,
    "GeoTIFF": geotiff,
}


def rows_of(format, body, name):
    """Those that have a value."""
    rows = np.array(DECODERS[format](body, name), float).reshape(-1, 3)
    return rows[~np.isnan(rows[:, 2])]
