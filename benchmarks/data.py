"""The benchmarks' files. Each is made once, and kept in the work folder."""

from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj

from benchmarks.harness import WORK, say

LON, LAT = np.arange(-180, 180, 0.25), np.linspace(-90, 90, 721)
STEPS = 96
START = datetime(2024, 1, 1)


def instant(step: int) -> str:
    return f"{START + timedelta(hours=int(step)):%Y-%m-%dT%H:%M:%S}Z"


def _once(name: str, write: Callable[[Path], object], extension: str = "nc") -> Path:
    if not (path := WORK / "data" / f"{name}.{extension}").exists():
        say(f"Writing {path.name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        write(draft := path.with_suffix(".partial"))
        draft.replace(path)
    # It is then in the system's page cache, so that no benchmark measures the disk.
    with path.open("rb") as file:
        while file.read(2**24):
            pass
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


def _write_lambert(path: Path, *, mapped: bool) -> None:
    """A million cells over Europe. Unless they are `mapped`, only their positions are given."""
    crs = pyproj.CRS("+proj=lcc +lat_0=50 +lon_0=10 +lat_1=45 +lat_2=55 +R=6371000")
    metres, steps = (np.arange(1000) - 499.5) * 3000, 24
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(metres, metres), inverse=True)
    with netCDF4.Dataset(path, "w") as root:

        def add(name: str, dimensions: tuple[str, ...], values: Any, **attributes: Any) -> None:
            variable = root.createVariable(name, np.asarray(values).dtype, dimensions)
            variable.setncatts(attributes)
            variable[...] = values

        for name, size in ("time", steps), ("y", len(metres)), ("x", len(metres)):
            root.createDimension(name, size)
        add("time", ("time",), np.arange(steps), units=f"hours since {START}", axis="T")
        if mapped:
            for name in "xy":
                role = {"standard_name": f"projection_{name}_coordinate", "axis": name.upper()}
                add(name, (name,), metres, units="m", **role)
            add("crs", (), 0, **crs.to_cf())
        else:
            add("lon", ("y", "x"), lon, units="degrees_east", standard_name="longitude")
            add("lat", ("y", "x"), lat, units="degrees_north", standard_name="latitude")
        values = 330 - lat + np.random.default_rng(0).standard_normal((steps, *lat.shape))
        placing = {"grid_mapping": "crs"} if mapped else {"coordinates": "lat lon"}
        add("t2m", ("time", "y", "x"), values.astype("f4"), units="K", **placing)


def projected() -> Path:
    return _once("projected", lambda path: _write_lambert(path, mapped=True))


def curvilinear() -> Path:
    return _once("curvilinear", lambda path: _write_lambert(path, mapped=False))


def _write_cog(path: Path) -> None:
    import rasterio.shutil
    from rasterio.transform import from_bounds

    width, height, band = 40_000, 20_000, 512
    shape = {"width": width, "height": height, "count": 1, "dtype": "uint8", "tiled": True}
    place = {"crs": "EPSG:4326", "transform": from_bounds(-180, -90, 180, 90, width, height)}
    waves = np.sin(np.arange(width, dtype="f4") / 900)
    with rasterio.open(draft := path.with_suffix(".raw"), "w", "GTiff", **shape, **place) as raster:
        for top in range(0, height, band):
            rows = np.arange(top, min(top + band, height), dtype="f4")[:, None]
            values = 120 + 100 * waves * np.cos(rows / 700)
            raster.write(values.astype("u1"), 1, window=((top, top + len(rows)), (0, width)))
    rasterio.shutil.copy(
        draft, path, driver="COG", compress="deflate", level=1, resampling="nearest"
    )
    draft.unlink()


def cog() -> Path:
    return _once("cog", _write_cog, "tif")
