"""`ogcapi serve` as a process."""

import json
import os
import re
import signal
import socket
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

from tests.files import write_grid
from tests.jobs.conftest import eventually
from tests.servers import MANAGE, environment, fetch, free_port, listening, ogcapi, serving

pytestmark = pytest.mark.slow
POSITION = "/collections/grid/position?coords=POINT(30 30)&f=CSV"


@pytest.fixture
def grid(tmp_path):
    write_grid(tmp_path / "grid.nc")
    return tmp_path / "grid.nc"


def task_workers(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if alive(child) and "worker" in child.cmdline()]


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def result(location):
    return eventually(lambda: (answer := fetch(location)).status != 202 and answer)


def test_its_task_worker_works_comes_back_and_ends_with_it(tmp_path, grid):
    with serving(tmp_path / "home", grid) as server:
        (first,) = eventually(lambda: task_workers(server))
        first.kill()
        location = fetch(server.url + POSITION, Prefer="respond-async").headers["Location"]
        assert result(location).body == fetch(server.url + POSITION).body
        (second,) = task_workers(server)
        server.process.kill()
        eventually(lambda: not alive(second))
    assert location.rpartition("/")[2] not in server.log.read_text()


def test_each_request_is_one_line_with_its_time(tmp_path, grid):
    with serving(tmp_path / "home", grid, "--task-workers=0", OGCAPI_BEHIND_PROXY="1") as server:
        fetch(f"{server.url}/health/ready")
        size = len(fetch(server.url + POSITION, X_Forwarded_For="forged, 127.0.0.9").body)
        style = len(fetch(f"{server.url}/static/admin/css/base.css").body)
        fetch(f"{server.url}/collections/none", X_Forwarded_For="two words")
        eventually(lambda: server.log.read_text().count("ms\n") == 4)
        assert not task_workers(server)
    log, target = server.log.read_text(), re.escape(POSITION.replace(" ", "%20"))
    assert re.search(rf"^[\dT:-]+Z 127.0.0.9 GET {target} 200 {size}B \d+\.\dms$", log, re.M)
    assert " two%20words GET /collections/none 404 " in log
    assert f"base.css 200 {style}B " in log
    assert "/health/" not in log


def test_an_unread_log_does_not_stop_the_server(tmp_path):
    port = free_port()
    command = [*MANAGE, "serve", f"--port={port}", "--workers=1", "--task-workers=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment(tmp_path)) as process:
        try:
            eventually(lambda: listening(port))
            url = f"http://127.0.0.1:{port}/conformance?{'x' * 1000}"
            assert {fetch(url).status for _ in range(200)} == {400}
        finally:
            process.terminate()


def test_stopping_lets_a_request_finish(tmp_path, grid):
    body = json.dumps({"coords": "POINT(30 30)", "f": "CSV"}).encode()
    with serving(tmp_path / "home", grid) as server:
        (worker,) = eventually(lambda: task_workers(server))
        expected, port = fetch(server.url + POSITION).body, urlsplit(server.url).port
        with socket.create_connection(("127.0.0.1", port), 60) as client:
            client.sendall(
                b"POST /collections/grid/position HTTP/1.0\r\nContent-Type: application/json\r\n"
                b"Content-Length: %d\r\n\r\n" % len(body)
            )
            # Connections are accepted in order, so the first is now being served.
            fetch(f"{server.url}/health/live")
            server.process.send_signal(signal.SIGTERM)
            eventually(lambda: not alive(worker))
            assert server.process.poll() is None
            client.sendall(body)
            assert client.makefile("rb").read().endswith(expected)
        assert server.process.wait(60) == 0
    assert "Traceback" not in server.log.read_text()


def test_two_servers_share_one_catalogue_and_one_rate(tmp_path, grid):
    home, options = tmp_path / "home", {"OGCAPI_RATE": "9/hour"}
    with (
        serving(home, grid, "--task-workers=0", **options) as one,
        serving(home, "--task-workers=0", **options) as two,
    ):

        def statuses():
            return [fetch(server.url + POSITION).status for server in (one, two)]

        assert statuses() == [200, 200]
        ogcapi(home, "publish", grid, "--visibility=draft")
        assert statuses() == statuses() == [404, 404]
        assert statuses() == [404, 429]


def test_check_deploy_is_clean_with_the_documented_variables(tmp_path):
    page = (Path(__file__).parents[2] / "docs/deploying.md").read_text()
    block = page.partition("## Behind a proxy")[2].split("```")[1]
    variables = dict(re.findall(r"^(OGCAPI_\w+)=(\S+)", block, re.M))
    words = "check", "--deploy", "--fail-level=WARNING"
    assert "no issues (0 silenced)" in ogcapi(tmp_path, *words, **variables).stdout
    ogcapi(tmp_path, *words, **variables | {"OGCAPI_BASE_URL": "https://data.example.org/ogc"})
    assert ogcapi(tmp_path, *words, check=False).returncode == 1


def test_ctrl_c_undoes_a_running_job(tmp_path):
    home = tmp_path / "home"
    start = (
        f"queue.enqueue('tests.jobs.work.hold_a_transaction', 'Import', until='{tmp_path}/never')"
    )
    with serving(home) as server:
        ogcapi(home, "shell", "-c", f"from catalog.jobs import queue; {start}")
        eventually(
            lambda: any("Importing" in path.read_text() for path in home.glob("jobs/*.json"))
        )
        os.killpg(server.process.pid, signal.SIGINT)
        assert server.process.wait(60) == 0
    show = "print(Job.objects.get().error, Collection.objects.count())"
    assert "was stopped before it was done. 0" in ogcapi(home, "shell", "-c", show).stdout


def test_it_recovers_from_an_outage_of_the_database(tmp_path, grid, database_url):
    home, variables = tmp_path / "home", {"DATABASE_URL": database_url}
    ogcapi(home, "migrate", **variables)
    with serving(home, grid, **variables) as server:

        def statuses():
            return [
                fetch(server.url + p).status for p in ("/health/live", "/health/ready", POSITION)
            ]

        (worker,) = eventually(lambda: task_workers(server))
        assert statuses() == [200, 200, 200]
        database_url.stop()
        assert statuses() == [200, 503, 503]
        eventually(lambda: not alive(worker))
        database_url.start()
        assert statuses() == [200, 200, 200]
        location = fetch(server.url + POSITION, Prefer="respond-async").headers["Location"]
        assert result(location).status == 200
