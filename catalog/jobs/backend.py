"""Django's tasks API, which is a separate package before Django 6."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from django.conf import settings

PACKAGE = "django.tasks" if find_spec("django.tasks") else "django_tasks"
ALIAS = "ogcapi"
"""A backend of this name in TASKS is used instead of the default one."""


def api(module: str = "") -> ModuleType:
    return import_module(f"{PACKAGE}.{module}".rstrip("."))


def get_backend() -> Any | None:
    """None unless it hands tasks to another process."""
    configured = getattr(settings, "TASKS", None) or {}
    if not (alias := next((name for name in (ALIAS, "default") if name in configured), None)):
        return None
    backend = api().task_backends[alias]
    local = api("backends.immediate").ImmediateBackend, api("backends.dummy").DummyBackend
    return None if isinstance(backend, local) else backend


def in_background() -> bool:
    return get_backend() is not None


def destination() -> dict[str, str]:
    """Where our tasks go. A host's backend need not have a queue called `default`."""
    if (backend := get_backend()) is None:
        return {}
    queues = backend.queues or {"default"}
    return {
        "backend": backend.alias,
        "queue_name": "default" if "default" in queues else min(queues),
    }
