"""What is published of a file, what is left out, and why a file is refused."""

import h5py
import netCDF4
import numpy as np
import pytest
import zarr

from ogcapi.errors import SourceError
from tests.files import add_variables, coordinates, numbered, write_grid, write_netcdf
from tests.sampling.asking import GLOBE, points, values_of
from tests.sources.files import opened, row, write_zarr

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


@pytest.mark.parametrize("format", [*FORMATS, 2, 3])
def test_metadata_comes_from_the_file(tmp_path, format):
    about = {
        "Title": "Température",
        "summary": "Daily means.",
        "keywords": "ocean, sst; ocean",
        "license": "CC-BY-4.0",
        "institution": "An institute",
    }
    own = {"long_name": "Skin", "units": "°C", "standard_name": "sea_surface_temperature"}
    if format in FORMATS:
        source = opened(write_netcdf(tmp_path / "data", row([1.0], own), about, format))
    else:
        source = opened(write_zarr(tmp_path / "data", row([1.0], own), about, format))
    found, parameter = source.metadata, source.parameters["v"]
    assert (found.title, found.description) == ("Température", "Daily means.")
    assert found.keywords == ("ocean", "sst")
    assert (found.license, found.attribution) == ("CC-BY-4.0", "An institute")
    assert (parameter.label, parameter.unit, parameter.standard_name) == tuple(own.values())


def test_attributes_of_the_wrong_type_or_encoding(path):
    attrs = {"units": 1, "long_name": b"Temp\xe9rature", "scale_factor": "none", "bounds": 3}
    source = opened(write_netcdf(path, row([2.0], attrs), {"title": np.float32([1, np.nan])}))
    assert (source.parameters["v"].unit, source.parameters["v"].label) == ("1", "Température")
    assert values_of(source, GLOBE) == [2]


def test_a_variable_that_cannot_be_served_is_named_and_the_rest_are_published(path):
    others = {
        "names": ("lat lon", [["a", "b"]]),
        "zonal": ("lat", [1.0]),
        "square": ("lon lon", numbered(2, 2)),
        "empty": ("time lat lon", np.empty((0, 1, 2))),
    }
    write_netcdf(path, row([1.0, 2]) | others, unlimited=["time"])
    with netCDF4.Dataset(path, "a") as root:
        pair = root.createCompoundType(np.dtype([("a", "f4"), ("b", "i4")]), "pair")
        root.createVariable("pairs", pair, ("lat", "lon"))
        root.createVariable("ragged", root.createVLType("i4", "list"), ("lat", "lon"))
    source = opened(path)
    assert list(source.parameters) == ["v"]
    assert {text.split("'")[1] for text in source.warnings} == {*others, "pairs", "ragged"}


@pytest.mark.parametrize("name", ["height", "pressure", "z", "t", "long_wave", "lat_heat", "date"])
def test_a_field_may_be_named_like_a_coordinate(path, name):
    write_grid(path, name=name, attrs={})
    assert list(opened(path).parameters) == [name]


def test_variables_chooses_some(path):
    write_netcdf(path, row([1.0]) | {"w": ("lat lon", [[2.0]])})
    assert list(opened(path, variables="w").parameters) == ["w"]
    with pytest.raises(SourceError, match=r"no variable 'x'\. It has: .*w"):
        opened(path, variables="x")


def test_a_file_with_no_coordinates_names_the_options(path):
    write_netcdf(path, {"v": ("row column", numbered(2, 3))})
    with pytest.raises(SourceError, match="--x-axis and --y-axis"):
        opened(path)


def test_the_only_group_with_data_is_served(path):
    write_netcdf(path, row([1.0, 2]), {"title": "Outer"}, group="product/grids")
    assert values_of(opened(path), GLOBE) == [1, 2] and opened(path).metadata.title == "Outer"


def test_several_groups_are_named_and_share_the_roots_coordinates(path):
    with netCDF4.Dataset(path, "w") as root:
        add_variables(root, coordinates(lat=[0.0], lon=[0.0]))
        for value, name in enumerate(["day", "night"]):
            root.createGroup(name).createVariable("v", "f4", ("lat", "lon"))[:] = value
    for options in {}, {"group": "dusk"}:
        with pytest.raises(SourceError, match="--group one of: day, night"):
            opened(path, **options)
    assert values_of(opened(path, group="/night"), GLOBE) == [1]


def test_a_group_is_served_before_those_inside_it(path):
    write_netcdf(path, row([1.0]), group="grid")
    with netCDF4.Dataset(path, "a") as root:
        root["grid"].createGroup("steps").createVariable("w", "f4", ("lat", "lon"))[:] = 2
    assert values_of(opened(path), GLOBE) == [1] and "grid/steps" in opened(path).warnings[0]


def test_a_zarr_group(tmp_path):
    zarr.open_group(tmp_path / "data.zarr", mode="w")
    write_zarr(tmp_path / "data.zarr/inner", row([1.0, 2]))
    assert values_of(opened(tmp_path / "data.zarr"), GLOBE) == [1, 2]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("kept", [0.002, 0.3, 0.99])
def test_a_truncated_file_is_refused(path, format, kept):
    write_grid(path, time=range(100), format=format)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    with pytest.raises(SourceError, match="truncated"):
        opened(path)


def test_a_damaged_classic_header_gives_no_other_error(path):
    write_grid(path, format="NETCDF3_CLASSIC")
    whole, refused = path.read_bytes(), 0
    for offset in range(4, 420, 3):
        damaged = path.with_name(f"{offset}.nc")
        damaged.write_bytes(whole[:offset] + b"\x7f" + whole[offset + 1 :])
        try:
            opened(damaged)
        except SourceError:
            refused += 1
    assert refused > 50


def test_hdf5_values_in_other_files_are_not_served(path, tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "raw"
    with h5py.File(other, "w") as file:
        file["v"] = [[7.0]]
    raw.write_bytes(np.float64(7).tobytes())
    write_netcdf(path, row([1.0]))
    with h5py.File(path, "a") as file:
        file["linked"] = h5py.ExternalLink(other, "v")
        file["through"] = h5py.SoftLink("/linked")
        file.create_dataset("stored", (1, 1), "f8", external=[(raw, 0, 8)])
        layout = h5py.VirtualLayout((1, 1), "f8")
        layout[:] = h5py.VirtualSource(other, "v", (1, 1))
        file.create_virtual_dataset("virtual", layout)
    source = opened(path)
    assert list(source.parameters) == ["v"]
    assert {text.split("'")[1] for text in source.warnings} == {"linked", "stored", "virtual"}


def test_longitudes_and_latitudes_in_a_group_beside_the_data(path):
    with netCDF4.Dataset(path, "w") as root:
        root.createDimension("line", 2), root.createDimension("pixel", 2)
        dims = "line", "pixel"
        root.createGroup("geophysical").createVariable("v", "f4", dims)[:] = [[1, 2], [3, 4]]
        places = root.createGroup("navigation")
        places.createVariable("longitude", "f4", dims)[:] = [[0, 1], [0.1, 1.1]]
        places.createVariable("latitude", "f4", dims)[:] = [[50, 50.1], [51, 51.1]]
    assert values_of(opened(path), points((0.2, 50.9))) == [3]
