import pytest
from django.db import OperationalError, connection
from django.db.migrations.recorder import MigrationRecorder


@pytest.fixture(autouse=True)
def existing_home(home):
    home.mkdir()


def test_probes_need_no_host_name_or_tls(client, db, settings):
    settings.ALLOWED_HOSTS, settings.SECURE_SSL_REDIRECT = ["example.org"], True
    assert client.get("/health/ready").json() == {"status": "ok", "database": "ok", "home": "ok"}
    assert client.get("/health/ready")["Cache-Control"] == "no-store"


def test_a_server_is_live_but_not_ready_without_its_database(client, db):
    def refuse(*args):
        raise OperationalError("secret detail")

    with connection.execute_wrapper(refuse):
        live, ready = client.get("/health/live"), client.get("/health/ready")
    assert (live.status_code, ready.status_code) == (200, 503)
    assert ready.json() == {"status": "unavailable", "database": "unreachable", "home": "ok"}


def test_not_ready_before_migrating(client, db):
    MigrationRecorder.Migration.objects.filter(app="ogcapi_catalog").delete()
    assert client.get("/health/ready").json()["database"] == "not migrated"


def test_not_ready_without_the_home_folder(client, db, home):
    home.rmdir()
    assert client.get("/health/ready").json()["home"] == "not writable"
