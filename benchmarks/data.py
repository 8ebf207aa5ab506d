"""The benchmarks' files. Each is made once, and kept in the work folder."""

from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from benchmarks.harness import WORK, say

LON, LAT = np.arange(-180, 180, 0.25), np.linspace(-90, 90, 721)
STEPS = 96
START = datetime(2024, 1, 1)


def instant(step: int) -> str:
    return f"{START + timedelta(hours=int(step)):%Y-%m-%dT%H:%M:%S}Z"


def _once(name: str, write: Callable[[Path], object]) -> Path:
    if not (path := WORK / "data" / f"{name}.nc").exists():
        say(f"Writing {path.name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        write(draft := path.with_suffix(".partial"))
        draft.replace(path)
    return path


def _write(path: Path, steps: int, lat: np.ndarray, lon: np.ndarray, **storage: Any) -> None:
    """A temperature with a daily wave and noise, which compresses about as real fields do."""
    axes = {
        "time": (np.arange(steps), f"hours since {START}", "time", "T"),
        "lat": (lat, "degrees_north", "latitude", "Y"),
        "lon": (lon, "degrees_east", "longitude", "X"),
    }
    random, batch = np.random.default_rng(0), max(1_000_000 // (len(lat) * len(lon)), 1)
    with netCDF4.Dataset(path, "w") as root:
        root.set_fill_off()
        for name, (values, units, standard_name, axis) in axes.items():
            root.createDimension(name, len(values))
            coordinate = root.createVariable(name, "f8", (name,))
            coordinate.setncatts({"units": units, "standard_name": standard_name, "axis": axis})
            coordinate[:] = values
        field = root.createVariable("t2m", "f4", tuple(axes), **storage)
        field.setncatts({"units": "K", "long_name": "Air temperature"})
        climate = 250 + 50 * np.cos(np.radians(lat))[:, None]
        for first in range(0, steps, batch):
            hours = np.arange(first, min(first + batch, steps))[:, None, None]
            smooth = climate + 5 * np.sin(np.radians(lon + 15 * hours))
            field[first : first + batch] = smooth + random.standard_normal(smooth.shape, "f4") / 2


def plain() -> Path:
    return _once("plain", lambda path: _write(path, STEPS, LAT, LON, contiguous=True))


def maps() -> Path:
    storage = {"zlib": True, "shuffle": True, "chunksizes": (1, len(LAT), len(LON))}
    return _once("maps", lambda path: _write(path, STEPS, LAT, LON, **storage))


def optimized() -> Path:
    """The same file as `maps`, under a name that can have a copy of its own."""
    return _once("optimized", lambda path: path.hardlink_to(maps()))


def large() -> Path:
    return _once("large", lambda path: _write(path, STEPS * 10, LAT, LON, contiguous=True))


def long() -> Path:
    return _once("long", lambda path: _write(path, 100_000, LAT[:4], LON[:4]))
