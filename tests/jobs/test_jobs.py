import os
import threading
from datetime import timedelta

import pytest
from django.core.files.base import ContentFile
from django.db import connection, transaction

from catalog.jobs import backend, heartbeats
from catalog.jobs.queue import enqueue, submit
from catalog.jobs.running import cancel, fail_abandoned, progress_of, run, sweep
from catalog.models import Collection, Job
from catalog.models.jobs import State, now, result_storage
from tests.jobs import work
from tests.jobs.conftest import eventually

pytestmark = pytest.mark.usefixtures("db", "home")
MINUTE = timedelta(minutes=1)


def fresh(job):
    return Job.objects.get(pk=job.pk)


@pytest.mark.portable
def test_without_a_backend_a_job_is_done_at_once():
    job = enqueue(work.add, "Add", a=2, b=3)
    assert (job.state, job.value, progress_of(job)) == (State.DONE, {"sum": 5}, None)
    assert job.created <= job.started <= job.finished
    assert not backend.in_background()
    assert not list(heartbeats.folder().iterdir())


@pytest.mark.parametrize("name", ["immediate.ImmediateBackend", "dummy.DummyBackend"])
def test_a_backend_without_a_worker_counts_as_none(name, settings):
    settings.TASKS = {"default": {"BACKEND": f"{backend.PACKAGE}.backends.{name}"}}
    assert enqueue(work.add, "Add", a=2, b=3).state == State.DONE


def test_a_job_waits_for_the_worker(worker):
    job = enqueue(work.add, "Add", a=2, b=3)
    assert job.state == State.WAITING
    worker()
    assert (fresh(job).state, fresh(job).value) == (State.DONE, {"sum": 5})


def test_a_backend_of_our_own_name_and_the_hosts_queues_are_used(worker, settings):
    from django_tasks_db.models import DBTaskResult

    ours = settings.TASKS["default"] | {"QUEUES": ["slow"]}
    settings.TASKS = settings.TASKS | {"ogcapi": ours}
    enqueue(work.add, "Add", a=2, b=3)
    assert list(DBTaskResult.objects.values_list("backend_name", "queue_name")) == [
        ("ogcapi", "slow")
    ]


def test_nothing_is_queued_by_a_transaction_that_fails(worker):
    from django_tasks_db.models import DBTaskResult

    with transaction.atomic():
        enqueue(work.add, "Add", a=2, b=3)
        transaction.set_rollback(True)
    assert not Job.objects.exists() and not DBTaskResult.objects.exists()


def test_a_second_delivery_does_nothing():
    job = enqueue(work.add, "Add", a=2, b=3)
    run(job.pk)
    assert fresh(job).finished == job.finished


@pytest.mark.parametrize(
    ("kind", "requester", "shown", "status"),
    [
        ("SourceError", "", True, 500),
        ("SourceError", "someone", False, 503),
        ("Unavailable", "someone", False, 503),
        ("TooLarge", "someone", True, 413),
        ("a bug", "", False, 500),
    ],
)
def test_only_curators_are_told_paths(kind, requester, shown, status, caplog):
    job = submit(
        Job(function="tests.jobs.work.fail", arguments={"kind": kind}, requester=requester)
    )
    assert (job.state, job.status) == (State.FAILED, status)
    assert ("/srv/private" in job.error) == shown
    assert shown or "/srv/private" in caplog.text


def test_a_value_that_is_not_json_fails_the_job(worker):
    job = enqueue("builtins.dict", "Return the progress function")
    worker()
    assert fresh(job).state == State.FAILED


@pytest.fixture
def importing(worker, tmp_path):
    """A job in the middle of its transaction, in another thread."""
    job = enqueue(work.hold_a_transaction, "Import", until=str(tmp_path / "end"))
    thread = threading.Thread(target=lambda: (worker(), connection.close()))
    thread.start()
    eventually(lambda: progress_of(fresh(job)) == ("Importing", 3, 4))
    yield fresh(job)
    (tmp_path / "end").touch()
    thread.join()


def test_progress_shows_before_the_transaction_ends(importing, tmp_path):
    assert progress_of(importing).percent == 75
    assert not Collection.objects.exists()
    (tmp_path / "end").touch()
    eventually(lambda: fresh(importing).state == State.DONE)
    assert Collection.objects.exists()


def test_cancelling_undoes_a_running_job(importing):
    cancel(importing)
    eventually(lambda: fresh(importing).error == "Cancelled.")
    assert not Collection.objects.exists()


def test_a_cancelled_job_is_never_started(worker):
    job = enqueue(work.add, "Add", a=2, b=3)
    cancel(job)
    worker()
    assert (fresh(job).state, fresh(job).started) == (State.FAILED, None)


def test_a_job_lives_while_it_beats_or_holds_its_lock(monkeypatch):
    monkeypatch.setattr(heartbeats, "BEAT", 100)
    job = Job.objects.create(state=State.RUNNING, started=now() - MINUTE)
    with (heartbeat := heartbeats.Heartbeat(job.pk)).beating():
        os.utime(heartbeat.file, (0, 0))
        fail_abandoned(Job.objects.all())
    heartbeat.file.touch()
    fail_abandoned(Job.objects.all())
    assert fresh(job).state == State.RUNNING
    os.utime(heartbeat.file, (0, 0))
    sweep()
    assert "worker stopped" in fresh(job).error
    assert not list(heartbeats.folder().iterdir())


def test_a_job_that_no_worker_takes_fails(configure):
    configure(RESULT_SECONDS=90)
    young, old = (Job.objects.create(created=now() - n * MINUTE) for n in (1, 2))
    fail_abandoned(Job.objects.all())
    assert (fresh(young).state, fresh(old).state) == (State.WAITING, State.FAILED)


def test_old_jobs_and_expired_results_are_swept(django_capture_on_commit_callbacks):
    def finished(days, expires=None):
        result = result_storage().save("a.csv", ContentFile("1")) if expires else ""
        when = now() - timedelta(days=days)
        return Job.objects.create(state=State.DONE, finished=when, expires=expires, result=result)

    kept = [finished(29), finished(31, now() + MINUTE)]
    finished(31), finished(0, now() - MINUTE)
    with django_capture_on_commit_callbacks(execute=True):
        sweep()
    assert set(Job.objects.all()) == set(kept)
    assert result_storage().listdir("")[1] == [kept[1].result]
