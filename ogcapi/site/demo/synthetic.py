"""The demo's made-up collections, which show what no installed sample does.

Their files are written to `demo/` in the home folder, once.
"""

import json
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from catalog.publishing import Report, publish
from catalog.publishing.places import add_places
from ogcapi.conf import settings
from ogcapi.progress import Progress
from ogcapi.site.demo.samples import curate
from ogcapi.site.demo.weather import START, weather

CREDIT = {
    "license": "https://creativecommons.org/publicdomain/zero/1.0/",
    "attribution": "Synthetic data, computed by the django-ogcapi demo",
}
RUNS = (0, 12, 24)
"""In hours after START."""
LEVELS = {1000: 0.1, 850: 1.5, 700: 3.0, 500: 5.6, 300: 9.2}
"""Pressures in hPa, with their heights in km."""
PLACES: dict[str, tuple[str, list[Any]]] = {
    "north-sea": (
        "North Sea (approximate)",
        [[1.5, 51], [8.5, 53.8], [8, 57], [5, 59], [4.5, 61], [-1, 61], [-3, 58], [1.5, 53]],
    ),
    "alps": (
        "Alps (approximate)",
        [[6, 43.8], [7.6, 44], [7.5, 45.4], [15, 46], [16, 47.8], [9, 47.6], [5.5, 45.5]],
    ),
    "bergen": ("Bergen", [5.32, 60.39]),
    "dublin": ("Dublin", [-6.26, 53.35]),
    "paris": ("Paris", [2.35, 48.86]),
}
VOYAGES = {
    "ferry": ("Made-up ferry", [(4.0, 52.1), (3.0, 55.0), (3.8, 58.5), (4.6, 60.3)]),
    "survey": ("Made-up survey ship", [(-8.0, 51.4), (-12.0, 51.0), (-12.5, 55.5), (-7.0, 56.2)]),
    "buoy": ("Made-up moored buoy", [(1.0, 57.5)]),
}


def publish_synthetic(progress: Progress) -> Iterator[Report]:
    places = _made("places.geojson", _write_places)
    runs = [_made(f"forecast/run-{hour:02}.nc", partial(_write_run, hour)) for hour in RUNS]
    derive = [
        "wind_speed=speed(u,v)",
        "wind_direction=direction(u,v)",
        "rain[mm]=increment(tp)",
    ]
    forecast = curate(
        publish(runs[0].parent, identifier="forecast", derive=derive, progress=progress),
        title="Synthetic storm forecast",
        description="Made-up weather over Europe: three runs of 48 hours, on five pressure levels. "
        "Wind speed, wind direction and rain in each step are derived on request.",
        keywords=["synthetic", "weather", "forecast", "temperature", "wind", "rain"],
        **CREDIT,
    )
    ensemble = curate(
        publish(_made("ensemble.nc", _write_ensemble), identifier="ensemble", progress=progress),
        title="Synthetic ensemble",
        description="Ten made-up forecasts of the same storm, which drift apart over three days.",
        keywords=["synthetic", "weather", "ensemble", "temperature"],
        **CREDIT,
    )
    for report in forecast, ensemble:
        if report.created:
            add_places(report.collection, places)
        yield report
    yield curate(
        publish(_made("ships.csv", _write_ships), identifier="ships", progress=progress),
        title="Synthetic ships",
        description="Made-up hourly reports from two ships and a buoy, as the storm passes.",
        keywords=["synthetic", "weather", "ships", "tracks", "observations"],
        **CREDIT,
    )


def _made(name: str, write: Callable[[Path], None]) -> Path:
    path = settings.HOME / "demo" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        # An interrupted start must not leave half a file.
        write(unfinished := settings.HOME / "demo" / "unfinished")
        unfinished.replace(path)
    return path


def _add(file: Any, name: str, dimensions: str, values: Any, **attributes: str) -> None:
    """Add a variable to a NetCDF file. One that has its own dimension is a coordinate."""
    values = np.asarray(values)
    if dimensions == name:
        file.createDimension(name, len(values))
    elif values.ndim > 2:
        values = values.round(1).astype("f4")
    variable = file.createVariable(name, values.dtype, dimensions.split())
    variable.setncatts(attributes)
    variable[...] = values


def _add_axes(file: Any, hours: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Return the hours, longitudes and latitudes, shaped to broadcast."""
    lon, lat = np.arange(-20, 30.1, spacing), np.arange(38, 68.1, spacing)
    since = f"hours since {START:%Y-%m-%d}"
    _add(file, "time", "time", hours, standard_name="time", units=since)
    _add(file, "run", "", hours[0], standard_name="forecast_reference_time", units=since)
    _add(file, "lat", "lat", lat, standard_name="latitude", units="degrees_north")
    _add(file, "lon", "lon", lon, standard_name="longitude", units="degrees_east")
    return [hours[:, None, None], lon, lat[:, None]]


def _write_run(start: int, path: Path) -> None:
    import netCDF4

    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        hours, lon, lat = _add_axes(file, np.arange(start, start + 49.0, 3), 0.5)
        levels = np.array(list(LEVELS), "f8")
        _add(file, "level", "level", levels, long_name="Pressure", units="hPa", positive="down")
        error = (hours - start) / 48
        ground = weather(hours, lon, lat, error=error)
        heights = np.array(list(LEVELS.values()))[:, None, None]
        aloft = weather(hours[:, None], lon, lat, heights, error[:, None])
        total = 3 * (ground.rain.cumsum(axis=0) - ground.rain[0])
        for name, values, label, standard_name, units in (
            ("t", aloft.temperature, "Temperature", "air_temperature", "K"),
            ("u", aloft.u, "Eastward wind", "eastward_wind", "m s-1"),
            ("v", aloft.v, "Northward wind", "northward_wind", "m s-1"),
            ("t2m", ground.temperature, "Temperature at 2 m", "air_temperature", "K"),
            ("msl", ground.pressure, "Sea-level pressure", "air_pressure_at_mean_sea_level", "Pa"),
            ("tp", total, "Rain since the run began", "precipitation_amount", "kg m-2"),
        ):
            dimensions = "time level lat lon" if values.ndim == 4 else "time lat lon"
            words = {"long_name": label, "standard_name": standard_name, "units": units}
            _add(file, name, dimensions, values, coordinates="run", **words)
        file["tp"].cell_methods = "time: sum"


def _write_ensemble(path: Path) -> None:
    import netCDF4

    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        hours, lon, lat = _add_axes(file, np.arange(0, 73.0, 3), 1)
        _add(file, "member", "member", np.arange(1, 11, dtype="i4"), standard_name="realization")
        errors = np.random.default_rng(1).normal(size=(10, 1, 1, 1)) * hours / 36
        values = weather(hours, lon, lat, error=errors).temperature
        words = {"long_name": "Temperature at 2 m", "standard_name": "air_temperature"}
        _add(file, "t2m", "member time lat lon", values, units="K", **words)


def _write_ships(path: Path) -> None:
    lines = [
        "station,name,time,longitude,latitude,"
        "air_temperature (degC),wind_speed (m/s),wind_direction (degree),pressure (hPa)"
    ]
    hours = np.arange(49)
    for station, (name, waypoints) in VOYAGES.items():
        passed = np.linspace(0, hours[-1], len(waypoints))
        lon, lat = (np.interp(hours, passed, along) for along in zip(*waypoints, strict=True))
        met = weather(hours, lon, lat)
        direction = np.degrees(np.arctan2(-met.u, -met.v)) % 360
        values = [met.temperature - 273.15, np.hypot(met.u, met.v), direction, met.pressure / 100]
        for hour in hours.tolist():
            time = f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%MZ}"
            numbers = ",".join(f"{column[hour]:.1f}" for column in values)
            lines.append(f"{station},{name},{time},{lon[hour]:.3f},{lat[hour]:.3f},{numbers}")
    path.write_text("\n".join(lines) + "\n")


def _write_places(path: Path) -> None:
    features = []
    for identifier, (name, points) in PLACES.items():
        geometry = {"type": "Point", "coordinates": points}
        if isinstance(points[0], list):
            geometry = {"type": "Polygon", "coordinates": [[*points, points[0]]]}
        properties = {"name": name}
        features.append(
            {"type": "Feature", "id": identifier, "properties": properties, "geometry": geometry}
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
