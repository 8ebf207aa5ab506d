import json
import os
import signal
from urllib.parse import quote

import numpy as np
import pytest
from werkzeug.serving import make_ssl_devcert

from catalog.models import Instance
from catalog.publishing import refresh
from catalog.storage.caches import chunk_cache
from catalog.storage.finding import open_blob
from ogcapi.errors import SourceError, Unavailable
from tests.remote import data
from tests.remote.conftest import folder_app, listening
from tests.remote.data import VALUES, read, series

SERIES = VALUES[:, 100, 200]
KINDS = [data.netcdf, data.classic, data.compressed, data.zarr_store, data.zarr2, data.sharded]


@pytest.mark.parametrize("write", KINDS)
def test_values_are_those_written_and_are_fetched_together(write, store, folder, publish):
    report = publish(store.put(write(folder)))
    assert report.collection.identifier == "grid"
    store.reset()
    store.delay = 0.05
    steps = [1, 7] if write in (data.netcdf, data.classic) else range(8)
    np.testing.assert_array_equal(read(report, steps, 100, 200).ravel(), SERIES[list(steps)])
    assert store.most > 1
    store.delay = 0
    np.testing.assert_array_equal(read(report, *map(np.arange, VALUES.shape)), VALUES)


@pytest.mark.parametrize("write", KINDS)
def test_one_value_costs_a_small_part_of_the_data(write, web, folder, publish):
    report = publish(web.put(write(folder)))
    web.reset()
    assert read(report, 3, 100, 200).item() == SERIES[3]
    assert 0 < web.sent < VALUES.nbytes / 5


def test_a_cog_is_read_by_tiles_together(store, folder, publish):
    values = np.random.default_rng(2).random((1024, 1280), "f4")
    report = publish(store.put(data.cog(folder, values)))
    # Publishing has looked at some tiles, and a server would be another process.
    chunk_cache.clear()
    store.reset()
    assert read(report, 700, 900).item() == values[700, 900]
    assert 0 < store.sent < values.nbytes / 10
    store.delay = 0.1
    np.testing.assert_array_equal(read(report, 300, np.arange(1280))[0], values[300])
    assert store.most > 2


@pytest.mark.parametrize("version", [2, 3])
def test_a_bucket_is_listed_if_metadata_is_not_consolidated(version, s3, folder, publish):
    path = data.zarr_store(folder, name="plain", version=version, consolidated=False)
    np.testing.assert_array_equal(series(publish(s3.put(path))), SERIES)


def test_a_web_server_needs_consolidated_metadata(web, folder, publish):
    with pytest.raises(SourceError, match="consolidate_metadata"):
        publish(web.put(data.zarr_store(folder, consolidated=False)))


def test_an_unwritten_chunk_is_a_gap(store, folder, publish):
    path = data.zarr_store(folder)
    (path / "temp/c/2/1/1").unlink()
    expected = np.where(np.arange(8) == 2, np.nan, SERIES)
    np.testing.assert_array_equal(series(publish(store.put(path))), expected)


def test_several_urls_join_along_time(store, folder, publish):
    parts = [data.netcdf(folder, VALUES[n : n + 4], f"{n}.nc", n) for n in (4, 0)]
    report = publish([store.put(path) for path in parts], identifier="joined")
    np.testing.assert_array_equal(series(report), SERIES)


@pytest.mark.parametrize("write", [data.compressed, data.zarr2])
def test_replaced_data_is_noticed(write, store, folder, publish):
    report = publish(store.put(write(folder)))
    np.testing.assert_array_equal(series(report), SERIES)
    store.put(write(folder, VALUES[:5] + 1))
    np.testing.assert_array_equal(series(report, 5), SERIES[:5] + 1)
    assert refresh("grid").changed
    assert not refresh("grid").changed


@pytest.mark.parametrize("write", [data.compressed, data.zarr_store])
def test_nothing_is_asked_again_until_it_is_time_to_check(write, web, folder, publish, configure):
    configure(REMOTE_RECHECK_SECONDS=10**9)
    report = publish(web.put(write(folder)))
    series(report)
    web.reset()
    np.testing.assert_array_equal(series(report), SERIES)
    assert not web.requests


def test_two_versions_are_never_mixed(store, folder, configure):
    configure(REMOTE_RECHECK_SECONDS=10**9)
    blob = open_blob(store.put(data.netcdf(folder)))
    store.put(data.netcdf(folder, VALUES + 1))
    assert not blob.changed()
    with pytest.raises(Unavailable, match="changed"):
        blob.read(500_000, 4)
    assert blob.changed()


def test_https_needs_a_trusted_certificate(folder, tmp_path, publish, monkeypatch, configure):
    certificate, key = make_ssl_devcert(str(tmp_path / "tls"), cn="localhost")
    data.netcdf(folder)
    with listening(folder_app(folder), ssl_context=(certificate, key)) as server:
        url = f"{server.url.replace('127.0.0.1', 'localhost')}/grid.nc"
        with pytest.raises(SourceError, match="certificate"):
            publish(url)
        monkeypatch.setenv("SSL_CERT_FILE", certificate)
        configure(REMOTE_RETRIES=1)
        np.testing.assert_array_equal(series(publish(url)), SERIES)


def test_odd_names(s3, web, folder, publish):
    path = data.netcdf(folder, name="a b+é%20#.nc")
    for url in s3.put(path), f"{web.url}/{quote(path.name)}?download=1":
        np.testing.assert_array_equal(series(publish(url, identifier="odd")), SERIES)


def test_credentials_sign_requests_and_stay_out_of_the_catalogue(s3, folder, publish):
    publish(s3.put(data.netcdf(folder)))
    assert all("Credential=dummy-id/" in request["HTTP_AUTHORIZATION"] for request in s3.requests)
    assert s3.requests
    assert "dummy" not in json.dumps(list(Instance.objects.values()), default=str)


def test_a_public_bucket_needs_no_credentials(s3, folder, publish, monkeypatch):
    url = s3.put(data.netcdf(folder), ACL="public-read")
    private = s3.put(data.netcdf(folder, name="private.nc"))
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    np.testing.assert_array_equal(series(publish(url)), SERIES)
    assert not any("HTTP_AUTHORIZATION" in request for request in s3.requests)
    with pytest.raises(SourceError, match=r"403.*AWS_ACCESS_KEY_ID"):
        publish(private)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_reading_goes_on_after_a_fork(store, folder, publish):
    report = publish(store.put(data.zarr_store(folder)))
    series(report)
    if not (child := os.fork()):
        try:
            signal.alarm(30)
            os._exit(0 if (series(report) == SERIES).all() else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
