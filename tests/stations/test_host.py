"""The example host project's own tests, under its own settings."""

import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from tests import postgresql
from tests.servers import environment


@pytest.mark.slow
@pytest.mark.parametrize("local_time", ["", "1"], ids=["USE_TZ", "local time"])
@pytest.mark.parametrize("database", ["SQLite", "PostgreSQL"])
def test_the_host_serves_its_own_models(tmp_path, database, local_time):
    if database == "PostgreSQL" and not postgresql.programs():
        pytest.skip("PostgreSQL is not installed")
    with postgresql.cluster() if database == "PostgreSQL" else nullcontext() as url:
        variables = {"HOST_HOME": str(tmp_path), "HOST_LOCAL_TIME": local_time}
        variables |= {"DATABASE_URL": url} if url else {}
        done = subprocess.run(
            [
                sys.executable,
                "-m",
                "pytest",
                "--ds=tests.host.settings",
                "tests/host/rivers/tests.py",
            ],
            cwd=Path(__file__).parents[2],
            env=environment(None, **variables),
            capture_output=True,
            text=True,
            timeout=600,
        )
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr
