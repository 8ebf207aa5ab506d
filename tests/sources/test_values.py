"""From stored numbers to served values."""

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalog.sampling import packing
from tests.files import add_variables, coordinates, write_netcdf
from tests.sampling.asking import GLOBE, one, points, values_of
from tests.sources.files import opened, row, unpacked, write_zarr

i1, i2, f4 = np.int8, np.int16, np.float32
GAP = None


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        (f4([1, np.nan, np.inf, 0]), {}, [1, GAP, GAP, 0]),
        (f4([1, -9, -99]), {"_FillValue": f4(-9), "missing_value": f4(-99)}, [1, GAP, GAP]),
        (i2([1, -9, -99]), {"missing_value": i2([-9, -99])}, [1, GAP, GAP]),
        (f4([1, 1e20]), {"missing_value": 1e20}, [1, GAP]),
        (f4([1, -999.9]), {"missing_value": "-999.9f"}, [1, GAP]),
        (f4([1, 9.969209968386869e36]), {}, [1, GAP]),
        (i2([1, -32767]), {}, [1, GAP]),
        (i2([1, -32767]), {"_FillValue": i2(1)}, [GAP, -32767]),
        (i1([1, -127]), {}, [1, -127]),
        (i2([-1, 0, 4, 5]), {"scale_factor": 0.5, "valid_range": i2([0, 4])}, [GAP, 0, 2, GAP]),
        (i2([9, 10]), {"add_offset": 100.0, "valid_min": i2(10)}, [GAP, 110]),
        (f4([4, 5]), {"valid_max": f4(4)}, [4, GAP]),
        (i2([8, 9]), {"scale_factor": f4(0.5), "valid_range": f4([0, 4])}, [4, GAP]),
        (i1([-56, -1, 5]), {"_Unsigned": "true", "_FillValue": i1(-1)}, [200, GAP, 5]),
        (i1([-56, -5, 5]), {"_Unsigned": "true", "valid_range": i1([6, -6])}, [200, GAP, GAP]),
        (i2([-2, -32767]), {"_Unsigned": "true", "scale_factor": 0.5}, [32767, 16384.5]),
        (np.int32([16_777_217]), {}, [16_777_217]),
        (i2([-8383]), {"scale_factor": 0.001, "add_offset": 298.15}, [289.767]),
    ],
)
def test_packing(path, format, stored, attrs, expected):
    assert unpacked(path, stored, attrs, format=format) == expected


def test_unsigned_storage_flagged_as_signed(path):
    assert unpacked(path, np.uint8([255, 1]), {"_Unsigned": "false"}) == [-1, 1]


@given(st.integers(0, 2**32))
def test_packed_values_agree_with_netcdf4_in_blocks_of_any_size(tmp_path, monkeypatch, seed):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(packing, "BLOCK", random.choice([7, 1000]))
    stored = random.integers(-100, 100, 40).astype(random.choice(["i1", "i2", "i4", "f4"]))
    kind = random.choice([np.float32, np.float64])
    attrs = {"scale_factor": kind(random.normal()), "add_offset": kind(random.normal(0, 300))}
    attrs |= {"_FillValue": stored[0], "valid_range": np.array([-80, 90], stored.dtype)}
    path = write_netcdf(tmp_path / f"{seed}.nc", row(stored, attrs))
    with netCDF4.Dataset(path) as reference:
        expected = reference["v"][:].filled(np.nan)
    np.testing.assert_allclose(one(opened(path), GLOBE).values["v"], expected, 1e-6, 1e-4)


@pytest.mark.parametrize("storage", [{}, {"zlib": True}, {"fletcher32": True}])
def test_unwritten_cells_are_gaps(path, storage):
    with netCDF4.Dataset(path, "w") as root:
        add_variables(root, coordinates(time=[0, 1, 2], lat=[0.0], lon=[0.0]), unlimited=["time"])
        root.createVariable("short", "f4", ("time", "lat", "lon"), **storage)[1] = 5
        root.createVariable("never", "i2", ("lat", "lon"), **storage)
    assert values_of(opened(path), GLOBE, names=["short"]) == [GAP, 5, GAP]
    assert values_of(opened(path), GLOBE, names=["never"]) == [GAP]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("kind", ["i2", "f4"])
@pytest.mark.parametrize(("fill", "expected"), [(0, [0, 0, -9, 1]), (-9, [0, 0, GAP, 1])])
def test_a_zarr_fill_of_zero_is_no_gap(tmp_path, version, kind, fill, expected):
    variables = row(np.array([0, 0, -9, 1], kind), {}, {"fill_value": fill, "chunks": (1, 2)})
    store = write_zarr(tmp_path / "data.zarr", variables, version=version)
    assert values_of(opened(store), GLOBE) == expected


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", [2, 3])
def test_a_store_that_xarray_wrote(tmp_path, version):
    import xarray

    values = np.array([[[0, np.nan]], [[2.5, 3]]])
    days = np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]")
    dims = "time", "lat", "lon"
    dataset = xarray.Dataset(
        {"packed": (dims, values), "plain": (dims, values)},
        {"time": days, "lat": [0.0], "lon": [0.0, 1], "height": ((), 2.0, {"units": "m"})},
    )
    encoding = {
        "packed": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1},
        "plain": {"_FillValue": -999.0},
    }
    dataset.to_zarr(tmp_path / "data.zarr", zarr_format=version, encoding=encoding)
    sample = one(opened(tmp_path / "data.zarr"), GLOBE)
    assert [axis.text()[-1] for axis in sample.axes] == ["2020-01-02T00:00:00Z", "2"]
    np.testing.assert_equal(sample.values, dict.fromkeys(dataset, values[:, None]))


def test_a_length_of_time_stays_a_number(path):
    spell = ("time lat lon", i2([[[3]], [[12]]]), {"units": "days"})
    source = opened(
        write_netcdf(path, coordinates(time=[0, 24], lat=[0], lon=[0]) | {"dry": spell})
    )
    assert values_of(source, points((0, 0)), "2020-01-02") == [12]
    assert (source.parameters["dry"].unit, source.parameters["dry"].data_type) == (
        "days",
        "integer",
    )


@pytest.mark.parametrize(
    ("attrs", "categories", "blends"),
    [
        ({"flag_values": i1([1, 4]), "flag_meanings": "sea pack_ice"}, ["sea", "pack ice"], False),
        ({"flag_values": "1, 4", "flag_meanings": "open sea, ice"}, ["open sea", "ice"], False),
        ({"flag_meanings": "1=sea; 4=pack ice"}, ["sea", "pack ice"], False),
        ({"flag_masks": i1([1, 4]), "flag_meanings": "sea ice"}, [], False),
        ({}, [], True),
    ],
)
def test_flag_meanings_are_categories(path, attrs, categories, blends):
    parameter = opened(write_netcdf(path, row(i1([1, 4]), attrs))).parameters["v"]
    assert parameter.categories == dict(zip([1, 4], categories, strict=False))
    assert parameter.blends is blends


def test_an_enumerated_type_gives_categories(path):
    with netCDF4.Dataset(path, "w") as root:
        add_variables(root, coordinates(lat=[0.0], lon=[0.0, 1]))
        cloud = root.createEnumType("u1", "cloud", {"clear": 0, "cumulus": 2, "unknown": 255})
        root.createVariable("v", cloud, ("lat", "lon"), fill_value=255)[:] = [[2, 255]]
    assert opened(path).parameters["v"].categories[2] == "cumulus"
    assert values_of(opened(path), GLOBE) == [2, GAP]
