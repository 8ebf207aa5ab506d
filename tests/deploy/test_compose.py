import json
import os
import re
import signal
import tomllib

import netCDF4
import numpy as np
import pytest

from tests import postgresql
from tests.deploy.compose import DOCKERFILE, ROOT, SERVICES, Compose
from tests.files import write_grid
from tests.jobs.conftest import eventually
from tests.servers import fetch

CUBE = "/collections/grid/cube?bbox=-180,-90,180,90&f=NetCDF"


def test_the_image_is_not_root_and_installs_extras_that_exist():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = re.search(r"/source\[(.*?)\]", DOCKERFILE)[1].split(",")
    assert set(extras) <= set(project["project"]["optional-dependencies"])
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.M)[-1] not in ("0", "root")
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    copied = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M)
    assert {*wheel["packages"], *wheel["force-include"], "README.md", "LICENSE"} <= set(copied)
    command = json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.M)[1])
    assert SERVICES["web"]["command"][: len(command)] == command
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["web", "broker"]


def succeeds(done):
    assert done.returncode == 0, done.stderr


def finished(location):
    return eventually(lambda: (answer := fetch(location)).status != 202 and answer, 180)


@pytest.mark.slow
@pytest.mark.skipif(not postgresql.programs(), reason="PostgreSQL is not installed")
def test_the_whole_file_survives_the_death_of_workers(tmp_path):
    from distributed import Client

    dotenv = {"POSTGRES_PASSWORD": "p@ss/word", "OGCAPI_DASK_SCHEDULER": "tcp://scheduler:8786"}
    with Compose(tmp_path, **dotenv) as compose:
        lon, lat = np.linspace(-179, 179, 1000), np.linspace(-89, 89, 1000)
        values = np.random.default_rng(3).integers(0, 100, (20, 1000, 1000)).astype("f4")
        write_grid(compose.data / "grid.nc", lon, lat, range(20), values=values)
        compose.start_database()
        succeeds(compose.run("migrate"))
        succeeds(compose.run("web", "ogcapi", "publish", compose.data / "grid.nc"))
        web, worker = compose.start("web"), compose.start("worker")
        compose.start("scheduler")
        replicas = SERVICES["dask-worker"]["deploy"]["replicas"]
        doomed, _ = (compose.start("dask-worker").process for _ in range(replicas))
        address = compose.local(dotenv["OGCAPI_DASK_SCHEDULER"])
        dask = compose.enter_context(Client(address, set_as_default=False))
        eventually(lambda: len(dask.nthreads()) == replicas)
        assert fetch(web.url + CUBE).status == 413

        def stalled_job():
            """One Dask worker has done its blocks, and the frozen one holds the rest."""
            location = fetch(web.url + CUBE, Prefer="respond-async").headers["Location"]
            eventually(lambda: fetch(location).json().get("message") == "Reading")
            eventually(lambda: sorted(map(bool, dask.processing().values())) == [False, True])
            return location

        os.killpg(doomed.pid, signal.SIGSTOP)
        orphan = stalled_job()
        worker.process.kill()
        eventually(lambda: not any(dask.processing().values()))

        compose.start("worker")
        location = stalled_job()
        os.killpg(doomed.pid, signal.SIGKILL)
        with netCDF4.Dataset("result", memory=finished(location).body) as result:
            assert np.array_equal(result["temp"][:], values)

        failure = finished(orphan)
        assert failure.status == 503 and "worker stopped" in failure.json()["detail"]

        succeeds(compose.run("web", "ogcapi", "optimize", "grid"))
        series = fetch(f"{web.url}/collections/grid/position?coords=POINT(179 89)").json()
        assert series["ranges"]["temp"]["values"] == values[:, -1, -1].tolist()
