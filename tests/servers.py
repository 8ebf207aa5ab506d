"""The real command and the real server, as separate processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

MANAGE = [sys.executable, str(Path(__file__).resolve().parents[1] / "manage.py")]
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Answer(NamedTuple):
    status: int
    headers: object
    body: bytes

    def json(self):
        return json.loads(self.body)


def fetch(url, data=None, method=None, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    request = urllib.request.Request(url.replace(" ", "%20"), data, headers, method=method)
    try:
        with OPENER.open(request, timeout=120) as response:
            return Answer(response.status, response.headers, response.read())
    except urllib.error.HTTPError as error:
        with error:
            return Answer(error.code, error.headers, error.read())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(home, **variables):
    """For a process with its own home and, unless told otherwise, its own SQLite database."""
    inherited = ("DATABASE_URL", "DJANGO_SETTINGS_MODULE", "OGCAPI_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(inherited)}
    return kept | ({"OGCAPI_HOME": str(home)} if home else {}) | variables


def ogcapi(home, *words, check=True, **variables):
    done = subprocess.run(
        [*MANAGE, *map(str, words)],
        env=environment(home, **variables),
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert not (check and done.returncode), done.stderr
    return done


class Running(NamedTuple):
    url: str
    process: subprocess.Popen
    log: Path


@contextmanager
def running(command, port, log, **popen):
    """A process that listens on a port, stopped with its children on leaving."""
    with Path(log).open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=output, start_new_session=True, **popen
        )
    try:
        deadline = time.monotonic() + 240
        while not listening(port):
            assert process.poll() is None and time.monotonic() < deadline, Path(log).read_text()
            time.sleep(0.1)
        yield Running(f"http://127.0.0.1:{port}", process, Path(log))
    finally:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(home, *words, command="serve", workers=1, **variables):
    port = free_port()
    Path(home).mkdir(parents=True, exist_ok=True)
    words = [*MANAGE, command, "--port", port, "--workers", workers, *words]
    log = Path(home) / f"server-{port}.log"
    with running(words, port, log, env=environment(home, **variables)) as server:
        # The port is bound before the files are published; this waits for the workers.
        assert fetch(f"{server.url}/conformance").status == 200, log.read_text()
        yield server
