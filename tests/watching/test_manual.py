"""The commands of the manual's page, with a real server and its worker."""

import re
import shlex
import time

import pytest

from tests.servers import fetch, ogcapi, serving
from tests.test_docs import blocks
from tests.watching.files import run_id, step_of, write_run

pytestmark = pytest.mark.slow
STEPS = range(49)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def temperatures(url):
    header, *rows = fetch(url).body.decode().splitlines()
    column = header.split(",").index("t2m")
    return [float(value) for row in rows if (value := row.split(",")[column])]


def test_a_forecast_service_from_nothing(tmp_path, folder):
    home, text = tmp_path / "home", "".join(blocks("docs/forecasts.md", "console"))
    publish, serve = (shlex.split(line) for line in re.findall(r"\$ ogcapi (.*)", text))
    assert serve == ["serve"]
    ogcapi(home, *(folder if word == "/data/model" else word for word in publish))

    with serving(home, OGCAPI_WATCH_SECONDS="1") as server:
        paths = re.findall(r"curl 'localhost:8000(.*)'", text)
        instances, latest, best, recent, notifications = (server.url + path for path in paths)

        def runs():
            listed = fetch(instances).json().get("instances", [])
            return {run["id"]: run.get("complete", True) for run in listed}

        assert fetch(instances).status == 404
        write_run(folder, 0, STEPS, ["2t"])
        write_run(folder, 6, STEPS[:-1], ["2t"])
        last = folder / "0006_048.grib2"
        last.write_bytes(step_of(6, 48, ["2t"])[:100])
        wait_for(lambda: runs() == {run_id(6): False, run_id(0): True})
        assert temperatures(latest) == temperatures(best) == list(STEPS)
        wait_for(lambda: last.name in server.log.read_text())

        last.write_bytes(step_of(6, 48, ["2t"]))
        wait_for(lambda: runs() == {run_id(6): True, run_id(0): True})
        assert temperatures(latest) == [600 + step for step in STEPS]
        assert temperatures(best) == [*range(6), *(600 + step for step in STEPS)]
        assert temperatures(recent) == list(range(642, 649))
        wait_for(lambda: len(list(home.glob("copies/*/.followed"))) == 2)
        told = [message["properties"] for message in fetch(notifications).json()["features"]]
        completed = [said["instance"] for said in told if said["event"] == "run-completed"]
        assert completed == [run_id(0), run_id(6)]
        assert "Traceback" not in server.log.read_text()
    assert len(list(folder.iterdir())) == 2 * len(STEPS)
