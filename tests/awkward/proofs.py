"""These need the awkward host's settings, so only `.ci/hosts` collects them."""

import pytest
from django.contrib.auth import get_user_model
from django.core.management import call_command

from tests.files import write_grid

pytestmark = pytest.mark.portable


def test_the_hosts_api_and_schema_are_as_before(api, client):
    assert api.json("/api")["openapi"].startswith("3.0")
    schema = client.get("/shop/schema", headers={"Accept": "application/json"}).json()
    assert (schema["info"]["title"], schema["openapi"]) == ("The host's API", "3.1.0")
    assert list(schema["paths"]) == ["/shop/basket"]
    assert not schema["components"].get("schemas")
    assert client.get("/shop/basket").status_code == 418
    get_user_model().objects.create_superuser("ann@example.org")
    assert client.get("/shop/basket", headers={"Badge": "ann@example.org"}).json() == {
        "version": "v2"
    }


def test_its_authentication_is_honoured(api, publish, tmp_path):
    write_grid(tmp_path / "grid.nc")
    collection = publish(tmp_path / "grid.nc", visibility="private").collection
    collection.users.add(get_user_model().objects.create_user("ann@example.org"))
    assert api.get("/collections/grid").status_code == 404
    assert api.json("/collections/grid", badge="ann@example.org")["id"] == "grid"
    assert api.get("/collections/grid", badge="nobody").status_code in (401, 403)


def test_its_versioning_and_throttles_are_not(api):
    for _ in range(3):
        assert api.get("/conformance").status_code == 200
    assert api.get("/conformance", {"version": "v9"}).status_code == 400


def test_checks_pass_and_no_migration_is_wanted(db):
    call_command("check", fail_level="WARNING")
    call_command("makemigrations", check=True, dry_run=True)
