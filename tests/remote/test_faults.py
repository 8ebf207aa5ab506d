import numpy as np
import pytest

from catalog.models import Collection
from catalog.storage.finding import open_blob
from catalog.storage.remote import base
from catalog.storage.remote import web as web_module
from ogcapi.errors import SourceError, Unavailable
from tests.remote import data
from tests.remote.conftest import folder_app, listening
from tests.remote.data import VALUES, series
from tests.servers import free_port

SERIES = VALUES[:, 100, 200]


@pytest.fixture
def file(folder):
    (path := folder / "bytes").write_bytes(VALUES.tobytes())
    return path


@pytest.mark.parametrize("fault", [500, 503, 429, "cut"])
def test_a_passing_fault_is_retried(fault, store, file):
    blob = open_blob(store.put(file))
    store.reset()
    store.spoil(fault, times=3)
    assert blob.read(700_000, 100_000) == file.read_bytes()[700_000:800_000]
    assert len(store.requests) == 4


def test_a_stalled_request_times_out(store, file, configure):
    configure(REMOTE_TIMEOUT=0.5, REMOTE_RETRIES=0)
    url = store.put(file)
    store.spoil("stall", times=1)
    with pytest.raises(SourceError, match=r"time(d )?out"):
        open_blob(url)


def test_a_store_that_is_down_is_left_alone_and_then_tried_again(store, file, monkeypatch):
    blob = open_blob(store.put(file))
    store.reset()
    store.spoil(503)
    for _ in range(3):
        with pytest.raises(Unavailable, match="503"):
            blob.read(700_000, 4)
    assert len(store.requests) == 4
    store.reset()
    monkeypatch.setattr(base, "REST", 0)
    assert blob.read(700_000, 4) == file.read_bytes()[700_000:700_004]


@pytest.mark.parametrize("status", [403, 500])
def test_an_unreadable_chunk_is_not_a_gap(status, store, folder, publish):
    report = publish(store.put(data.zarr_store(folder)))
    store.spoil(status, only="temp/c/3")
    with pytest.raises(Unavailable):
        series(report)


def test_an_outage_while_publishing_drops_no_variable(s3, folder, publish):
    url = s3.put(data.zarr_store(folder, consolidated=False))
    s3.spoil(500, only="time/zarr.json")
    with pytest.raises(SourceError, match="500"):
        publish(url)
    assert not Collection.objects.exists()


def test_a_bucket_that_hides_what_it_lacks(s3, folder, publish):
    url = s3.put(data.zarr2(folder))
    s3.spoil(403, only="zarr.json")
    np.testing.assert_array_equal(series(publish(url)), SERIES)


@pytest.mark.parametrize("name", ["none.nc", "none.zarr"])
def test_a_missing_object_is_named(name, store, folder, publish):
    with pytest.raises(SourceError, match=f"{name} does not exist"):
        publish(store.put(folder / name))


def test_an_empty_object(store, folder, publish):
    (folder / "empty.nc").touch()
    with pytest.raises(SourceError, match=r"not NetCDF|empty"):
        publish(store.put(folder / "empty.nc"))


def test_a_missing_bucket(s3, publish):
    with pytest.raises(SourceError, match="NoSuchBucket"):
        publish("s3://no-such-bucket/grid.nc")


def test_a_closed_port(publish):
    with pytest.raises(SourceError, match=r"cannot be reached.*refused"):
        publish(f"http://127.0.0.1:{free_port()}/grid.nc")


@pytest.mark.parametrize(
    "url",
    [
        "http://me:hunter2@{}/grid.nc",
        "http://{}/grid.nc?X-Amz-Signature=hunter2",
        "http://{}/grid.nc?a=1&access_token=hunter2",
        "s3://me:hunter2@bucket/grid.nc",
    ],
)
def test_a_url_with_a_credential_is_refused_and_not_repeated(url, web, publish):
    with pytest.raises(SourceError, match="credential") as raised:
        publish(url.format(web.url.removeprefix("http://")))
    assert "hunter2" not in str(raised.value)
    assert not web.requests


@pytest.mark.parametrize("url", ["ftp://127.0.0.1/a.nc", "file:///a.nc", "http:///a.nc"])
def test_other_urls_are_refused(url, publish):
    with pytest.raises(SourceError, match="URL"):
        publish(url)


def test_a_server_without_ranges_serves_only_small_files(web, folder, publish, monkeypatch):
    web.spoil("no ranges")
    np.testing.assert_array_equal(series(publish(web.put(data.compressed(folder)))), SERIES)
    monkeypatch.setattr(web_module, "SMALL", 100_000)
    with pytest.raises(SourceError, match="range requests"):
        publish(web.put(folder / "grid.nc"))


def test_redirects_stay_on_the_host_unless_allowed(web, folder, file, configure):
    web.spoil("/bytes", only="moved")
    assert open_blob(f"{web.url}/moved").size == VALUES.nbytes
    web.spoil("/moved", only="moved")
    with pytest.raises(SourceError, match="too often"):
        open_blob(f"{web.url}/moved")
    with listening(folder_app(folder)) as other:
        web.spoil(f"{other.url}/bytes")
        with pytest.raises(SourceError, match="DATA_URLS"):
            open_blob(f"{web.url}/moved")
        assert not other.requests
        configure(DATA_URLS=[other.url])
        assert open_blob(f"{web.url}/moved").size == VALUES.nbytes


@pytest.mark.parametrize("target", ["/bytes", "{}/open/../bytes", "/open/%2e%2e/bytes"])
def test_an_allowed_prefix_cannot_be_left_by_a_redirect(target, web, file, configure):
    configure(DATA_URLS=[f"{web.url}/open"])
    web.spoil(target.format(web.url), only="moved")
    with pytest.raises(SourceError, match="DATA_URLS"):
        open_blob(f"{web.url}/open/moved")
    assert len(web.requests) == 1


def test_the_proxy_in_the_environment_is_used(web, file, monkeypatch):
    monkeypatch.setenv("http_proxy", web.url)
    assert open_blob(f"http://127.0.0.1:{free_port()}/bytes").size == VALUES.nbytes
