"""A web server and moto's S3 server, both on loopback, behind one switchboard of faults."""

import itertools
import logging
import os
import threading
import time
from contextlib import contextmanager

import pytest
from werkzeug.serving import make_server
from werkzeug.utils import send_from_directory
from werkzeug.wrappers import Request, Response

from catalog.sources import opening
from catalog.storage.caches import chunk_cache
from catalog.storage.remote import base

_buckets = itertools.count()


class Faults:
    """WSGI middleware that counts reads and spoils those it is told to."""

    def __init__(self, app):
        self.app, self.lock = app, threading.Lock()
        self.reset()

    def reset(self):
        self.requests, self.sent, self.now, self.most = [], 0, 0, 0
        self.fault, self.times, self.only, self.delay = None, 0, "", 0

    def spoil(self, fault, times=10**9, only=""):
        """A status, `stall`, `cut`, `no ranges`, or a URL to redirect to."""
        self.fault, self.times, self.only = fault, times, only

    def __call__(self, environ, start):
        if environ["REQUEST_METHOD"] != "GET":
            return self.app(environ, start)
        with self.lock:
            self.requests.append(environ)
            self.now += 1
            self.most = max(self.most, self.now)
            fault = self.fault if self.times and self.only in environ["PATH_INFO"] else None
            self.times -= fault is not None
        try:
            time.sleep(1.5 if fault == "stall" else self.delay)
            return self.answer(fault, environ, start)
        finally:
            with self.lock:
                self.now -= 1

    def answer(self, fault, environ, start):
        if isinstance(fault, int):
            return Response(status=fault)(environ, start)
        if fault and "/" in fault:
            return Response(status=302, headers={"Location": fault})(environ, start)
        if fault == "no ranges":
            environ.pop("HTTP_RANGE", None)
        body = b"".join(self.app(environ, start))
        with self.lock:
            self.sent += len(body)
        return [body[: len(body) // 2] if fault == "cut" else body]


@contextmanager
def listening(app, **options):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, faults := Faults(app), threaded=True, **options)
    faults.url = f"http{'s' * bool(options)}://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield faults
    finally:
        server.shutdown()
        server.server_close()


def folder_app(folder):
    @Request.application
    def app(request):
        return send_from_directory(folder, request.path.lstrip("/"), request.environ)

    return app


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch, configure, home):
    """No library can reach for the machine's credentials, a proxy or a real endpoint."""
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name, value in {
        "AWS_ENDPOINT_URL": "http://127.0.0.1:1",
        "AWS_ACCESS_KEY_ID": "dummy-id",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret",
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(base, "FIRST_PAUSE", 0.001)
    configure(REMOTE_RECHECK_SECONDS=0)
    opening.clear()
    chunk_cache.clear()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def web(folder):
    """`put` gives the URL of a file or store in `folder`."""
    with listening(folder_app(folder)) as server:
        server.put = lambda path: f"{server.url}/{path.name}"
        yield server


@pytest.fixture(scope="session")
def moto_server():
    from moto.server import create_backend_app

    with listening(create_backend_app("s3")) as server:
        yield server


@pytest.fixture
def s3(moto_server, monkeypatch, only_loopback):
    """`put` uploads a file or store, and gives its URL."""
    import botocore.session

    monkeypatch.setenv("AWS_ENDPOINT_URL", moto_server.url)
    client = botocore.session.Session().create_client("s3", "us-east-1")
    client.create_bucket(Bucket=(bucket := f"bucket-{next(_buckets)}"))

    def put(path, **options):
        for file in filter(os.path.isfile, [path, *path.rglob("*")]):
            key = file.relative_to(path.parent).as_posix()
            client.put_object(Bucket=bucket, Key=key, Body=file.read_bytes(), **options)
        return f"s3://{bucket}/{path.name}"

    moto_server.reset()
    moto_server.put = put
    return moto_server


@pytest.fixture(params=["web", pytest.param("s3", marks=pytest.mark.slow)])
def store(request):
    return request.getfixturevalue(request.param)
