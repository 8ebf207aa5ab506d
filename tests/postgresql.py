"""A throwaway PostgreSQL cluster on loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.servers import free_port


def programs():
    """The folder of the server's programs, if it is installed."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    return found and Path(found).resolve().parent


class Cluster(str):
    """Its URL, which also has `stop()` and `start()`."""


@contextmanager
def cluster(durable=False):
    user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory(prefix="ogcapi-postgresql-") as folder:

        def run(program, *words):
            command = [programs() / program, "-D", f"{folder}/data", *words]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        port = free_port()
        options = f"-p {port} -h 127.0.0.1 -k {folder}{'' if durable else ' -F'}"
        url = Cluster(f"postgres://postgres@127.0.0.1:{port}/postgres")
        url.start = lambda: run("pg_ctl", "-w", "-l", f"{folder}/log", "-o", options, "start")
        url.stop = lambda: run("pg_ctl", "-w", "-m", "immediate", "stop")
        url.start()
        try:
            yield url
        finally:
            if Path(folder, "data/postmaster.pid").exists():
                url.stop()


@contextmanager
def variables(database):
    """The environment that gives a command a fresh "SQLite" or "PostgreSQL" database."""
    if database == "SQLite":
        yield {}
        return
    if not programs():
        import pytest

        pytest.skip("PostgreSQL is not installed")
    with cluster() as url:
        yield {"DATABASE_URL": url}
