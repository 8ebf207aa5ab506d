"""Both sides of each limit."""

import json
import resource
from pathlib import Path
from urllib.parse import urlencode

import netCDF4
import numpy as np
import psutil
import pytest

from catalog.storage.caches import chunk_cache
from tests import servers
from tests.files import add_variables, coordinates
from tests.safety.data import LAT, LON, ZONE, write_maps

MAP = len(LON) * len(LAT)
POINT, DATA = {"coords": "POINT(5 45)"}, f"dggs/H3/zones/{ZONE}/data"
BOX = {"bbox": "0,0,18,20"}
"""It holds 10 by 10 cells."""
FILTER = "temp > 0.5"
SMALL = [
    ("MAX_VALUES", 800, "cube", BOX),
    ("MAX_VALUES", 8 * 30 * 20, "cube", BOX | {"resolution-x": 30, "resolution-y": 20}),
    ("MAX_VALUES", 8 * 49, DATA, {"zone-depth": 2}),
    ("MAX_VALUES_READ", 800, "cube", BOX),
    ("MAX_VALUES_DECODED", 8 * MAP, "position", POINT),
    ("MAX_VERTICES", 3, "trajectory", {"coords": "LINESTRING(0 0,1 1,2 2)"}),
    ("MAX_LIST_LENGTH", 3, "position", POINT | {"z": "1,2,3"}),
    ("MAX_LIST_LENGTH", 6, "position", POINT | {"z": "0,R5/1/1"}),
    ("MAX_LIST_LENGTH", 5, "position", POINT | {"datetime": "R5/2020-01-01T00:00Z/PT1H"}),
    ("MAX_LIST_LENGTH", 3, "position", POINT | {"parameter-name": "temp,a,b"}),
    ("MAX_RESOLUTION", 30, "cube", BOX | {"resolution-x": 30}),
    ("MAX_FILTER_LENGTH", len(FILTER), DATA, {"filter": FILTER}),
    ("MAX_FILTER_DEPTH", 6, DATA, {"filter": f"{'(' * 6}{FILTER}{')' * 6}"}),
]


@pytest.mark.parametrize(("setting", "needed", "path", "query"), SMALL)
def test_one_past_a_limit_is_refused_and_reads_nothing(
    api, publish, configure, tmp_path, reads, setting, needed, path, query
):
    write_maps(tmp_path / "maps.nc")
    publish(tmp_path / "maps.nc")
    chunk_cache.clear()
    reads.clear()
    configure(**{setting: needed - 1})
    refused = api.get(f"/collections/maps/{path}", query)
    assert refused.status_code == (400 if setting == "MAX_RESOLUTION" else 413)
    assert str(needed - 1) in refused.json()["detail"].replace(",", "")
    assert not reads
    configure(**{setting: needed})
    assert api.get(f"/collections/maps/{path}", query).status_code == 200
    assert reads


GIB = 2**30
WORLD = {"bbox": "-180,-90,180,90"}


def hours(count):
    return {"datetime": f"R{count}/2020-01-01T00:00Z/PT1H"}


def line(count):
    x = np.linspace(0, 300, count)
    return {"coords": f"LINESTRING({','.join(f'{a:.4f} {np.sin(a):.3f}' for a in x)})"} | hours(1)


def nested(depth):
    return {"filter": f"{'(' * depth}{FILTER}{')' * depth}", "zone-depth": 1} | hours(1)


def long(length):
    return nested(0) | {"filter": f"temp >{' ' * (length - 7)}1"}


def padded(size):
    return json.dumps(POINT).encode().ljust(size)


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """A server with the default limits and 2 GB of memory, over 600 maps of a million cells."""
    folder = tmp_path_factory.mktemp("limits")
    lon, lat = np.arange(1000) * 0.36, np.linspace(-89.91, 89.91, 1000)
    with netCDF4.Dataset(folder / "large.nc", "w") as file:
        file.set_fill_off()
        add_variables(file, coordinates(time=np.arange(600), lat=lat, lon=lon))
        values = file.createVariable("temp", "f4", ("time", "lat", "lon"), contiguous=True)
        values[:10] = np.random.default_rng(0).random((10, 1000, 1000), "f4")
        values[-1, -1, -1] = 1
    with servers.serving(folder / "home", folder / "large.nc", "--task-workers", 0) as server:
        (worker,) = psutil.Process(server.process.pid).children()
        worker.rlimit(resource.RLIMIT_DATA, (2 * GIB, 2 * GIB))

        def ask(path, query):
            url = f"{server.url}/collections/large/{path}"
            if path.startswith("dggs"):
                return servers.fetch(f"{url}?{urlencode(query)}")
            body = query if isinstance(query, bytes) else json.dumps(query).encode()
            return servers.fetch(url, body, content_type="application/json")

        yield ask, worker
        assert worker.is_running(), server.log.read_text()
        peak = Path(f"/proc/{worker.pid}/status").read_text().partition("VmHWM:")[2].split()[0]
        assert int(peak) * 1024 < 2 * GIB


ONE = hours(1)
DEFAULTS = {
    "values": ("cube", WORLD | hours(10), WORLD | hours(11), 413),
    "values as CSV": ("cube", WORLD | hours(10) | {"f": "CSV"}, WORLD | {"f": "CSV"}, 413),
    "resampled values": (
        "cube",
        WORLD | ONE | {"resolution-x": 10_000, "resolution-y": 1_000, "method": "linear"},
        WORLD | ONE | {"resolution-x": 10_000, "resolution-y": 1_001, "method": "linear"},
        413,
    ),
    "a wide circle": (
        "radius",
        POINT | hours(10) | {"within": 30_000, "within-units": "km"},
        POINT | {"within": 30_000, "within-units": "km"},
        413,
    ),
    "resolution": (
        "cube",
        BOX | ONE | {"resolution-x": 10_000},
        BOX | {"resolution-x": 10_001},
        400,
    ),
    "vertices": ("trajectory", line(100_000), line(100_001), 413),
    "a long corridor": (
        "corridor",
        line(100_000) | {"corridor-width": 100, "width-units": "km"},
        line(100_001) | {"corridor-width": 100, "width-units": "km"},
        413,
    ),
    "repeats": ("position", POINT | hours(10_000), POINT | hours(999_999_999), 413),
    "a list": ("position", POINT | {"z": [1] * 10_000}, POINT | {"z": [1] * 10_001}, 413),
    "a body": ("position", padded(8 * 2**20), padded(8 * 2**20 + 1), 413),
    "zone depth": (DATA, ONE | {"zone-depth": 7}, ONE | {"zone-depth": 8}, 400),
    "zone values": (DATA, hours(12) | {"zone-depth": 7}, hours(13) | {"zone-depth": 7}, 413),
    "zones examined": (
        "dggs/H3/zones",
        ONE | {"zone-level": 3, "filter": "temp > 0.6"},
        ONE | {"zone-level": 6, "filter": "temp > 0.6"},
        413,
    ),
    "zone level": ("dggs/H3/zones", {"zone-level": 5}, {"zone-level": 16}, 400),
    "filter length": (DATA, long(4_000), long(4_001), 413),
    "filter nesting": (DATA, nested(32), nested(33), 413),
}


@pytest.mark.slow
@pytest.mark.parametrize("limit", DEFAULTS)
def test_the_defaults_fit_in_2_gb(capped, limit):
    (ask, worker), (path, within, past, status) = capped, DEFAULTS[limit]
    answer = ask(path, within)
    assert answer.status == 200, answer.body[:300]
    before = worker.io_counters().read_chars
    assert ask(path, past).status == status
    # One map is 4 MB, and the catalogue's pages a few kB. A long body is read back from disk.
    assert worker.io_counters().read_chars - before - len(str(past)) < 200_000
