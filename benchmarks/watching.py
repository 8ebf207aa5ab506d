"""What a watched folder costs: while it is idle, and when a run arrives."""

import shutil
import time
from pathlib import Path
from statistics import median

import psutil

from benchmarks.harness import say, table
from benchmarks.runs import write
from tests.servers import Running, fetch, ogcapi, serving

FILES, EVERY, ARRIVALS, IDLE_SECONDS = 10, 6, 5, 30
"""A run starts every `EVERY` hours, and has `FILES` files of one step."""


def write_run(folder: Path, number: int) -> None:
    start = number * EVERY
    for hour in range(start, start + FILES):
        write(folder / f"{number:03}_{hour:04}.nc", [hour], start)


def cpu_seconds(server: Running) -> float:
    """Those of the task worker, which watches."""
    children = psutil.Process(server.process.pid).children()
    (worker,) = (child for child in children if child.cmdline()[-1] == "worker")
    return sum(worker.cpu_times()[:2])


def await_run(server: Running, number: int) -> None:
    instances = f"{server.url}/collections/model/instances?limit=1"
    while True:
        listed = fetch(instances).json()
        if listed["numberMatched"] > number and listed["instances"][0].get("complete", True):
            return
        time.sleep(0.2)


def measure(work: Path, runs: int) -> tuple[float, float, float]:
    """Return the idle share of a core, and the CPU seconds and the longest wait for a new run."""
    say(f"  {runs} runs")
    shutil.rmtree(work := work / str(runs), ignore_errors=True)
    (folder := work / "model").mkdir(parents=True)
    for number in range(runs):
        write_run(folder, number)
    ogcapi(work / "home", "publish", folder, "--watch", "--steps", FILES)
    with serving(work / "home") as server:
        time.sleep(10)
        before = cpu_seconds(server)
        time.sleep(IDLE_SECONDS)
        idle = (cpu_seconds(server) - before) / IDLE_SECONDS
        costs, waits = [], []
        for number in range(runs, runs + ARRIVALS):
            write_run(folder, number)
            before, start = cpu_seconds(server), time.monotonic()
            await_run(server, number)
            waits.append(time.monotonic() - start)
            costs.append(cpu_seconds(server) - before)
    return idle, median(costs), max(waits)


def run(work: Path) -> str:
    (few_idle, few_cost, few_wait), (idle, cost, wait) = measure(work, 30), measure(work, 300)
    rows = [
        ("From a run's last file until it is served", f"{few_wait:.1f} s", f"{wait:.1f} s", "10 s"),
        ("CPU to add a run", f"{few_cost:.2f} s", f"{cost:.2f} s", "2× that of 30 runs"),
        ("Share of a core while nothing changes", f"{few_idle:.1%}", f"{idle:.1%}", "2%"),
    ]
    return f"""## A watched folder

Each run is {FILES} NetCDF files. The wait is the longest of {ARRIVALS} arrivals, with the default \
settings. CPU is all
that the task worker uses during that wait.

{table(["", "30 runs", "300 runs", "Target"], rows)}
"""
