"""Files that are shared, replaced, truncated or deleted while they are served."""

import fcntl
import gc
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import zarr

from catalog.sources import opening
from ogcapi.errors import SourceError, Unavailable
from tests.files import LAT, LON, add_variables, coordinates, numbered, write_grid
from tests.sampling.asking import GLOBE, ask, points, values_of
from tests.sources.files import opened, write_zarr

HERE = points((0, 60))
KINDS = pytest.mark.parametrize(
    "kind",
    [
        {"format": "NETCDF3_CLASSIC"},
        {},
        {"storage": {"zlib": True, "chunksizes": (1, 2, 5)}},
        {"storage": {"fletcher32": True, "chunksizes": (1, 2, 5)}},
    ],
    ids=["classic", "plain", "direct", "library"],
)


@KINDS
@pytest.mark.parametrize("how", ["in place", "renamed"])
def test_new_contents_are_served_under_a_new_version(path, kind, how):
    write_grid(path, **kind)
    before = opened(path)
    assert values_of(before, HERE) == [0, 60, 120, 180] and opened(path) is before
    draft = path if how == "in place" else path.with_suffix(".new")
    write_grid(draft, time=[0, 1], values=7.0, **kind)
    draft.replace(path)
    assert before.changed()
    assert values_of(opened(path), HERE) == [7, 7] and opened(path).version != before.version


def test_a_link_that_is_pointed_elsewhere(tmp_path):
    link = tmp_path / "latest.nc"
    for value in 1.0, 2.0:
        write_grid(tmp_path / f"{value}.nc", time=None, values=value)
        link.unlink(missing_ok=True)
        link.symlink_to(f"{value}.nc")
        assert values_of(opened(link), HERE) == [value]


@KINDS
def test_a_file_that_is_truncated_under_a_reader(path, kind):
    write_grid(path, **kind)
    source, whole = opened(path), path.read_bytes()
    os.truncate(path, 600)
    with pytest.raises(Unavailable):
        ask(source, GLOBE)
    with pytest.raises(SourceError):
        opened(path)
    path.write_bytes(whole)
    assert values_of(opened(path), HERE) == [0, 60, 120, 180]


def test_a_deleted_file(path):
    write_grid(path)
    opened(path)
    path.unlink()
    with pytest.raises(SourceError, match="No such file"):
        opened(path)


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_store_that_is_edited_and_extended(tmp_path, version):
    values = ("time lat lon", numbered(2, 5, 12) + 1, {}, {"chunks": (1, 5, 12)})
    variables = coordinates(time=[0, 1], lat=LAT, lon=LON) | {"v": values}
    store = write_zarr(tmp_path / "data.zarr", variables, version=version)
    assert values_of(opened(store), HERE) == [1, 61]
    zarr.open_array(store / "v")[1] = 5
    assert values_of(opened(store), HERE) == [1, 5]
    zarr.open_array(store / "v").append(np.full((1, 5, 12), 9))
    zarr.open_array(store / "time").append([2])
    assert values_of(opened(store), HERE) == [1, 5, 9]
    zarr.open_array(store / "time")[2] = 24
    assert values_of(opened(store), HERE, "2020-01-02") == [9]
    last = store / "time" / ("1" if version == 2 else "c/1")
    before = last.read_bytes()
    zarr.open_array(store / "time")[2] = 48
    assert values_of(opened(store), HERE, "2020-01-03") == [9]
    # In place, as older writers do.
    last.write_bytes(before)
    assert values_of(opened(store), HERE, "2020-01-02") == [9]


@KINDS
def test_an_open_file_is_not_locked_or_mapped_and_nothing_is_written_beside_it(path, kind):
    write_grid(path, **kind)
    ask(opened(path), GLOBE)
    with path.open("r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    maps = Path("/proc/self/maps")
    assert not maps.exists() or str(path) not in maps.read_text()
    assert list(path.parent.iterdir()) == [path]


@KINDS
def test_16_threads_get_the_answers_of_one(path, kind, configure):
    configure(CHUNK_CACHE_BYTES=2_000)
    values = write_grid(path, **kind)
    if "format" not in kind:
        with netCDF4.Dataset(path, "a") as root:
            add_variables(root, {"note": ("time", list("abcd"))})

    def read(number):
        if number % 40 == 0:
            opening.clear()
        row, column = divmod(number % 60, 12)
        found = values_of(opened(path), points((LON[column], LAT[row])))
        return found == values[..., row, column].ravel().tolist()

    with ThreadPoolExecutor(16) as pool:
        assert all(pool.map(read, range(200)))


def test_open_files_are_bounded(tmp_path, configure):
    configure(OPEN_SOURCES=3)
    paths = [tmp_path / f"{number}.nc" for number in range(12)]
    for path in paths:
        write_grid(path, storage={"zlib": True})
    opening.clear()
    gc.collect()
    before = len(list(Path("/dev/fd").iterdir()))
    for path in paths:
        ask(opened(path), HERE)
    gc.collect()
    assert len(list(Path("/dev/fd").iterdir())) <= before + 3


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_reads_what_its_parent_had_open(path):
    lon, lat = np.arange(360.0), np.arange(60.0, -1, -1)
    values = write_grid(path, lon, lat, storage={"zlib": True, "chunksizes": (1, 61, 360)})
    ask(opened(path), HERE)
    if not (child := os.fork()):
        try:
            os._exit(values_of(opened(path), HERE) != values[:, 0, 0].tolist())
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
