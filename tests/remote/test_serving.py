import numpy as np
import pytest

from catalog.publishing.optimizing import optimize
from catalog.sources import opening
from catalog.storage.remote import base
from tests.jobs.conftest import eventually
from tests.remote import data
from tests.remote.data import LAT, LON, VALUES
from tests.servers import fetch, serving

POSITION = f"/collections/grid/position?coords=POINT({LON[200]}%20{LAT[100]})"


def check_series(answer):
    np.testing.assert_array_equal(
        np.float32(answer["ranges"]["temp"]["values"]), VALUES[:, 100, 200]
    )


@pytest.mark.parametrize("write", [data.compressed, data.zarr_store])
@pytest.mark.parametrize("opened", [True, False])
def test_a_store_that_is_down_gives_503_until_it_is_back(
    write, opened, store, folder, publish, api, monkeypatch
):
    monkeypatch.setattr(base, "REST", 0)
    publish(store.put(write(folder)))
    if not opened:
        opening.clear()
    store.spoil(500)
    down = api.get(POSITION)
    assert (down.status_code, down["Retry-After"]) == (503, "30")
    assert "://" not in down.json()["detail"]
    assert api.json("/collections")["collections"][0]["id"] == "grid"
    store.reset()
    check_series(api.json(POSITION))


def test_an_optimized_copy_spares_the_store(web, folder, publish, api):
    publish(web.put(data.compressed(folder)))
    optimize("grid")
    opening.clear()
    web.reset()
    check_series(api.json(POSITION))
    assert web.sent < VALUES.nbytes / 5


@pytest.mark.slow
def test_a_real_server_reads_a_bucket_in_requests_and_in_jobs(s3, folder, tmp_path):
    with serving(tmp_path / "served", s3.put(data.zarr_store(folder))) as server:
        check_series(fetch(server.url + POSITION).json())
        query = f"{server.url}{POSITION}&f=CSV"
        location = fetch(query, Prefer="respond-async").headers["Location"]
        assert (
            eventually(lambda: (a := fetch(location)).status != 202 and a).body == fetch(query).body
        )
