"""Importing tables of stations, and querying ten million values."""

import json
import os
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.harness import ALONE, Client, mb, median_time, ms, say, table
from benchmarks.memory import weigh
from tests import postgresql
from tests.servers import MANAGE, environment, ogcapi, serving

PARAMETERS = ("temp", "dewp", "humid", "wind", "pressure")
HOURS = 8760
SIZES = {"small": 23, "large": 229}
"""Stations, for one million values and for ten."""
COUNT_QUERIES = """
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
for path in {paths!r}:
    with CaptureQueriesContext(connection) as queries:
        assert Client().get(path).status_code == 200
    print(len(queries))
"""


def write_table(path: Path, stations: int) -> None:
    """Hour by hour, as loggers write, which scatters each station over the whole file."""
    rng = np.random.default_rng(0)
    places = [f"S{n:03},{n % 16 * 0.5},{45 + n // 16 * 0.5}" for n in range(stations)]
    hours = np.datetime64("2021-01-01T00:00:00") + np.arange(HOURS) * 3600
    with path.with_suffix(".part").open("w") as file:
        file.write(f"station,lon,lat,time,{','.join(PARAMETERS)}\n")
        for hour in hours.astype(str):
            rows = rng.normal(15, 10, (stations, len(PARAMETERS))).round(2).tolist()
            for place, row in zip(places, rows, strict=True):
                file.write(f"{place},{hour}Z,{','.join(map(str, row))}\n")
    path.with_suffix(".part").rename(path)


def publish(home: Path, path: Path, variables: dict[str, str]) -> tuple[float, int]:
    """The whole command's seconds, and its peak memory."""
    start = time.perf_counter()
    command = [*MANAGE, "publish", str(path)]
    process = subprocess.Popen(
        command, env=environment(home, **variables), stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        raise RuntimeError(f"{path.name} was not published.")
    return time.perf_counter() - start, usage.ru_maxrss * 1024


@contextmanager
def database(name: str) -> Iterator[dict[str, str]]:
    if name == "SQLite":
        yield {}
        return
    with postgresql.cluster(durable=True) as url:
        yield {"DATABASE_URL": url}


def call(home: Path, function: str, variables: dict[str, str]) -> list[float]:
    """Run a function of `benchmarks.deliveries` in the server's shell, and return its result."""
    script = f"from benchmarks import deliveries; deliveries.{function}"
    output = ogcapi(home, "shell", "-c", script, **variables).stdout
    return [float(word) for word in output.partition("result")[2].split()]


def time_pushes(home: Path, identifiers: list[str], variables: dict[str, str]) -> list[float]:
    """Return the median seconds of pushing 300 stations × 6 parameters to each collection."""
    user = ["--no-input", "--username", "logger", "--email", "logger@example.org"]
    ogcapi(home, "createsuperuser", *user, **variables)
    rights = [f"--write={identifier}" for identifier in identifiers]
    secret = ogcapi(home, "token", "logger", *rights, **variables).stdout.strip()
    headers = {"Authorization": f"Bearer {secret}", "Content_Type": "text/csv"}
    rng = np.random.default_rng(0)
    seconds: dict[str, list[float]] = {identifier: [] for identifier in identifiers}
    with serving(home, *ALONE, **variables) as server:
        client = Client(server.url)
        for hour in range(16):
            lines = [f"station,lon,lat,time,{','.join(PARAMETERS)},rain"]
            for n, row in enumerate(rng.normal(15, 10, (300, 6)).round(2).tolist()):
                place = f"S{n:03},{n % 16 * 0.5},{45 + n // 16 * 0.5}"
                lines.append(f"{place},2022-01-02T{hour:02}:00Z,{','.join(map(str, row))}")
            for identifier, times in seconds.items():
                path, table = f"/collections/{identifier}/observations", "\n".join(lines).encode()
                elapsed, body = client.request("POST", path, table, **headers)
                assert json.loads(body)["added"] == 1800
                times.append(elapsed)
    return [statistics.median(times[2:]) for times in seconds.values()]


def measure(work: Path, variables: dict[str, str]) -> dict[str, str]:
    home, found = work / "home", {}
    shutil.rmtree(home, ignore_errors=True)
    ogcapi(home, "migrate", **variables)
    for name, stations in SIZES.items():
        seconds, memory = publish(home, work / f"{name}.csv", variables)
        values = stations * HOURS * len(PARAMETERS)
        found[f"Import {values:,} values"] = f"{seconds:.1f} s, {mb(memory)}"
    (size,) = call(home, "size()", variables)
    stored = sum(SIZES.values()) * HOURS * len(PARAMETERS)
    found["The database, for each value"] = f"{size / stored:.0f} bytes"
    root, noon = "/collections/large", "datetime=2021-06-01T12:00:00Z"
    one, every = (f"{root}/cube?bbox={box}&{noon}" for box in ("0,45,0.1,45.1", "0,45,9,55"))
    series = [f"{root}/locations/S{n:03}?parameter-name=temp" for n in range(0, 229, 7)]
    near = [f"{root}/position?coords=POINT({n / 4} 48)&{noon}" for n in range(21)]
    with serving(home, **variables) as server:
        client = Client(server.url)
        for name, paths in {
            "One station's hourly year of one parameter": series,
            "The nearest station at one time": near,
            "All 229 stations at one time": [every] * 8,
            "The list of locations": [f"{root}/locations"] * 8,
        }.items():
            found[name] = ms(median_time(client, paths))
    raw = SIZES["large"] * 363 * 24 * len(PARAMETERS) * 8
    for name in "CoverageJSON", "Parquet":
        year = f"{root}/cube?bbox=0,45,9,55&datetime=2021-01-01/2021-12-29&f={name}"
        seconds, size, extra = weigh(home, f"{one}&f={name}", year, **variables)
        ratio = f"{extra / max(size, raw):.1f}×"
        found[f"Ten million values as {name}"] = f"{seconds:.1f} s, {mb(extra)}, {ratio}"
    script = COUNT_QUERIES.format(paths=[one, every])
    counts = re.findall(r"(?m)^\d+$", ogcapi(home, "shell", "-c", script, **variables).stdout)
    found["SQL queries for a cube of 1 station, and of 229"] = " and ".join(counts)
    for name, held in ("pushed", "a new collection"), ("large", "ten million values"):
        seconds, queries = call(home, f"push({name!r})", variables)
        row = f"Deliver 300 stations × 6 parameters to {held}"
        found[row] = f"{ms(seconds)}, {queries:.0f} queries"
    new, large = time_pushes(home, ["pushed", "large"], variables)
    found["Push them over HTTP to the new collection"] = ms(new)
    found["Push them over HTTP to ten million values"] = f"{ms(large)}, {large / new:.1f}×"
    start = time.perf_counter()
    ogcapi(home, "unpublish", "large", **variables)
    found["Unpublish ten million values"] = f"{time.perf_counter() - start:.1f} s"
    call(home, "drift()", variables)
    boxes = [f"{x},-10,{x + 20},10&datetime=2021-02-{x // 10 + 10}" for x in range(0, 150, 10)]
    with serving(home, **variables) as server:
        paths = [f"/collections/drifters/cube?bbox={box}" for box in boxes]
        seconds = median_time(Client(server.url), paths)
    found["A 20° box and a day, of ten million values on 1,000 tracks"] = ms(seconds)
    shutil.rmtree(home)
    return found


def run(work: Path) -> str:
    for name, stations in SIZES.items():
        if not (path := work / f"{name}.csv").exists():
            say(f"Writing {path.name}")
            write_table(path, stations)
    columns = {}
    for name in ["SQLite", *(["PostgreSQL"] if postgresql.programs() else [])]:
        say(f"Stations on {name}")
        with database(name) as variables:
            columns[name] = measure(work, variables)
    rows = [[row, *(column[row] for column in columns.values())] for row in columns["SQLite"]]
    return (
        "## Stations\n\n"
        "A year of hourly rows with five parameters, as CSV. An import is the whole `publish` "
        "command, with its peak memory. Queries are medians over HTTP, as CoverageJSON, on the ten "
        "million values. PostgreSQL has its default settings. The largest answers show their "
        "[extra memory](#memory) and its ratio.\n\n" + table(["", *columns], rows)
    )
