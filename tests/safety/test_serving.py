"""The real server, under load and while its files and database change."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import psutil
import pytest

from tests.safety.data import ZONE, write_forecast, write_maps, write_table
from tests.servers import fetch, ogcapi, serving

pytestmark = pytest.mark.slow
CUBE = "collections/maps/cube?bbox=-180,-90,180,90"
POSITION = "collections/{}/position?coords=POINT(5 45)"


def mixed(n):
    """Requests that differ with n, on NetCDF-4, GRIB, stations and both kinds of global grid."""
    x, grid = n % 97 / 4, ["ISEA3H", "ISEA9R", "rHEALPix", "IVEA7H", "H3"][n % 5]
    return [
        f"collections/maps/position?coords=POINT({x} 45)",
        f"collections/maps/cube?bbox={x},0,{x + 30},30&f={['NetCDF', 'CSV', 'json'][n % 3]}",
        f"collections/forecast/radius?coords=POINT({x} 45)&within=900&within-units=km",
        f"collections/table/area?coords=POLYGON((0 40,{x + 9} 40,5 50,0 40))",
        f"collections/maps/dggs/{grid}/zones?zone-level=2&bbox={x},0,{x + 20},30",
        f"collections/maps/dggs/ISEA9R/zones/C4-{n % 81:X}/data?zone-depth=2",
        f"collections/forecast/dggs/H3/zones/{ZONE}/data?zone-depth={n % 3}",
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serving")
    write_maps(folder / "maps.nc")
    write_forecast(folder / "forecast.grib2")
    write_table(folder / "table.csv")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    """With no cache of chunks, so that every request goes to the libraries."""
    words = [*sorted(folder.iterdir()), "--task-workers", 0]
    with serving(folder / "home", *words, OGCAPI_CHUNK_CACHE_BYTES="0") as server:
        yield server


@pytest.fixture
def worker(server):
    (worker,) = psutil.Process(server.process.pid).children()
    yield worker
    assert worker.is_running(), server.log.read_text()
    assert "Traceback" not in server.log.read_text()


@contextmanager
def hammering(url, clients=3):
    """Yields the answers, which keep coming until the block ends."""
    answers, stop = [], threading.Event()

    def hammer():
        while not stop.is_set():
            answers.append(fetch(url))

    with ThreadPoolExecutor(clients) as pool:
        running = [pool.submit(hammer) for _ in range(clients)]
        try:
            yield answers
        finally:
            stop.set()
    for client in running:
        client.result()


def values_of(answer):
    (found,) = answer.json()["ranges"].values()
    return set(found["values"])


def test_16_clients_get_the_answers_of_one(server, worker):
    urls = [f"{server.url}/{path}" for n in range(30) for path in mixed(n)]
    # Together first, so that they also meet while libraries load and files open.
    with ThreadPoolExecutor(16) as pool:
        together = list(pool.map(fetch, urls))
    for url, answer in zip(urls, together, strict=True):
        assert (answer.status, answer.body) == (200, fetch(url).body), url


def test_memory_and_file_handles_stay_flat(server, worker):
    def soak(rounds):
        with ThreadPoolExecutor(4) as pool:
            urls = (f"{server.url}/{path}" for n in rounds for path in mixed(n))
            assert {answer.status for answer in pool.map(fetch, urls)} == {200}
        return worker.memory_info().rss, worker.num_fds()

    memory, handles = soak(range(100))
    later_memory, later_handles = soak(range(100, 400))
    assert later_memory - memory < 25 * 2**20
    assert later_handles - handles <= 4


def test_publishing_never_locks_queries_out(server, worker, folder, tmp_path):
    with hammering(f"{server.url}/{POSITION.format('table')}") as answers:
        tables = [write_table(tmp_path / f"{n}.csv", hours=20_000) for n in "xy"]
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda path: ogcapi(folder / "home", "publish", path), tables))
        ogcapi(folder / "home", "publish", write_table(folder / "table.csv", value=2.5))
    assert {answer.status for answer in answers} == {200}
    assert all(values_of(answer) in ({1.5}, {2.5}) for answer in answers)
    assert values_of(fetch(f"{server.url}/{POSITION.format('table')}")) == {2.5}
    assert "locked" not in server.log.read_text()


def test_a_changing_file_gives_whole_versions_or_a_503(server, worker, folder, tmp_path):
    path, url, numbers = folder / "maps.nc", f"{server.url}/{CUBE}", count(1)

    def version():
        write_maps(tmp_path / "next.nc", float(number := next(numbers)))
        return tmp_path / "next.nc", number

    def replace():
        draft, number = version()
        draft.replace(path)
        return number

    def overwrite():
        draft, number = version()
        path.write_bytes(draft.read_bytes())
        return number

    replace()
    with hammering(url) as answers:
        for change in [replace, overwrite] * 8:
            number = change()
            assert values_of(fetch(url)) == {number}
        for damage in (lambda: os.truncate(path, path.stat().st_size // 2), path.unlink):
            damage()
            assert fetch(url).status == 503
            assert str(folder).encode() not in fetch(url).body
            assert fetch(f"{server.url}/{POSITION.format('forecast')}").status == 200
            assert fetch(f"{server.url}/collections").status == 200
            number = replace()
            assert values_of(fetch(url)) == {number}
    assert {answer.status for answer in answers} <= {200, 503}
    seen = {(a.headers["ETag"], *values_of(a)) for a in answers if a.status == 200}
    assert len(seen) > 2 and all(len(entry) == 2 for entry in seen)
    assert len({etag for etag, _ in seen}) == len(seen)


def test_the_server_recovers_after_postgresql_restarts(tmp_path, database_url):
    write_maps(tmp_path / "maps.nc", 1.0)
    ogcapi(tmp_path, "migrate", DATABASE_URL=database_url)
    with serving(tmp_path, tmp_path / "maps.nc", DATABASE_URL=database_url) as server:
        url = f"{server.url}/{POSITION.format('maps')}"
        with ThreadPoolExecutor(8) as pool:
            assert {answer.status for answer in pool.map(fetch, [url] * 40)} == {200}
            database_url.stop()
            assert {answer.status for answer in pool.map(fetch, [url] * 3)} == {503}
            assert fetch(f"{url}&f=html").status == 503
            database_url.start()
            assert {answer.status for answer in pool.map(fetch, [url] * 40)} == {200}
