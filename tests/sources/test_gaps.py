"""Cells that were never written, Zarr's fill values, and chunks that HDF5 misreports."""

import h5py
import netCDF4
import numcodecs
import numpy as np
import pytest

from catalog.sources.netcdf import chunk_index
from catalog.storage.finding import open_blob
from ogcapi.errors import Unavailable
from tests.files import HOURS, add_variables, coordinates, numbered, write_grid
from tests.sampling.asking import GLOBE, one, values_of
from tests.sources.files import opened, row, write_zarr

GAP = None
PACKED = {"scale_factor": 0.5, "add_offset": 200.0}


@pytest.mark.parametrize(
    ("version", "fill", "attrs", "expected", "remark"),
    [
        (2, 0, PACKED, [GAP, 200.5, 327.5], "a stored 0 is served as a gap"),
        (2, 0, PACKED | {"_FillValue": 255}, [200, 200.5, GAP], None),
        (2, 0, {"scale_factor": 1.0}, [0, 1, 255], None),
        (2, None, PACKED, [200, 200.5, 327.5], None),
        (2, 1, {}, [0, GAP, 255], None),
        (3, 0, PACKED, [200, 200.5, 327.5], None),
        (3, 1, {}, [0, 1, 255], "--missing=1"),
        (3, 1, {"_FillValue": 0}, [GAP, 1, 255], None),
        (3, 255, {}, [0, 1, GAP], "served as a gap"),
    ],
)
def test_a_zarr_fill_value(tmp_path, version, fill, attrs, expected, remark):
    variables = row(np.uint8([0, 1, 255]), attrs, {"fill_value": fill, "chunks": (1, 1)})
    source = opened(write_zarr(tmp_path / "data.zarr", variables, version=version))
    assert values_of(source, GLOBE) == expected
    assert [remark in text for text in source.warnings] == ([True] if remark else [])


def test_a_packed_zarr_axis_keeps_its_zero(tmp_path):
    lon = "lon", np.int16([0, 1]), PACKED | {"units": "degrees_east"}, {"fill_value": 0}
    store = write_zarr(tmp_path / "data.zarr", row([1.0, 2]) | {"lon": lon}, version=2)
    assert one(opened(store), GLOBE).x.tolist() == [-160, -159.5]


@pytest.mark.parametrize("mark", [None, -999])
@pytest.mark.parametrize(
    ("storage", "expected"),
    [
        ({"chunksizes": (1, 1, 1)}, [GAP, 5, GAP, GAP]),
        ({"chunksizes": (1, 1, 1), "fletcher32": True}, [GAP, 5, GAP, GAP]),
        ({"chunksizes": (3, 1, 1), "zlib": True}, [5, 5, GAP, GAP]),
    ],
)
def test_steps_that_were_never_written_with_fill_off(path, storage, expected, mark):
    with netCDF4.Dataset(path, "w") as root:
        root.set_fill_off()
        add_variables(root, coordinates(time=range(4), lat=[0.0], lon=[0.0]), unlimited=["time"])
        dims = "time", "lat", "lon"
        short = root.createVariable("v", "i2", dims, fill_value=mark, **storage)
        short[expected.index(5) : 2] = 5
        root.createVariable("never", "f4", dims[1:], fill_value=mark)
    assert values_of(opened(path), GLOBE, names=["v"]) == expected
    assert values_of(opened(path), GLOBE, names=["never"]) == [GAP]


@pytest.mark.parametrize(
    "layouts", [("latest", "latest"), ("earliest", "latest"), ("earliest",) * 2]
)
@pytest.mark.parametrize("compression", [None, "gzip"])
def test_an_unlimited_dimension_that_is_not_the_first(path, layouts, compression):
    values = numbered(2, 3, 2, 2)
    values[1, 1] = np.nan
    h5py.File(path, "w", libver=layouts[0]).close()
    with h5py.File(path, "a", libver=layouts[1]) as file:
        storage = {"chunks": (1, 1, 2, 2), "maxshape": (2, None, 2, 2), "compression": compression}
        data = file.create_dataset("v", values.shape, "f4", fillvalue=np.nan, **storage)
        data[0], data[1, 0], data[1, 2] = values[0], values[1, 0], values[1, 2]
        for dim, name in enumerate(["member", "time", "lat", "lon"]):
            file[name] = np.arange(values.shape[dim], dtype=float)
            file[name].make_scale(name)
            data.dims[dim].attach_scale(file[name])
        file["time"].attrs["units"] = HOURS
    source = opened(path)
    np.testing.assert_equal(one(source, GLOBE).values["v"], values)
    # The old layout lists its chunks rightly, so their places can be noted.
    note = chunk_index.note_of(source.variables["v"])
    assert bool(note) == (layouts[1] == "earliest")
    if note:
        np.testing.assert_equal(chunk_index.follow(note, open_blob(str(path)))[0].whole(), values)


@pytest.mark.parametrize("compression", ["zstd", "bzip2", "blosc_lz4"])
@pytest.mark.parametrize("kind", ["i2", "f8"])
def test_a_checksum_beside_any_compressor(path, compression, kind):
    storage = {"compression": compression, "fletcher32": True, "shuffle": True}
    values = write_grid(path, values=numbered(4, 5, 12, dtype=kind) // 50, storage=storage)
    np.testing.assert_equal(opened(path).variables["temp"].array.whole(), values)


def test_a_chunk_that_fails_its_checksum_is_not_served(path):
    write_grid(path, storage={"compression": "zstd", "fletcher32": True})
    with h5py.File(path, "a") as file:
        codec, stored = numcodecs.Zstd(), file["temp"].id
        data = bytearray(codec.decode(stored.read_direct_chunk((0, 0, 0))[1]))
        data[0] ^= 1
        stored.write_direct_chunk((0, 0, 0), codec.encode(data))
    with pytest.raises(Unavailable, match="checksum"):
        one(opened(path), GLOBE)
