import io
import math
import pickle
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zarr
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st

from catalog.models import Instance
from catalog.publishing import unpublish
from catalog.publishing.optimizing import optimize, state
from catalog.publishing.readers import open_instance
from catalog.sampling.layouts import Rectilinear
from catalog.sampling.packing import Packing
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.shapes import Box, Lines
from catalog.sampling.variable import Array, Variable
from catalog.storage.caches import chunk_cache
from catalog.storage.copies import shapes
from ogcapi.errors import SourceError
from tests import servers
from tests.files import coordinates, numbered, write_grid, write_netcdf
from tests.filetypes.writers import message, write_grib
from tests.sampling.asking import GLOBE, ask, levels, points, times, values_of
from tests.sources.files import opened, write_zarr

AXES = {"lon": np.arange(0, 360, 3.0), "lat": np.arange(87, -88, -3.0), "time": np.arange(20)}
SHAPE = (20, 59, 120)
MAPS = {"zlib": True, "chunksizes": (1, 59, 120)}
POINT = points((30, 57))


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    """So that small files have several shards of several chunks, and ragged edges."""
    monkeypatch.setattr(shapes, "CHUNK_VALUES", 400)
    monkeypatch.setattr(shapes, "SHARD_BYTES", 150_000)


@pytest.fixture
def maps(path, publish):
    stored = write_grid(path, **AXES, storage=MAPS)
    publish(path)
    return stored


def served():
    chunk_cache.clear()
    return open_instance(Instance.objects.get())


def command(*words):
    call_command("ogcapi", *map(str, words), stdout=(out := io.StringIO()))
    return out.getvalue()


def shards_in(home):
    return sorted(home.glob("copies/*/*/c.*"))


def test_each_request_reads_the_cheaper_copy(maps, path, reads):
    optimize("data")
    source = served()
    reads.clear()
    assert values_of(source, POINT) == maps[:, 10, 10].tolist()
    assert reads and str(path) not in reads
    reads.clear()
    assert sorted(values_of(source, GLOBE, "2020-01-01T03:00Z")) == maps[3].ravel().tolist()
    assert list(reads) == [str(path)]


def test_an_open_source_takes_up_the_copy_and_keeps_its_version(maps):
    before = served()
    version = before.version
    optimize("data")
    assert served() is before and before.version == version
    assert before.variables["temp"].copy


def test_the_copy_is_zarr_that_the_library_reads(maps, home):
    optimize("data")
    (store,) = home.glob("copies/*")
    ((_, array),) = zarr.open_group(store, mode="r").arrays()
    assert len(shards_in(home)) > 2 and array.attrs["parameter"] == "temp"
    np.testing.assert_array_equal(array[...], maps)


def packed(folder):
    values = (numbered(120, 3, 59, 20) % 30_000).astype("i2")
    attrs = {"scale_factor": 0.01, "add_offset": 5.0, "_FillValue": np.int16(7)}
    variables = coordinates(**AXES, level=[850, 500, 200]) | {
        "v": ("lon level lat time", values, attrs, {"zlib": True}),
        "fixed": ("lat lon", numbered(59, 120, dtype="f8")),
    }
    return write_netcdf(folder / "data.nc", variables)


def classic(folder):
    write_grid(folder / "data.nc", **AXES, format="NETCDF3_CLASSIC")
    return folder / "data.nc"


def store(folder):
    variable = ("time lat lon", numbered(*SHAPE), {}, {"chunks": (1, 59, 120)})
    return write_zarr(folder / "data.zarr", coordinates(**AXES) | {"v": variable})


def grib(folder):
    return write_grib(folder / "data.grib2", *(message(10.0 * n, step=n) for n in range(12)))


def files(folder):
    (folder / "data").mkdir()
    for hour in range(6):
        values = numbered(59, 120) + hour / 8
        write_grid(folder / f"data/{hour}.nc", **AXES | {"time": [hour]}, values=values)
    return folder / "data"


@pytest.mark.parametrize("write", [packed, classic, store, grib, files])
def test_every_kind_of_source_gives_identical_values(write, tmp_path, publish, caplog):
    publish(write(tmp_path))
    line = points((-8, 31), (10, 50), (29, 59), kind=Lines)
    shapes = [POINT, line, Box(-12, 30, 25, 52), GLOBE]
    before = [ask(served(), shape) for shape in shapes]
    optimize("data")
    source = served()
    for samples, shape in zip(before, shapes, strict=True):
        for old, new in zip(samples, ask(source, shape), strict=True):
            np.testing.assert_equal(new.values, old.values)
    for variable in source.variables.values():
        assert variable.copy.array.whole().tobytes() == variable.array.whole().tobytes()
    assert "ignored" not in caplog.text


def test_the_copy_is_ignored_once_the_file_has_changed(maps, path, home):
    optimize("data")
    old = shards_in(home)
    write_grid(path, **AXES, values=-maps, storage=MAPS)
    assert values_of(served(), POINT) == (-maps[:, 10, 10]).tolist()
    assert state(Instance.objects.get()) == "stale"
    optimize("data")
    assert state(Instance.objects.get()) == "current"
    assert values_of(served(), POINT) == (-maps[:, 10, 10]).tolist()
    assert not set(old) & set(shards_in(home))


@pytest.mark.parametrize("fill", [-1, 0], ids=["rewritten", "deleted"])
def test_the_copy_is_ignored_where_a_zarr_chunk_has_changed(fill, tmp_path, publish):
    publish(path := store(tmp_path))
    optimize("data")
    served()
    zarr.open_array(path / "v")[4] = fill
    expected = numbered(*SHAPE)[:, 10, 10]
    expected[4] = fill
    assert values_of(served(), POINT) == expected.tolist()
    assert state(Instance.objects.get()) == "stale"


@pytest.mark.parametrize("damage", ["deleted", "truncated", "zeroed", "manifest"])
def test_a_damaged_copy_is_passed_over(damage, maps, home):
    optimize("data")
    served()
    for shard in home.glob("copies/*/zarr.json") if damage == "manifest" else shards_in(home):
        data = shard.read_bytes()
        shard.write_bytes(bytes(len(data)) if damage == "zeroed" else data[: len(data) // 2])
        if damage == "deleted":
            shard.unlink()
    assert values_of(served(), POINT) == maps[:, 10, 10].tolist()


def test_a_stopped_run_changes_nothing_and_is_resumed(maps, home):
    def stopping(function, tasks):
        yield from map(function, tasks[:2])
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize("data", map=stopping)
    assert served().variables["temp"].copy is None
    told = []
    optimize("data", progress=lambda task, done, total: told.append((done, total)))
    total = len(shards_in(home))
    assert told == [(done, total) for done in range(2, total + 1)]
    np.testing.assert_array_equal(served().variables["temp"].copy.array.whole(), maps)


def test_tasks_can_be_pickled_and_run_in_any_order(maps):
    def elsewhere(function, tasks):
        function, tasks = pickle.loads(pickle.dumps((function, tasks[::-1])))
        with ThreadPoolExecutor(3) as pool:
            yield from pool.map(function, tasks)

    optimize("data", map=elsewhere)
    np.testing.assert_array_equal(served().variables["temp"].copy.array.whole(), maps)


def test_a_file_that_changes_meanwhile_gets_no_copy(maps, path):
    def rewriting(task, done, total):
        if done == 1:
            write_grid(path, **AXES, values=-maps, storage=MAPS)

    with pytest.raises(SourceError, match="changed while"):
        optimize("data", progress=rewriting)
    assert state(Instance.objects.get()) == "none"


def test_workers_that_write_elsewhere_are_noticed(maps):
    with pytest.raises(SourceError, match="share the home"):
        optimize("data", map=lambda function, tasks: tasks)


def test_the_copy_goes_with_the_last_collection_that_uses_it(
    maps, path, home, publish, django_capture_on_commit_callbacks
):
    publish(path, identifier="twin")
    optimize("data")
    for identifier, left in ("data", True), ("twin", False):
        with django_capture_on_commit_callbacks(execute=True):
            unpublish(identifier)
        assert bool(list(home.glob("copies/*"))) is left
    assert path.exists()


def test_the_copy_goes_when_another_file_takes_the_id(
    maps, path, home, publish, django_capture_on_commit_callbacks
):
    optimize("data")
    with django_capture_on_commit_callbacks(execute=True):
        publish(shutil.copy(path, path.with_name("other.nc")), identifier="data")
    assert not list(home.glob("copies/*"))


def test_the_command(maps, home):
    assert command("optimize", "data").startswith("Optimized data")
    assert command("optimize", "data").startswith("Unchanged")
    assert command("optimize", "data", "--force").startswith("Optimized data")
    command("optimize", "data", "--remove")
    assert not shards_in(home) and served().variables["temp"].copy is None
    with pytest.raises(CommandError, match="no collection 'other'"):
        command("optimize", "other")
    with pytest.raises(CommandError, match="no instance 'run'"):
        command("optimize", "data", "--instance", "run")


def test_publish_suggests_it_only_for_a_slow_layout(db, tmp_path, monkeypatch):
    monkeypatch.setattr("catalog.publishing.optimizing.SLOW", 1e6)
    write_grid(tmp_path / "maps.nc", **AXES, storage=MAPS)
    write_grid(tmp_path / "plain.nc", **AXES)
    assert "optimize maps" in command("publish", tmp_path / "maps.nc")
    assert "`optimize" not in command("publish", tmp_path / "plain.nc")
    optimize("maps")
    assert "`optimize" not in command("publish", tmp_path / "maps.nc")


class Unread(Array):
    dtype = np.dtype("f4")
    read = None


@given(st.data())
def test_a_shard_fits_in_memory_whatever_the_shape(data):
    sizes = [data.draw(st.integers(1, most)) for most in (3000, 40, 900, 900)]
    array = Unread()
    array.shape = tuple(sizes)
    array.chunks = data.draw(st.none() | st.tuples(*(st.integers(1, n + 3) for n in sizes)))
    layout = Rectilinear(np.arange(sizes[3]) / 10, np.arange(sizes[2]) / 10)
    axes = times(*range(sizes[0])), levels(*range(sizes[1]))
    variable = Variable(ParameterInfo("v"), layout, axes, array, (0, 1, 2, 3), Packing(array.dtype))
    chunks, shards = shapes.shapes_for(variable)
    assert all(shard % chunk == 0 for shard, chunk in zip(shards, chunks, strict=True))
    assert math.prod(map(min, shards, sizes)) * 4 <= shapes.SHARD_BYTES


@pytest.mark.slow
def test_it_survives_being_killed(path, home):
    axes = {"lon": np.arange(0, 360, 0.25), "lat": np.linspace(-90, 90, 721), "time": range(100)}
    steps = np.arange(100, dtype="f4")[:, None, None]
    storage = {"zlib": True, "complevel": 1, "chunksizes": (1, 721, 1440)}
    write_grid(path, **axes, values=steps, storage=storage)
    assert "optimize data" in servers.ogcapi(home, "publish", path).stdout
    words = [*servers.MANAGE, "optimize", "data"]
    with subprocess.Popen(words, env=servers.environment(home)) as process:
        while not shards_in(home) and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert opened(path).variables["temp"].copy is None
    servers.ogcapi(home, "optimize", "data")
    assert opened(path).variables["temp"].copy and not list(home.glob("**/*.partial"))
    assert values_of(opened(path), POINT) == list(range(100))
