"""A point's best series over many forecast runs, beside as many steps in one folder."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.data import START
from benchmarks.harness import ALONE, Client, median_time, ms, say, table
from tests.servers import ogcapi, serving

RUNS, EVERY, STEPS, ROUNDS = 300, 3, 6, 12
"""A run starts every `EVERY` hours, and has `STEPS` hourly steps."""
LON, LAT = np.arange(0.0, 60), np.arange(0.0, 40)


def write(path: Path, hours: Sequence[int], start: int | None) -> None:
    units = f"hours since {START}"
    axes = {"time": (hours, units), "lat": (LAT, "degrees_north"), "lon": (LON, "degrees_east")}
    with netCDF4.Dataset(path, "w") as root:
        for name, (values, unit) in axes.items():
            root.createDimension(name, len(values))
            coordinate = root.createVariable(name, "f8", (name,))
            coordinate.units, coordinate[:] = unit, values
        chunks = 1, len(LAT), len(LON)
        field = root.createVariable("t2m", "f4", tuple(axes), zlib=True, chunksizes=chunks)
        field.units, field[:] = "K", np.random.default_rng(hours[0]).normal(280, 5, field.shape)
        if start is not None:
            reference = root.createVariable("start", "f8")
            reference.setncatts({"units": units, "standard_name": "forecast_reference_time"})
            reference[...] = start


def folders(work: Path, name: str, *, each_step: bool) -> tuple[Path, Path]:
    """Return a folder of runs, and one that has only the steps of their best series."""
    runs, series = work / f"{name}-runs", work / f"{name}-series"
    if not (done := work / f"{name}-{RUNS}.done").exists():
        say(f"Writing {RUNS} runs")
        for folder in runs, series:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        for number in range(RUNS):
            start = number * EVERY
            best = STEPS if number == RUNS - 1 else EVERY
            for folder, count, reference in (runs, STEPS, start), (series, best, None):
                hours = range(start, start + count)
                for own in [[hour] for hour in hours] if each_step else [hours]:
                    write(folder / f"{number:03}_{own[0]:04}.nc", own, reference)
        done.touch()
    return runs, series


def run(work: Path) -> str:
    shutil.rmtree(home := work / "home", ignore_errors=True)
    layouts = {"run": "A file for each run", "step": "A file for each step"}
    ogcapi(home, "migrate")
    for name in layouts:
        ogcapi(home, "publish", *folders(work, name, each_step=name == "step"))
    places = np.random.default_rng(0).uniform(0, 39, (ROUNDS, 2))
    rows = []
    with serving(home, *ALONE) as server:
        client = Client(server.url)
        for name, label in layouts.items():
            best, plain = (
                median_time(client, (f"{path}/position?coords=POINT({x} {y})" for x, y in places))
                for path in (
                    f"/collections/{name}-runs/instances/best",
                    f"/collections/{name}-series",
                )
            )
            rows.append((label, ms(best), ms(plain), f"{best / plain:.1f}×"))
    return f"""## The best series

A point's series of {(RUNS - 1) * EVERY + STEPS} steps from compressed NetCDF files: as the best
series of {RUNS} runs, and from one folder that holds only those steps. The target is 3×.

{table(["Files", "Best series", "One folder", "Ratio"], rows)}
"""
