"""Every way of storing an array gives what was written, through the reader meant for it."""

import h5py
import netCDF4
import numcodecs
import numpy as np
import pytest
import zarr
from zarr import codecs

from catalog.sources.cf.datasets import open_groups
from catalog.sources.netcdf import arrays
from catalog.sources.zarr import arrays as zarr_arrays
from catalog.storage.arrays import chunked, contiguous
from catalog.storage.arrays.zarr import FileArray, ShardedArray
from catalog.storage.blobs import FileBlob
from catalog.storage.caches import chunk_cache
from ogcapi.errors import Unavailable
from tests.files import add_variables, coordinates, numbered, write_netcdf
from tests.sampling.asking import GLOBE, ask, points, values_of
from tests.sources.files import opened, row, write_zarr

SHAPE, CHUNKS = (5, 23, 31), (2, 10, 16)
VALUES = numbered(*SHAPE, dtype="i4") // 3


def array_in(path, name="v"):
    return open_groups(str(path))[""].variables[name].array


def check(array, values, rounds=12):
    random = np.random.default_rng(1)
    for _ in range(rounds):
        index = []
        for size in values.shape:
            start = random.integers(size)
            picked = np.unique(random.integers(size, size=random.integers(1, 8)))
            index.append([picked, np.arange(start, size), np.arange(size)][random.integers(3)])
        found = array.read(index)
        assert found.dtype.isnative and found.flags.writeable
        np.testing.assert_array_equal(found, values[np.ix_(*index)])
        found[...] = 0


@pytest.mark.parametrize("format", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["t"]])
@pytest.mark.parametrize("kinds", [["i2"], ["i1", "i2", "f8"]])
def test_netcdf_3(path, format, unlimited, kinds):
    variables = {kind: ("t y x", VALUES.astype(kind)) for kind in kinds}
    write_netcdf(path, variables, format=f"NETCDF3_{format}", unlimited=unlimited)
    for kind in kinds:
        check(array_in(path, kind), VALUES.astype(kind), 4)


@pytest.mark.parametrize("gap", [0, 16, 200, 10**6])
@pytest.mark.parametrize("buffer", [8, 300, 2**20])
def test_reads_are_joined_and_cut_without_changing_values(path, monkeypatch, gap, buffer):
    monkeypatch.setattr(FileBlob, "gap", gap)
    monkeypatch.setattr(contiguous, "BUFFER", buffer)
    write_netcdf(path, {"v": ("t y x", VALUES)}, format="NETCDF3_CLASSIC")
    check(array_in(path), VALUES, 30)


@pytest.mark.parametrize("kind", ["<f4", ">i2"])
@pytest.mark.parametrize(
    ("storage", "reader"),
    [
        ({}, contiguous.ContiguousArray),
        ({"chunks": CHUNKS}, arrays.UnfilteredArray),
        ({"chunks": (1, 2, 3)}, arrays.DirectArray),
        ({"chunks": CHUNKS, "shuffle": True}, arrays.DirectArray),
        ({"chunks": CHUNKS, "compression": "gzip"}, arrays.DirectArray),
        ({"chunks": CHUNKS, "compression": "gzip", "shuffle": True}, arrays.DirectArray),
        ({"chunks": CHUNKS, "compression": "gzip", "fletcher32": True}, arrays.LibraryArray),
        ({"chunks": CHUNKS, "compression": "lzf"}, arrays.LibraryArray),
    ],
)
def test_hdf5_and_its_fallback(path, monkeypatch, kind, storage, reader):
    monkeypatch.setattr(FileBlob, "gap", 64)
    monkeypatch.setattr(chunked, "WORTH_A_THREAD", 100)
    with h5py.File(path, "w") as file:
        file.create_dataset("v", data=VALUES.astype(kind), **storage)
    assert type(array_in(path)) is reader
    check(array_in(path), VALUES, 6)
    with h5py.File(path) as file:
        check(arrays.LibraryArray(file["v"], SHAPE), VALUES, 2)


@pytest.mark.parametrize("compression", ["zlib", "zstd", "bzip2", "blosc_lz4", "szip"])
def test_the_compressors_of_netcdf_4(path, compression):
    storage = {"compression": compression, "chunksizes": CHUNKS}
    write_netcdf(path, {"v": ("t y x", VALUES, {}, storage)})
    check(array_in(path), VALUES)


def test_hdf5_after_a_user_block(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["plain"] = VALUES
        file.create_dataset("v", data=VALUES, chunks=CHUNKS, compression="gzip")
    check(array_in(path), VALUES, 3)
    check(array_in(path, "plain"), VALUES, 3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("version", "storage", "reader"),
    [
        *(
            (2, {"compressors": name and numcodecs.get_codec({"id": name})}, FileArray)
            for name in (None, "blosc", "bz2", "gzip", "lz4", "zlib", "zstd")
        ),
        (2, {"chunk_key_encoding": {"name": "v2", "separator": "/"}}, FileArray),
        (2, {"order": "F"}, zarr_arrays.LibraryArray),
        (2, {"filters": numcodecs.Delta(">i4")}, zarr_arrays.LibraryArray),
        (3, {}, FileArray),
        (3, {"serializer": codecs.BytesCodec(endian="big")}, FileArray),
        (3, {"compressors": codecs.BloscCodec()}, FileArray),
        (3, {"compressors": codecs.GzipCodec()}, FileArray),
        (3, {"compressors": codecs.Crc32cCodec()}, zarr_arrays.LibraryArray),
        (3, {"filters": codecs.TransposeCodec(order=(2, 0, 1))}, zarr_arrays.LibraryArray),
        (3, {"shards": (4, 20, 32)}, ShardedArray),
        (
            3,
            {"shards": {"shape": (4, 20, 32), "index_location": "start"}},
            zarr_arrays.LibraryArray,
        ),
    ],
)
def test_zarr_and_its_fallback(tmp_path, version, storage, reader):
    values = VALUES.astype(">i4" if version == 2 else "i4")
    # Chunks that hold only the fill value are not written.
    values[:2, :10] = values[4:, 20:] = 0
    variables = {"v": ("t y x", values, {}, {"chunks": CHUNKS} | storage)}
    store = write_zarr(tmp_path / "data.zarr", variables, version=version)
    assert type(array_in(store)) is reader
    check(array_in(store), values, 4)
    check(zarr_arrays.LibraryArray(zarr.open_array(store / "v")), values, 1)


@pytest.mark.parametrize("compressor", ["blosc", "zlib", "zstd", "lz4", "bz2", "gzip", None])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_zarr_chunk_is_an_error(tmp_path, compressor, kept):
    storage = {"compressors": compressor and numcodecs.get_codec({"id": compressor})}
    store = write_zarr(tmp_path / "data.zarr", row(numbered(300), {}, storage), version=2)
    data = (store / "v/0.0").read_bytes()
    (store / "v/0.0").write_bytes(data[: int(len(data) * kept)])
    with pytest.raises(Unavailable):
        ask(opened(store), GLOBE)


@pytest.mark.parametrize("storage", [{}, {"order": "F"}], ids=["direct", "library"])
def test_a_link_out_of_a_zarr_store_is_not_followed(tmp_path, storage):
    store = write_zarr(tmp_path / "data.zarr", row([1.0], {}, storage), version=2)
    (store / "v/0.0").rename(tmp_path / "outside")
    (store / "v/0.0").symlink_to(tmp_path / "outside")
    with pytest.raises(Unavailable, match="leads out of the store"):
        ask(opened(store), GLOBE)


def test_a_pickled_zarr_array_is_left_out(tmp_path):
    pickled = ("lat lon", [[1.0]], {}, {"filters": numcodecs.Pickle()})
    source = opened(write_zarr(tmp_path / "data.zarr", row([1.0]) | {"w": pickled}, version=2))
    assert list(source.parameters) == ["v"] and "pickle" in source.warnings[0]


def test_decoded_chunks_are_kept_within_their_bound(path, configure, reads):
    configure(CHUNK_CACHE_BYTES=10_000)
    write_netcdf(path, {"v": ("t y x", VALUES, {}, {"zlib": True, "chunksizes": CHUNKS})})
    array, corner = array_in(path), [np.arange(1)] * 3
    array.read(corner)
    reads.clear()
    array.read(corner)
    assert not reads
    check(array, VALUES)
    assert 0 < sum(chunk.nbytes for chunk in chunk_cache.entries.values()) <= 10_000


@pytest.mark.parametrize("format", ["NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_a_series_from_a_400_mb_file_reads_kilobytes(path, reads, format):
    axes = coordinates(time=np.arange(96.0), lat=np.linspace(90, -90, 721), lon=np.arange(1440) / 4)
    with netCDF4.Dataset(path, "w", format=format) as root:
        # Unfilled, so that the file is sparse.
        root.set_fill_off()
        add_variables(root, axes)
        root.createVariable("v", "f4", tuple(axes))[:, 160, 1400] = np.arange(96)
    assert path.stat().st_size > 398e6
    source = opened(path)
    assert reads.pop(str(path)) < 100_000
    assert values_of(source, points((-10, 50))) == list(range(96))
    assert reads[str(path)] == 96 * 4
