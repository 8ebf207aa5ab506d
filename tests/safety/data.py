"""A file of each kind, and a request for each route."""

import re

import numpy as np

from ogcapi.urls import urlpatterns
from tests.files import write_grid
from tests.filetypes.writers import message, write_grib

LON, LAT = np.arange(0, 360, 2.0), np.arange(-89, 90, 2.0)
COMPRESSED = {"zlib": True, "complevel": 1, "chunksizes": (1, len(LAT), len(LON))}
ZONE = "821f97fffffffff"
"""The H3 zone that holds 5°E 45°N."""
NAMES = {"instanceId": "latest", "locationId": "a", "itemId": "a", "dggrsId": "H3", "zoneId": ZONE}
NAMES |= {"tileMatrixSetId": "WebMercatorQuad", "tileMatrix": "0", "tileRow": "0", "tileCol": "0"}


def write_maps(path, values=None, steps=8, **options):
    if values is None:
        values = np.random.default_rng(0).random((steps, len(LAT), len(LON)), "f4")
    return write_grid(path, LON, LAT, range(steps), values=values, storage=COMPRESSED, **options)


def write_forecast(path):
    return write_grib(path, *(message(100.0 * step, step=step) for step in range(4)))


def write_table(path, value=1.5, hours=2, name="temp"):
    times = np.datetime64("2020-01-01T00:00") + np.arange(hours) * np.timedelta64(1, "h")
    rows = (f"{s},{x},45,{time},{value}\n" for s, x in (("a", 5), ("b", 4)) for time in times)
    path.write_text(f"station,lon,lat,time,{name}\n{''.join(rows)}")
    return path


def routes():
    """The OpenAPI path, the method and the required parameters of every route but a push."""
    for view in (pattern.callback for pattern in urlpatterns):
        if path := getattr(view, "initkwargs", {}).get("path"):
            for method, action in list(view.actions.items()):
                if getattr(view.cls, action).operation.id == "pushObservations":
                    continue  # tests/stations/test_pushing.py tries it with every kind of caller
                fields = getattr(view.cls, action).operation.query.parameters()
                needed = {name: field.example for name, field in fields.items() if field.required}
                yield path, method.upper(), needed


def fill(path, **names):
    return re.sub(r"\{(\w+)\}", lambda match: (NAMES | names)[match[1]], path)
