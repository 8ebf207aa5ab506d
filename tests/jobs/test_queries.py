import csv
import io
import json
from datetime import timedelta

import netCDF4
import numpy as np
import pytest
from django.contrib.auth import get_user_model
from django.test import Client
from django.urls import reverse

from catalog.models import Collection, Job
from catalog.models.jobs import now, result_storage
from catalog.publishing import derive
from edr.jobs import answering
from tests.files import write_grid

ASYNC = {"Prefer": "wait=5, respond-async"}
LON, LAT = np.arange(0, 40, 2.0), np.arange(0, 20, 2.0)
CUBE = {"bbox": "-1,-1,41,21", "f": "NetCDF"}
PAGE = {"coords": "POINT(4 2)", "f": "html"}


def url(query="cube", collection="grid"):
    return f"{reverse('ogcapi:landing')}collections/{collection}/{query}"


@pytest.fixture
def values(worker, publish, tmp_path, configure, monkeypatch):
    """2,400 of them, in blocks of two maps, where a request may have 100."""
    monkeypatch.setattr(answering, "BLOCK", 400)
    configure(MAX_VALUES=100)
    written = write_grid(tmp_path / "grid.nc", LON, LAT, range(6), level=[500, 850])
    publish(tmp_path / "grid.nc")
    return written


def ask(client, query="cube", status=202, **parameters):
    response = client.get(url(query), parameters or CUBE, headers=ASYNC)
    assert response.status_code == status, response.content
    return response["Location"] if status == 202 else response.json()


def netcdf_values(body):
    with netCDF4.Dataset("result", memory=body) as file:
        return file["temp"][:]


def csv_values(body):
    return np.array([row["temp"] for row in csv.DictReader(io.StringIO(body.decode()))], float)


def parquet_values(body):
    import pyarrow.parquet

    return pyarrow.parquet.read_table(io.BytesIO(body))["temp"].to_numpy()


def coverage_values(body):
    return np.array(json.loads(body)["ranges"]["temp"]["values"])


def geotiff_values(body):
    import rasterio

    with rasterio.open(io.BytesIO(body)) as file:
        return file.read()[:, ::-1]


def signed_in(name):
    client, users = Client(), get_user_model()
    client.force_login(users.objects.create(**{users.USERNAME_FIELD: name}))
    return client


@pytest.mark.parametrize(
    ("f", "suffix", "parse"),
    [
        ("NetCDF", "nc", netcdf_values),
        ("CSV", "csv", csv_values),
        ("Parquet", "parquet", parquet_values),
        ("CoverageJSON", "covjson", coverage_values),
        ("GeoTIFF", "tif", geotiff_values),
    ],
)
def test_a_query_past_the_usual_limit_becomes_a_file(f, suffix, parse, values, client, worker):
    refused = client.get(url(), CUBE | {"f": f})
    assert refused.status_code == 413 and "respond-async" in refused.json()["detail"]
    accepted = client.get(url(), CUBE | {"f": f}, headers=ASYNC)
    assert (accepted.status_code, accepted["Preference-Applied"]) == (202, "respond-async")
    waiting = client.get(accepted["Location"])
    assert (waiting.status_code, waiting.json()["status"]) == (202, "accepted")
    assert int(waiting["Retry-After"]) > 0 and waiting["Cache-Control"] == "no-store"
    worker()
    done = client.get(accepted["Location"])
    assert done.status_code == 200 and "private" in done["Cache-Control"]
    assert f"grid-cube.{suffix}" in done["Content-Disposition"]
    body = done.getvalue()
    assert int(done["Content-Length"]) == len(body) == Job.objects.get().size
    np.testing.assert_array_equal(parse(body).ravel(), values.ravel())
    assert client.get(accepted["Location"], headers={"Range": "bytes=9-"}).getvalue() == body[9:]
    assert (
        client.get(accepted["Location"], headers={"If-None-Match": done["ETag"]}).status_code == 304
    )


def test_a_wide_table_is_put_together_from_blocks(values, client, worker):
    location = ask(client, **CUBE | {"f": "CSV", "layout": "wide"})
    worker()
    rows = list(csv.DictReader(io.StringIO(client.get(location).getvalue().decode())))
    assert [float(row["temp_850"]) for row in rows] == values[:, 1].ravel().tolist()


def test_post_and_accept_ask_too(values, client, worker):
    body, headers = {"coords": "POINT(4 2)", "z": 850}, ASYNC | {"Accept": "text/csv"}
    location = client.post(url("position"), body, "application/json", headers=headers)["Location"]
    worker()
    done = client.get(location, headers={"Accept": "text/csv"})
    np.testing.assert_array_equal(csv_values(done.getvalue()), values[:, 1, 1, 2])


def test_stations(worker, publish, client, tmp_path, configure, monkeypatch):
    monkeypatch.setattr(answering, "BLOCK", 7)
    configure(MAX_VALUES=5)
    rows = [f"{n // 10:02},{n // 10},50,2020-01-{n % 10 + 1:02}T00:00Z,{n}" for n in range(30)]
    (tmp_path / "grid.csv").write_text("\n".join(["station,lon,lat,time,temp", *rows]))
    publish(tmp_path / "grid.csv")
    location = ask(client, "locations/00,02", f="CSV")
    worker()
    assert csv_values(client.get(location).getvalue()).tolist() == [*range(10), *range(20, 30)]


def test_the_run_that_was_newest_when_asked_answers(worker, publish, client, tmp_path):
    def run(name, value):
        write_grid(tmp_path / f"{name}.nc", LON, LAT, values=value)
        publish(tmp_path / f"{name}.nc", identifier="grid", instance=name)

    run("old", 1.0)
    location = ask(client)
    run("new", 2.0)
    worker()
    assert (netcdf_values(client.get(location).getvalue()) == 1).all()


@pytest.mark.portable
def test_without_a_backend_the_preference_is_ignored(publish, client, tmp_path, configure):
    write_grid(tmp_path / "grid.nc", LON, LAT)
    publish(tmp_path / "grid.nc")
    response = client.get(url(), CUBE, headers=ASYNC)
    assert response.status_code == 200 and "Preference-Applied" not in response
    configure(MAX_VALUES=100)
    assert "respond-async" not in ask(client, status=413)["detail"]


def test_what_cannot_be_written_in_blocks_is_answered_at_once(values, client):
    assert client.get(url("position"), PAGE, headers=ASYNC).status_code == 200
    assert client.head(url(), CUBE, headers=ASYNC).status_code == 413
    assert not Job.objects.exists()


def test_data_that_depends_on_the_request_is_answered_at_once(values, client, monkeypatch):
    monkeypatch.setattr("catalog.sampling.grids.GridSource.private", True)
    assert "respond-async" not in ask(client, status=413)["detail"]


def test_mistakes_are_told_at_once(values, client, configure):
    assert ask(client, status=400, **CUBE, **{"parameter-name": "none"})
    assert ask(client, status=413, **CUBE, **{"resolution-x": 20, "resolution-y": 20})
    configure(MAX_JOB_VALUES=150)
    assert "limit is 150" in ask(client, status=413)["detail"]
    assert not Job.objects.exists()


def test_no_data_is_a_204(values, client, worker):
    location = ask(client, **CUBE, datetime="1999-01-01")
    worker()
    assert client.get(location).status_code == 204


def test_a_failure_shows_no_path(values, client, worker, tmp_path):
    location = ask(client)
    (tmp_path / "grid.nc").unlink()
    worker()
    failed = client.get(location)
    assert (failed.status_code, failed.json()["code"]) == (503, "JobFailed")
    assert "grid.nc" not in failed.text


def test_a_result_is_its_requesters_while_they_may_see_the_collection(values, client, worker):
    owner, other = signed_in("owner"), signed_in("other")
    location = ask(owner)
    worker()
    for stranger in client, other:
        assert stranger.get(location).status_code == stranger.delete(location).status_code == 404
    assert owner.get(location).getvalue().startswith(b"\x89HDF")
    Collection.objects.update(visibility="private")
    assert owner.get(location).status_code == 404


def test_access_is_checked_again_by_the_worker(values, client, worker):
    ask(client)
    Collection.objects.update(visibility="draft")
    worker()
    assert Job.objects.values_list("status", "result").get() == (404, "")


def test_other_jobs_are_not_served(values, client):
    curators = Job.objects.create(collection=Collection.objects.get())
    for name in curators.pk, "nonsense":
        assert client.get(reverse("ogcapi:job", args=[name])).status_code == 404


def test_jobs_are_bounded_in_number_and_can_be_deleted(values, client, worker, configure):
    configure(MAX_JOBS=2)
    first, _ = ask(client), ask(client)
    worker()
    assert "DELETE" in ask(client, status=429)["detail"]
    ask(Client(REMOTE_ADDR="127.0.0.2"))
    assert client.delete(first).json()["status"] == "dismissed"
    assert client.get(first).status_code == 404
    assert len(result_storage().listdir("")[1]) == 1
    ask(client)


def test_results_are_bounded_in_size(values, client, worker, configure):
    query = CUBE | {"f": "CSV"}
    configure(MAX_RESULTS_BYTES=150_000)
    first, second = ask(client, **query), ask(client, **query)
    worker()
    assert (client.head(first).status_code, client.get(second).status_code) == (200, 507)
    configure(MAX_RESULTS_BYTES=1_000)
    ask(client, status=507)
    client.delete(first)
    location = ask(client)
    worker()
    assert client.get(location).status_code == 413
    assert not result_storage().listdir("")[1]


def test_a_result_expires_and_a_worker_then_removes_it(values, client, worker):
    from django_tasks_db.models import DBTaskResult

    location = ask(client)
    worker()
    sweep = DBTaskResult.objects.get(status="READY")
    assert abs(sweep.run_after - Job.objects.get().expires) < timedelta(seconds=5)
    Job.objects.update(expires=now())
    assert client.get(location).status_code == 404
    DBTaskResult.objects.update(run_after=now())
    worker()
    assert not Job.objects.exists() and not result_storage().listdir("")[1]


def test_results_go_to_the_storage_of_our_name(values, client, worker, settings, home):
    memory = {"BACKEND": "django.core.files.storage.InMemoryStorage"}
    settings.STORAGES = settings.STORAGES | {"ogcapi": memory}
    location = ask(client)
    worker()
    np.testing.assert_array_equal(netcdf_values(client.get(location).getvalue()), values)
    assert not (home / "results").exists()


def test_a_job_derives_filters_and_converts(values, client, worker):
    derive("grid", "warmer=max(temp,1000)")
    steps = {"parameter-name": "warmer", "filter": "temp < 2000", "units": "degC"}
    assert (
        "needs 2,400 values; the limit is 100" in client.get(url(), CUBE | steps).json()["detail"]
    )
    location = ask(client, **CUBE, **steps)
    worker()
    with netCDF4.Dataset("result", memory=client.get(location).getvalue()) as file:
        found = file["warmer"][:].filled(np.nan)
    expected = np.where(values < 2000, np.maximum(values, 1000) - 273.15, np.nan)
    np.testing.assert_allclose(found, expected, 1e-6)
