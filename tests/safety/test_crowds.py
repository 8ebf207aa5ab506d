"""The real server, with its default settings, beside clients that are slow, greedy or many."""

import socket
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.files import write_grid
from tests.jobs.conftest import eventually
from tests.safety.data import write_table
from tests.servers import fetch, ogcapi, serving

pytestmark = pytest.mark.slow
CUBE = "/collections/big/cube?bbox=-180,-90,180,90"
POINT = "/collections/big/position?coords=POINT(5%2045)&datetime=2020-01-01T00:00:00Z"
TWELVE_MB = f"{CUBE}&f=NetCDF&datetime=2020-01-01T00:00:00Z/2020-01-01T02:00:00Z"
SLOW = f"{CUBE}&aggregate=time:median&resolution-x=2000&resolution-y=2000&method=linear&f=NetCDF"
TOKEN = {"Authorization": "Bearer for-metrics"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crowds")
    lon, lat = np.arange(0, 360, 0.25), np.linspace(-90, 90, 721)
    values = np.random.default_rng(0).random((9, len(lat), len(lon)), "f4")
    write_grid(folder / "big.nc", lon, lat, range(9), values=values)
    write_table(folder / "table.csv")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    files = folder / "big.nc", folder / "table.csv"
    with serving(folder / "home", *files, OGCAPI_METRICS_TOKEN="for-metrics") as server:
        yield server
    assert "Traceback" not in server.log.read_text()


def web_worker(server):
    children = psutil.Process(server.process.pid).children()
    (worker,) = (child for child in children if child.cmdline()[-1] != "worker")
    return worker


def connect(server, request):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.settimeout(60)
    client.connect(("127.0.0.1", urlsplit(server.url).port))
    client.sendall(request.encode())
    return client


def get(path):
    return f"GET {path} HTTP/1.1\r\nHost: test\r\n\r\n"


def post(length):
    headers = f"Host: test\r\nContent-Type: application/json\r\nContent-Length: {length}"
    return f"POST /collections/big/position HTTP/1.1\r\n{headers}\r\n\r\n{{"


def connections_of(worker):
    return [own for own in worker.net_connections() if own.status == psutil.CONN_ESTABLISHED]


def test_stalled_clients_hold_nobody_up_and_are_dropped(server):
    stalling = [get(TWELVE_MB), post(100), post(10**8), "GET /collections HTT"] * 24
    stalling += [get(f"{CUBE}&f=CSV&datetime=2020-01-01T00:00:00Z")] * 8
    light = ["/health/live", POINT, "/collections/big/map/tiles/WebMercatorQuad/3/2/4"]
    with ExitStack() as stack:
        for request in stalling:
            stack.enter_context(connect(server, request))
        assert [fetch(server.url + path).status for path in light] == [200] * 3
        # They were still there, so it was not their end that let the others through.
        assert len(connections_of(web_worker(server))) >= 3 * 24
        trickle = stack.enter_context(connect(server, "GET /collections?q="))
        deadline = time.monotonic() + 90
        while connections_of(web_worker(server)):
            assert time.monotonic() < deadline
            with suppress(OSError):
                trickle.send(b"a")
            time.sleep(1)
    assert fetch(server.url + TWELVE_MB).status == 200


def test_large_answers_together_keep_to_the_budget_of_memory(server):
    worker, url = web_worker(server), f"{server.url}{CUBE}&f=json"
    whole = fetch(url).body
    before = most = worker.memory_info().rss

    def download():
        answer = fetch(url)
        return answer.status, answer.body == whole or answer.headers["Retry-After"]

    with ThreadPoolExecutor(20) as pool:
        downloads = [pool.submit(download) for _ in range(20)]
        while not all(download.done() for download in downloads):
            assert fetch(server.url + POINT).status == 200
            most = max(most, worker.memory_info().rss)
    outcomes = [download.result() for download in downloads]
    assert set(outcomes) <= {(200, True), (503, "5")}
    assert outcomes.count((200, True)) >= 8
    assert most - before < 600 * 2**20


def test_work_stops_when_its_client_has_gone(server):
    with connect(server, get(f"{SLOW}&limit=7")):
        time.sleep(0.3)
    eventually(lambda: "limit=7 503" in server.log.read_text())


def test_a_write_that_finds_the_database_locked_is_refused_and_queries_go_on(server, folder):
    url = f"{server.url}{POINT}&f=CSV"
    with closing(sqlite3.connect(folder / "home/catalog.sqlite3", timeout=30)) as importer:
        importer.execute("BEGIN IMMEDIATE")
        with ThreadPoolExecutor(16) as pool:
            jobs = [pool.submit(fetch, url, Prefer="respond-async") for _ in range(16)]
            time.sleep(1)
            assert fetch(url).status == 200
            assert not any(job.done() for job in jobs)
        for answer in (job.result() for job in jobs):
            assert (answer.status, answer.headers["Retry-After"]) == (503, "5")
            assert "database is busy" in answer.json()["detail"]
    assert fetch(url, Prefer="respond-async").status == 202


def test_others_write_while_a_large_table_is_imported_and_unpublished(server, folder, tmp_path):
    home, table = folder / "home", write_table(tmp_path / "long.csv", hours=400_000)
    ogcapi(home, "shell", "-c", "User.objects.create(username='logger')")
    token = ogcapi(home, "token", "logger", "--write", "table").stdout.strip()
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "text/csv"}

    def push(number):
        row = f"station,time,temp\na,2021-01-01T00:00Z,{number}\n".encode()
        assert fetch(f"{server.url}/collections/table/observations", row, **headers).status == 200

    with (
        closing(sqlite3.connect(home / "catalog.sqlite3")) as database,
        ThreadPoolExecutor() as pool,
    ):
        for words in ("publish", table), ("unpublish", "long"):
            command, partly = pool.submit(ogcapi, home, *words), 0
            while not command.done():
                (stored,) = database.execute("SELECT count(*) FROM ogcapi_catalog_observation")
                partly += 1_000 < stored[0] < 800_000
                push(partly)
                # It appears whole or not at all.
                found = fetch(f"{server.url}/collections/long/locations/b?datetime=latest&f=CSV")
                assert found.status == 404 or b"2065-08-18T15" in found.body
            assert command.result() and partly


@pytest.mark.parametrize("charset", ["charset=hex", "charset=utf-16", "charset*=no''%41"])
def test_no_content_type_gives_a_500(server, charset):
    headers = {"Content-Type": f"a/b; {charset}"}
    for path in "/collections?q=%C3%A9", "/login?next=/", "/admin/login/?next=/":
        assert fetch(server.url + path, **headers).status == 200
        assert fetch(server.url + path, b"a=1", **headers).status in (403, 405)


def test_metrics_are_private_and_add_up_over_the_workers(folder, tmp_path):
    variables = {"OGCAPI_METRICS_TOKEN": "for-metrics", "OGCAPI_MAX_SECONDS": "1"}
    files = folder / "big.nc", folder / "table.csv", "--task-workers=0"
    with serving(tmp_path, *files, workers=2, **variables) as server:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(fetch, [server.url + POINT] * 40))
        stopped = fetch(server.url + SLOW)
        assert (stopped.status, stopped.json()["code"]) == (503, "OutOfTime")
        fetch(f"{server.url}{POINT}&f=CSV", Prefer="respond-async")
        assert fetch(f"{server.url}/metrics").status == 401
        text = fetch(f"{server.url}/metrics", **TOKEN).body.decode()
    samples = (s for family in text_string_to_metric_families(text) for s in family.samples)
    found = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    route = "/collections/{collectionId}/position"
    assert found["ogcapi_requests_total", route, "200"] == 40
    assert found["ogcapi_request_seconds_count", route] == 41
    assert found["ogcapi_refusals_total", "OutOfTime"] == found["ogcapi_jobs", "waiting"] == 1
    last = np.datetime64("2020-01-01T08", "s").astype(int)
    assert found["ogcapi_data_age_seconds", "big"] == pytest.approx(time.time() - last, abs=60)
    assert 0 < found["ogcapi_arrival_age_seconds", "table"] < 300
