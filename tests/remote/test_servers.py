"""What real web servers and CDNs do: slow clients down, weaken ETags, and serve archives."""

import gzip
import time
from email.utils import formatdate

import numpy as np
import pytest
from werkzeug.wrappers import Response

from catalog.storage.finding import open_blob
from catalog.storage.remote import base
from ogcapi.errors import SourceError
from tests.files import write_grid
from tests.filetypes.published import current, published
from tests.filetypes.writers import flat, write_tiff
from tests.remote.conftest import folder_app, listening


def busy_at_first(folder, retry_after):
    answers = [Response(status=429, headers={"Retry-After": retry_after})]
    return lambda *call: (answers.pop() if answers else folder_app(folder))(*call)


def with_headers(folder, change):
    def app(environ, start):
        return folder_app(folder)(environ, lambda s, h: start(s, list(change(dict(h)).items())))

    return app


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_waited_for(folder, monkeypatch, as_date):
    (folder / "a").write_bytes(b"data")
    pauses = []
    monkeypatch.setattr(base.time, "sleep", pauses.append)
    header = formatdate(time.time() + 8, usegmt=True) if as_date else "8"
    with listening(busy_at_first(folder, header)) as server:
        assert open_blob(f"{server.url}/a").head(4) == b"data"
    assert 4 < max(pauses) <= 8


def test_a_long_retry_after_fails_at_once_and_the_server_is_left_alone(folder):
    (folder / "a").write_bytes(b"data")
    with listening(busy_at_first(folder, "120")) as server:
        for _ in range(2):
            with pytest.raises(SourceError, match="429"):
                open_blob(f"{server.url}/a")
        assert len(server.requests) == 1


def test_a_weak_etag_is_the_same_as_the_strong_one(folder):
    (folder / "a").write_bytes(bytes(100_000) + b"end")
    prefixes = iter(["", "W/", "", "W/"])
    app = with_headers(folder, lambda h: h | {"ETag": next(prefixes) + h["ETag"]})
    with listening(app) as server:
        blob = open_blob(f"{server.url}/a")
        assert (blob.read(100_000, 3), blob.changed()) == (b"end", False)


@pytest.mark.parametrize("headers", [{}, {"Content-Encoding": "gzip"}])
def test_an_archive_at_a_url(folder, db, headers):
    def put(value):
        write_grid(folder / "a.nc", time=range(value), values=np.float32(value))
        (folder / "a.nc.gz").write_bytes(gzip.compress((folder / "a.nc").read_bytes()))

    put(1)
    with listening(with_headers(folder, lambda own: own | headers)) as server:
        assert flat(published(f"{server.url}/a.nc.gz")[0], "temp", 30, 30) == [1]
        put(2)
        assert flat(current(), "temp", 30, 30) == [2, 2]


def test_a_sidecar_at_a_url_is_reported(web, folder, db):
    write_tiff(folder / "a.tif", np.ones((2, 2), "u1"))
    (folder / "a.tif.aux.xml").write_text("<PAMDataset/>")
    assert ".aux.xml file beside the URL was ignored" in published(f"{web.url}/a.tif")[1]
