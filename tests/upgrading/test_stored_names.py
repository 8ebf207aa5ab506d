"""The names that the first release stored in its rows. Never edit these lists to pass a test."""

import inspect

import pytest
from django.utils.module_loading import import_string

from catalog.publishing.readers import get_reader

JOB_FUNCTIONS = {
    "catalog.admin.work.inspect": "key",
    "catalog.admin.work.publish": "key",
    "catalog.admin.work.refresh": "keys user",
    "catalog.admin.work.optimize": "keys user",
    "catalog.admin.work.check_sources": "",
    "edr.jobs.answering.answer": "job_id action path parameters about name",
}
"""Each `Job.function`, and the keys of its `Job.arguments`."""


@pytest.mark.parametrize(("path", "arguments"), JOB_FUNCTIONS.items())
def test_a_waiting_job_can_still_be_called(path, arguments):
    given = dict.fromkeys(["progress", *arguments.split()])
    assert inspect.signature(import_string(path)).bind(**given)


@pytest.mark.parametrize(
    ("path", "arguments"), [("catalog.jobs.tasks.run", ["an id"]), ("catalog.jobs.tasks.sweep", [])]
)
def test_a_queued_task_can_still_be_called(path, arguments, settings):
    settings.TASKS = {"default": {"BACKEND": "django_tasks_db.DatabaseBackend"}}
    task = import_string(path)
    assert task.module_path == path
    assert inspect.signature(task.func).bind(*arguments)


@pytest.mark.parametrize("key", ["stations", "folder", "file", "model"])
def test_an_instance_still_finds_its_reader(key):
    assert get_reader(key).name == key
