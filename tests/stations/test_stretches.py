"""On SQLite a large table is imported, and unpublished, in stretches. It is still all or none."""

import pytest
from django.db import connection

from catalog.jobs.running import sweep
from catalog.models import Collection, Notification, Observation, ReplacedValue
from catalog.observations import stretches
from catalog.publishing import publish, scratch, unpublish
from ogcapi.errors import SourceError
from tests.api import Api
from tests.safety.data import write_table


@pytest.fixture(autouse=True)
def pauses(transactional_db, home, monkeypatch):
    """What the API lists at each pause. It stays empty on PostgreSQL, which needs none."""
    seen = []
    monkeypatch.setattr(scratch, "LARGE_BYTES", 0)
    monkeypatch.setattr(stretches, "ROWS", 7)
    monkeypatch.setattr(stretches.time, "sleep", lambda seconds: seen.append(listed()))
    return seen


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "obs").mkdir()
    write_table(folder / "a.csv", 1, hours=20)
    write_table(folder / "b.csv", 2, hours=12)
    return folder


def listed():
    return [found["id"] for found in Api().json("/collections")["collections"]]


def test_it_appears_whole_and_is_announced_once(folder, pauses):
    report = publish(folder, visibility="public")
    assert (report.created, report.collection.title) == (True, "obs")
    assert pauses == [[]] * (8 if connection.vendor == "sqlite" else 0)
    values = Api().json("/collections/obs/locations/a")["ranges"]["temp"]["values"]
    assert values == [2] * 12 + [1] * 8
    told = [found["properties"] for found in Api().json("/notifications")["features"]]
    assert [(own["collection"], own["added"]) for own in told] == [("obs", 40), ("obs", 0)]

    publish(write_table(folder.parent / "other.csv"))
    unpublish("obs")
    assert (Observation.objects.count(), ReplacedValue.objects.count()) == (4, 0)


def test_a_failure_and_a_dry_run_leave_nothing(folder):
    publish(folder, dry_run=True)
    with (folder / "b.csv").open("a") as file:
        file.write("a,5,45,no time,3\n")
    with pytest.raises(SourceError, match="line 26"):
        publish(folder)
    assert not any(model.objects.exists() for model in (Collection, Observation, Notification))
    assert list(publish(folder, watch=True).waiting) == [str(folder / "b.csv")]
    assert (Collection.objects.count(), Observation.objects.count()) == (1, 40)


def test_the_sweep_deletes_what_a_killed_import_has_left_and_spares_a_running_one(home):
    Collection.objects.create(identifier="~killed")
    with scratch.collection_for("obs", "") as running:
        sweep()
        assert list(Collection.objects.all()) == [running]
