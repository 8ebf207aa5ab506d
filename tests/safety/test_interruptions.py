"""A command that is killed, or runs out of disk, leaves the old collection whole."""

import resource
import signal
import subprocess
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

from tests.files import write_grid
from tests.safety.data import write_maps, write_table
from tests.servers import MANAGE, environment, fetch, ogcapi, serving

pytestmark = pytest.mark.slow
PATHS = ["", "/locations", "/position?coords=POINT(5 45)", "/cube?bbox=0,40,10,50&f=CSV"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder of a running server's files, and what that server says of its collections."""
    folder = tmp_path_factory.mktemp("interruptions")
    noise = np.random.default_rng(0).random((24, 361, 720), "f4")
    axes = np.arange(0, 360, 0.5), np.linspace(-90, 90, 361), range(24)
    storage = {"zlib": True, "complevel": 1, "chunksizes": (1, 361, 720)}
    write_grid(folder / "maps.nc", *axes, values=noise, storage=storage)
    write_table(folder / "table.csv")
    write_table(folder / "more.csv", value=9.5, hours=300_000)
    (folder / "days").mkdir()
    for day in range(150):
        write_grid(folder / f"days/{day}.nc", time=[24 * day])
    with serving(folder / "home", folder / "maps.nc", folder / "table.csv") as server:

        def answers():
            urls = [f"{server.url}/collections/{c}{p}" for c in ("maps", "table") for p in PATHS]
            found = [fetch(url) for url in urls]
            assert {answer.status for answer in found} == {200}
            return [answer.body for answer in found]

        yield folder, answers


def start(folder, words, **options):
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    variables = environment(folder / "home", PYTHONDONTWRITEBYTECODE="1")
    return subprocess.Popen([*MANAGE, *words], cwd=folder, env=variables, **streams, **options)


def stored(folder):
    sizes = []
    for path in (folder / "home").rglob("*"):
        with suppress(FileNotFoundError):
            sizes.append(0 if path.suffix == ".log" else path.stat().st_size)
    return sum(sizes)


def is_scanning(process):
    with suppress(psutil.Error):
        return any("/days/" in file.path for file in psutil.Process(process.pid).open_files())


COMMANDS = {
    "publish": ["publish", "days", "--id", "maps"],
    "import": ["publish", "more.csv", "--id", "table"],
    "optimize": ["optimize", "maps"],
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_full_disk(site, name):
    """No file may grow past a size, which fails a write as a full disk does."""
    folder, answers = site
    before, most = answers(), 1_000 if name == "publish" else 400_000

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))

    with start(folder, COMMANDS[name], preexec_fn=limit) as process:
        errors = process.stderr.read()
    assert process.returncode == 1
    (failure,) = (line for line in errors.splitlines() if " WARNING " not in line)
    assert failure.startswith("CommandError: ")
    assert answers() == before


@pytest.mark.parametrize("name", COMMANDS)
def test_kill_9_in_the_middle_of_the_work(site, name):
    folder, answers = site
    before, size = answers(), stored(folder)
    with start(folder, COMMANDS[name]) as process:
        while process.poll() is None and not (
            is_scanning(process) or stored(folder) > size + 500_000
        ):
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert answers() == before


def test_the_commands_work_afterwards(site):
    folder, answers = site
    before = answers()
    ogcapi(folder / "home", "optimize", "maps")
    assert answers() == before
    write_maps(folder / "new.nc")
    ogcapi(folder / "home", "publish", folder / "new.nc", "--id", "maps")
    ogcapi(folder / "home", "publish", write_table(folder / "table.csv", value=3.5))
    assert all(answers()[index] != before[index] for index in (2, 6))
