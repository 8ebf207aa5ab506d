"""The admin's imports from an HTTPS server and from S3."""

import numpy as np
import pytest
from werkzeug.serving import make_ssl_devcert

from tests.admin.forms import begin, errors, submit
from tests.remote import data
from tests.remote.conftest import folder_app, listening


@pytest.fixture
def https(folder, tmp_path, monkeypatch):
    certificate, key = make_ssl_devcert(str(tmp_path / "tls"), cn="localhost")
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    with listening(folder_app(folder), ssl_context=(certificate, key)) as server:
        server.put = lambda path: f"{server.url.replace('127.0.0.1', 'localhost')}/{path.name}"
        yield server


@pytest.mark.parametrize("kind", ["https", pytest.param("s3", marks=pytest.mark.slow)])
def test_a_grid_and_a_table_are_imported_by_url(
    request, kind, folder, admin_client, configure, api
):
    store = request.getfixturevalue(kind)
    (table := folder / "gauges.csv").write_text(
        "station,lon,lat,time,rain\na,4,50,2020-01-01,1.5\n"
    )
    urls = {"grid": store.put(data.netcdf(folder)), "gauges": store.put(table)}
    prefix = urls["grid"].rpartition("/")[0]
    configure(DATA_URLS=[f"{prefix}/allowed/"])
    assert "url" in errors(begin(admin_client, url=urls["grid"]))
    configure(DATA_URLS=[f"{prefix}/"])
    for name, url in urls.items():
        review = begin(admin_client, url=url)
        submit(admin_client, review, identifier=name, visibility="public", _publish="1")
    assert api.json("/collections/gauges/locations/a")["ranges"]["rain"]["values"] == [1.5]
    (found,) = api.json("/collections/grid/position?coords=POINT(9 9)")["ranges"].values()
    assert np.array_equal(np.float32(found["values"]), data.VALUES[:, 78, 146])
