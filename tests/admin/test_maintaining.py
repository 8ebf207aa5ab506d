"""Sources that change, the actions on them, and their jobs."""

import pytest
from django.contrib.admin.models import DELETION, LogEntry

from catalog.admin import survey
from catalog.jobs.heartbeats import Heartbeat
from catalog.jobs.running import run
from catalog.models import Collection, Import, Job, Observation
from catalog.publishing import optimizing
from tests.admin.forms import act, begin, submit, text, url
from tests.files import write_grid


@pytest.fixture
def troubled(publish, root):
    found = {}
    for name in ("changed", "fine", "gone"):
        write_grid(root / f"{name}.nc")
        found[name] = publish(root / f"{name}.nc").collection
    write_grid(root / "changed.nc", time=[0, 24])
    (root / "gone.nc").unlink()
    return found


@pytest.fixture
def queued(settings):
    settings.TASKS = {"default": {"BACKEND": "django_tasks_db.DatabaseBackend"}}


def states(client, **query):
    rows = client.get(url("collection_changelist"), query).context["cl"].result_list
    return {row.identifier: row.state for row in rows}


def test_the_list_shows_which_sources_need_attention(curator, troubled, stations, root):
    (root / "gauges.csv").unlink()
    expected = {"changed": "stale", "fine": "current", "gone": "missing", "gauges": "stored"}
    assert states(curator) == expected
    assert states(curator, state="missing") == {"gone": "missing"}
    assert "Changed sources: 1" in text(curator.get(url("collection_changelist"), {"q": "fine"}))
    assert "cannot be found" in text(curator.get(url("collection_change", troubled["gone"].pk)))


def test_a_job_checks_what_a_page_has_no_time_for(curator, troubled, monkeypatch):
    monkeypatch.setattr(survey, "PAGE_SECONDS", 0)
    assert set(states(curator).values()) == {"unknown"}
    assert "Missing: 1. Changed: 1." in text(curator.post(url("collection_work"), follow=True))
    assert states(curator, state="stale") == {"changed": "stale"}


def test_one_missing_file_does_not_hold_back_a_refresh(curator, troubled):
    states(curator)
    outcome = text(act(curator, "collection", "refresh", *troubled.values()))
    assert "gone: " in outcome and "Updated: 1. Already up to date: 1." in outcome
    assert Collection.objects.get(identifier="changed").extent.end.day == 2
    assert states(curator, state="stale") == {}
    assert LogEntry.objects.get().object_id == str(troubled["changed"].pk)


def test_optimizing_writes_a_copy(curator, grid, stations):
    page = curator.post(url("collection_work", grid.pk), {"optimize": ""}, follow=True)
    assert optimizing.state(grid.latest) == "current"
    assert page.context["overview"]["copy"] == "Up to date"
    said = text(act(curator, "collection", "optimize", stations, grid))
    assert "which need no copy: 1" in said and "Already up to date: 1" in said
    assert not Job.objects.exclude(state="done")


def test_unpublishing_asks_first_and_is_logged(curator, grid, stations):
    question = act(curator, "collection", "delete_selected", stations)
    assert "<li>gauges</li>" in text(question) and Observation.objects.exists()
    submit(curator, question)
    assert list(Collection.objects.all()) == [grid]
    assert not Observation.objects.exists()
    assert LogEntry.objects.get().action_flag == DELETION


def test_unpublishing_all_that_a_search_found_spares_the_rest(curator, troubled):
    chosen = {
        "action": "delete_selected",
        "_selected_action": troubled["fine"].pk,
        "select_across": 1,
    }
    submit(curator, curator.post(f"{url('collection_changelist')}?q=g", chosen | {"index": 0}))
    assert list(Collection.objects.all()) == [troubled["fine"]]


def test_unpublishing_the_newest_instance_serves_the_one_before(curator, publish, grid, root):
    write_grid(root / "next.nc", time=[48])
    newest = publish(root / "next.nc", identifier="grid", instance="next").instances[0]
    submit(curator, url("instance_delete", newest.pk))
    collection = Collection.objects.get()
    assert (collection.latest_id, collection.extent.end.day) == (grid.latest_id, 1)


def test_an_import_waits_for_a_worker_and_shows_its_progress(curator, root, queued):
    write_grid(root / "grid.nc")
    waiting = begin(curator, path="grid.nc")
    job = Job.objects.get()
    address = url("job_progress", job.pk)
    assert "Waiting" in text(waiting) and "<progress" in text(waiting)
    assert curator.get(url("import_change", Import.objects.get().pk)).url == address

    Job.objects.update(state="running")
    (heartbeat := Heartbeat(job.pk)).report("Reading", 1, 4)
    with heartbeat.beating():
        now = curator.get(address, headers={"Accept": "application/json"}).json()
        assert now == {"active": True, "task": "Reading", "percent": 25}
        assert "Running 25%" in text(curator.get(url("job_changelist")))

    Job.objects.update(state="waiting")
    run(job.pk)
    submit(curator, address, _publish="1")
    assert not Collection.objects.exists()
    run((job := Job.objects.get(state="waiting")).pk)
    assert "Published grid.nc." in text(curator.get(url("job_progress", job.pk), follow=True))


def test_a_cancelled_import_can_be_taken_up_again(curator, root, queued):
    write_grid(root / "grid.nc")
    review = submit(curator, begin(curator, path="grid.nc"))
    assert review.context["problem"] == "Cancelled."
    submit(curator, review, _read="1")
    assert Job.objects.filter(state="waiting").count() == 1


def test_an_id_that_is_taken_while_a_job_waits_is_not_overwritten(curator, publish, root, settings):
    for name in "ab":
        write_grid(root / f"{name}.nc", name=name)
    review = begin(curator, path="a.nc")
    settings.TASKS = {"default": {"BACKEND": "django_tasks_db.DatabaseBackend"}}
    submit(curator, review, _publish="1")
    publish(root / "b.nc", identifier="a")
    run(Job.objects.get(state="waiting").pk)
    assert "has been taken" in Job.objects.first().error
    assert Collection.objects.get().latest.parameter_names == ["b"]
