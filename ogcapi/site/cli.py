"""The `ogcapi` command: Django's own, with a database that looks after itself."""

import fcntl
import gc
import os
import sys
from importlib.metadata import version

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command, execute_from_command_line, load_command_class
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor

from ogcapi.site import environment

SETTINGS = "ogcapi.site.settings"
WITHOUT_DATABASE = {"help", "check", "diffsettings", "collectstatic"}
MANAGE_MIGRATIONS = {"migrate", "makemigrations", "showmigrations", "sqlmigrate"}
OWN = (
    "demo",
    "serve",
    "publish",
    "refresh",
    "watch",
    "unpublish",
    "locations",
    "deliveries",
    "create",
    "token",
    "optimize",
    "worker",
    "notify",
)


def main() -> None:
    standalone = os.environ.setdefault("DJANGO_SETTINGS_MODULE", SETTINGS) == SETTINGS
    command = sys.argv[1] if len(sys.argv) > 1 else "--help"
    # Starting makes many objects and little garbage, and looking for it takes long.
    gc.disable()
    try:
        if command in ("version", "--version"):
            print(f"django-ogcapi {version('django-ogcapi')}, on Django {django.get_version()}")
            return
        if standalone and command in ("-h", "--help"):
            print(usage())
            return
        if standalone and not (command in WITHOUT_DATABASE or {"-h", "--help"} & {*sys.argv}):
            environment.home().mkdir(parents=True, exist_ok=True)
            if command not in MANAGE_MIGRATIONS and not os.environ.get("DATABASE_URL"):
                migrate()
    except (ImproperlyConfigured, DatabaseError, OSError) as error:
        sys.exit(f"Cannot start with the home folder {environment.home()}: {error}")
    gc.freeze()
    gc.enable()
    execute_from_command_line()


def usage() -> str:
    """Django's own list would bury these among forty others."""
    django.setup()
    lines = (f"  {name:<10} {load_command_class('ogcapi.site', name).help}" for name in OWN)
    return (
        "usage: ogcapi COMMAND [options]\n\n" + "\n".join(lines) + "\n\n"
        "`ogcapi COMMAND --help` lists a command's options.\n"
        "`ogcapi help` also lists Django's commands, such as createsuperuser."
    )


def migrate() -> None:
    django.setup()
    with (environment.home() / "migrate.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
