"""NetCDF and Zarr, read back with xarray."""

import subprocess
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from catalog.formats import FORMATS, cf, netcdf, zarr
from catalog.sampling.axes import Axis
from catalog.sampling.sample import Kind, ParameterInfo
from tests.formats.samples import (
    ABOUT,
    CASES,
    ROTATED,
    expected,
    facts,
    grid,
    hours,
    key,
    levels,
    three,
    whole,
)

ROLES = {"longitude": "x", "latitude": "y", "time": "t"}


def open_netcdf(body, folder):
    (folder / "answer.nc").write_bytes(whole(body))
    return xr.load_dataset(folder / "answer.nc", engine="netcdf4")


def open_zarr(body, folder):
    (folder / "answer.zip").write_bytes(whole(body))
    with zipfile.ZipFile(folder / "answer.zip") as archive:
        assert len(set(archive.namelist())) == len(archive.namelist())
        archive.extractall(folder / "answer.zarr")
    return xr.load_dataset(folder / "answer.zarr", engine="zarr", consolidated=True)


@pytest.fixture(params=[(netcdf, open_netcdf), (zarr, open_zarr)], ids=["NetCDF", "Zarr"])
def stored(request, tmp_path):
    module, opened = request.param
    return lambda samples, *extra: opened(
        module.encode(cf.Dataset(samples, ABOUT, extra)), tmp_path
    )


@pytest.fixture
def read(tmp_path):
    return lambda samples: open_netcdf(FORMATS["NetCDF"].write(samples, ABOUT), tmp_path)


def unpacked(dataset):
    """With the coordinates of ragged arrays repeated for each value, as CF section 9.3 says."""
    for link in "instance_dimension", "sample_dimension":
        for variable in dataset.filter_by_attrs(**{link: bool}).values():
            (own,), other = variable.dims, variable.attrs[link]
            if link == "instance_dimension":
                outer, index = other, xr.Variable(own, variable.values)
            else:
                repeats = np.repeat(np.arange(variable.size), variable.values)
                outer, index = own, xr.Variable(other, repeats)
            dataset = dataset.isel({outer: index})
    return dataset


def values(dataset):
    for name, variable in unpacked(dataset).filter_by_attrs(grid_mapping="crs").items():
        for record in variable.to_dataframe().reset_index().to_dict("records"):
            at = {column.removesuffix("_2"): value for column, value in record.items()}
            at = {ROLES.get(column, column): value for column, value in at.items()}
            others = {k: at[k] for k in ("t", "z", "member", "scenario", "location") if k in at}
            if "t" in others:
                others["t"] = others["t"].isoformat()
            yield key(name.removesuffix("_2"), at["x"], at["y"], others), record[name]


@pytest.mark.parametrize("case", CASES)
def test_every_value_is_at_its_place(read, case):
    samples = CASES[case][1]
    assert facts(values(read(samples))) == expected(samples)


@pytest.mark.parametrize("case", ["ensemble", "mixed", "360_day", "fractions", "moorings"])
def test_zarr_holds_what_netcdf_does(read, tmp_path, case):
    samples = CASES[case][1]
    found = open_zarr(zarr.write(samples, ABOUT), tmp_path)
    assert facts(values(found)) == expected(samples)
    assert found.attrs == read(samples).attrs


def test_parameters_and_axes_are_described(stored):
    found = stored([grid(CASES["bounded"][1][0].axes[0], levels(1000, 850))])
    assert found.sst.dims == ("time", "z", "latitude", "longitude")
    assert found.sst.attrs == {
        "long_name": "Sea temperature",
        "standard_name": "sea_surface_temperature",
        "units": "K",
        "comment": "At the skin",
        "grid_mapping": "crs",
    }
    assert (found.sst.dtype, found.ice.encoding["dtype"]) == (np.float32, np.int32)
    assert list(found.ice.flag_values) == [1, 4]
    assert found.ice.flag_meanings == "open_water fast_ice"
    assert (found.z.units, found.z.positive, found.latitude.units) == (
        "hPa",
        "down",
        "degrees_north",
    )
    assert str(found[found.time.bounds].values[1, 1]).startswith("2021-03-03T00")
    assert (found.title, found.license, found.acknowledgement) == (
        "Forecast",
        "CC0-1.0",
        "The office",
    )


@pytest.mark.parametrize(
    ("case", "type", "role"),
    [
        ("cube", None, None),
        ("stations", "timeSeries", "timeseries_id"),
        ("moorings", "timeSeriesProfile", "timeseries_id"),
        ("flights", "trajectory", None),
        ("corridor", "point", None),
        ("instant", "timeSeries", None),
    ],
)
def test_points_have_their_feature_type(read, case, type, role):
    found = read(CASES[case][1])
    assert found.attrs.get("featureType") == type
    assert ("location" in found and found.location.cf_role) == (role or False)


def test_stations_are_ragged(read):
    found = read(CASES["stations"][1])
    assert found.sizes == {"station": 2, "obs": 5}
    assert found.row_size.values.tolist() == [3, 2]
    assert found.label.values.tolist() == ["Zürich", "B"]


def test_the_grid_mapping_gives_the_crs(read):
    found = read(CASES["rotated"][1])
    assert found.crs.grid_mapping_name == "rotated_latitude_longitude"
    assert pyproj.CRS.from_cf(found.crs.attrs) == ROTATED.proj
    assert (found.x.standard_name, found.y.standard_name) == ("grid_longitude", "grid_latitude")


@pytest.mark.parametrize(("case", "code"), [("map", 4326), ("mercator", 3857)])
def test_gdal_places_a_grid(read, tmp_path, case, code):
    (sample,) = CASES[case][1]
    read([sample])
    with rasterio.open(f"netcdf:{tmp_path}/answer.nc:sst") as file:
        assert file.crs.to_epsg() == code
        assert next(file.sample([(sample.x[2], sample.y[1])]))[0] == sample.values["sst"].flat[5]


def test_awkward_names(stored):
    names = ["z", "time", "crs", "a/b", ".c ", "point"]
    sample = three(
        Kind.MULTIPOINT,
        Axis("obs", np.arange(2)),
        Axis("nv", np.arange(4)),
        hours(0),
        levels(850),
        parameters=map(ParameterInfo, names),
    )
    found = stored([sample])
    assert found.z.dims == ("obs", "nv", "time_2", "level", "point_2")
    assert found[found.z.grid_mapping].grid_mapping_name == "latitude_longitude"
    for name, written in zip(names, ["z", "time", "crs", "a_b", "_c_", "point"], strict=True):
        np.testing.assert_array_equal(found[written], sample.values[name])


def test_variables_larger_than_a_block(stored, monkeypatch):
    monkeypatch.setattr("catalog.formats.common.SLAB", 4)
    assert facts(values(stored(CASES["bounded"][1]))) == expected(CASES["bounded"][1])


def test_further_coordinates(stored):
    ids = cf.CfVariable("zone_id", ("point",), np.array(["A", "B", "C"]), {"long_name": "Zone"})
    found = stored([three(Kind.MULTIPOINT, hours(0))], ids)
    assert found.sst.zone_id.values.tolist() == ["A", "B", "C"]


def test_several_locations_share_their_variables(read):
    places = [replace(three(Kind.MULTIPOINT, hours(0, 1)), ids=(id,)) for id in "ab"]
    found = read(places)
    assert found.sst.shape == (2, 6)
    assert "".join(found.location.values) == "aaabbb"


@pytest.mark.slow
def test_many_threads_write_netcdf_at_once():
    # In a process of its own, since the fault is a crash.
    script = """
from concurrent.futures import ThreadPoolExecutor
from catalog.formats import FORMATS
from tests.formats.samples import ABOUT, CASES
def write(case): return FORMATS["NetCDF"].write(CASES[case][1], ABOUT)
alone = list(map(write, CASES))
assert list(ThreadPoolExecutor(8).map(write, [*CASES] * 10)) == alone * 10
"""
    subprocess.run([sys.executable, "-c", script], check=True)
