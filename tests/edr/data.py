"""Files whose every value tells its own place, and a client that reads answers back."""

import json
from datetime import UTC, datetime
from itertools import product
from typing import NamedTuple
from urllib.parse import urlencode

import numpy as np
import pyproj
from django.urls import reverse

from tests.files import coordinates, write_netcdf

LON, LAT = np.arange(0, 360, 5.0), np.arange(90, -91, -5.0)
HOURS, LEVELS = (0, 6, 12, 18), (1000, 850, 500)
START = datetime(2020, 1, 1, tzinfo=UTC)
NOON = "2020-01-01T12:00:00Z"
ONE_MAP = {"datetime": NOON, "z": "850", "parameter-name": "temp"}
QUERIES = {
    "position": {"coords": "POINT(10 50)"},
    "radius": {"coords": "POINT(10 50)", "within": "600", "within-units": "km"},
    "area": {"coords": "POLYGON((4 44,16 44,4 56,4 44))"},
    "cube": {"bbox": "4,44,16,56"},
    "trajectory": {"coords": "LINESTRING(5 45,10 50,15 55)"},
    "corridor": {"coords": "LINESTRING(5 45,15 55)", "corridor-width": "800", "width-units": "km"},
    "locations/home": {},
    "locations/north": {},
}
"""A right request of each type. All hold the cell at 10°E 50°N."""
NORTH = {"type": "Polygon", "coordinates": [[[4, 44], [16, 44], [4, 56], [4, 44]]]}
STATIONS = """station,name,lon,lat,time,temp (K)
home,Home,10,50,2020-01-01T00:00:00Z,280
home,Home,10,50,2020-01-01T12:00:00Z,281
home,Home,10,50,2020-01-01T18:00:00Z,282
007,Hill,5,45,2020-01-01T12:00:00Z,270
far,Far,15,55,2020-01-02T00:00:00Z,260
"""


def temp(lon, lat, hour=12, level=850):
    """Linear in each argument, so that interpolation has an exact answer."""
    return (lon % 360) * 1e6 + (lat + 90) * 1e3 + hour * 10 + level / 1000


def seconds(hour):
    return int(START.timestamp() + hour * 3600)


def write_world(path, hours=HOURS, names=("temp", "height", "cover")):
    """Longitudes from 0 and latitudes from the north. `height` has a gap south of 60°S."""
    hour, level, lat, lon = np.meshgrid(hours, LEVELS, LAT, LON, indexing="ij")
    flags = {"flag_values": np.array([1, 5], "i1"), "flag_meanings": "sea land"}
    variables = {
        "temp": (
            "time level lat lon",
            temp(lon, lat, hour, level),
            {"units": "K", "standard_name": "air_temperature"},
        ),
        "height": ("lat lon", np.where(lat < -60, np.nan, lat * 10)[0, 0], {"units": "m"}),
        "cover": ("lat lon", np.where(lon % 10, 5, 1)[0, 0].astype("i1"), flags),
    }
    axes = coordinates(time=hours, level=LEVELS, lat=LAT, lon=LON)
    return write_netcdf(path, axes | {name: variables[name] for name in names})


def write_ensemble(path):
    """A region, with a dimension of numbers, one of text, and one named like a parameter."""
    axes = coordinates(member=[0, 1, 2], scenario=["low", "high"], limit=[7, 8])
    axes |= coordinates(lat=[45.0, 50, 55], lon=[5.0, 10, 15])
    member, scenario, limit, _, _ = np.indices((3, 2, 2, 3, 3), float)
    values = member * 100 + scenario * 10 + limit
    return write_netcdf(path, axes | {"temp": (list(axes), values, {"units": "K"})})


def _with_surface(path, axes, dims, lon, lat, attrs):
    hour = np.array(HOURS)[:, None, None]
    values = (dims, temp(lon, lat, hour), {"units": "K"} | attrs)
    return write_netcdf(path, coordinates(time=HOURS) | axes | {"temp": values})


def write_projected(path):
    """EPSG:3035 in 50 km cells, over central Europe."""
    x, y = np.arange(3.6e6, 5.1e6, 5e4), np.arange(2.2e6, 3.9e6, 5e4)
    lon, lat = pyproj.Transformer.from_crs(3035, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    axes = {
        name: (name, values, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
        for name, values in [("x", x), ("y", y)]
    }
    axes["crs"] = ((), 0, pyproj.CRS(3035).to_cf())
    return _with_surface(path, axes, "time y x", lon, lat, {"grid_mapping": "crs"})


def write_curved(path):
    """Sheared cells of about a degree, placed only by their longitudes and latitudes."""
    row, column = np.indices((20, 20))
    lon, lat = column + row / 10, 40 + row + column / 10
    axes = {
        "lon": ("j i", lon, {"units": "degrees_east"}),
        "lat": ("j i", lat, {"units": "degrees_north"}),
    }
    return _with_surface(path, axes, "time j i", lon, lat, {"coordinates": "lon lat"})


def write_stations(path):
    path.write_text(STATIONS)


FILES = {
    "world.nc": write_world,
    "ensemble.nc": write_ensemble,
    "projected.nc": write_projected,
    "curved.nc": write_curved,
    "stations.csv": write_stations,
}


class Cell(NamedTuple):
    x: float
    y: float
    hour: float | None
    z: float | None
    value: float | None


def cells(document, name="temp"):
    """Each value of a CoverageJSON parameter with its place, in the order sent."""
    found = []
    for coverage in document.get("coverages", [document]):
        if not (array := coverage["ranges"].get(name)):
            continue
        axes = coverage["domain"]["axes"]
        places = product(*(axes[axis]["values"] for axis in array["axisNames"]))
        for place, value in zip(places, array["values"], strict=True):
            at = {axis: listed["values"][0] for axis, listed in axes.items()}
            at |= dict(zip(array["axisNames"], place, strict=True))
            if "composite" in at:
                at |= dict(zip(axes["composite"]["coordinates"], at["composite"], strict=True))
            since = datetime.fromisoformat(at["t"]) - START if "t" in at else None
            hour = None if since is None else since.total_seconds() / 3600
            found.append(Cell(at["x"], at["y"], hour, at.get("z"), value))
    return found


def right(found):
    """The cells that have a value, once it is checked that each has the value of its place."""
    filled = [cell for cell in found if cell.value is not None]
    wanted = [temp(c.x, c.y, c.hour, 850 if c.z is None else c.z) for c in filled]
    np.testing.assert_allclose([cell.value for cell in filled], wanted, rtol=0, atol=1e-3)
    return filled


def places(found):
    return sorted((cell.x, cell.y) for cell in right(found))


class Edr:
    """Paths are below /collections, unless they start with a slash. In names, `_` is `-`."""

    def __init__(self, client):
        self.client, self.root = client, reverse("ogcapi:landing").rstrip("/")

    def url(self, path, *sets, **named):
        query = {name: value for given in sets for name, value in given.items()}
        query |= {name.replace("_", "-"): value for name, value in named.items()}
        query = urlencode({name: value for name, value in query.items() if value is not None})
        path = path if path.startswith("/") else f"/collections/{path}"
        return f"{self.root}{path}?{query}" if query else f"{self.root}{path}"

    def get(self, *args, headers=None, **named):
        return self.client.get(self.url(*args, **named), headers=headers)

    def post(self, path, body):
        return self.client.post(self.url(path), body, "application/json")

    def body(self, *args, **named):
        response = self.get(*args, **named)
        assert response.status_code == 200, response.content
        return response.getvalue()

    def json(self, *args, **named):
        return json.loads(self.body(*args, **named), parse_constant=self.fail)

    def fail(self, constant):
        raise AssertionError(f"{constant} is not JSON")

    def cells(self, *args, **named):
        return cells(self.json(*args, **named))

    def refusal(self, *args, status=400, **named):
        response = self.get(*args, **named)
        assert response.status_code == status, (args, named, response.getvalue()[:300])
        return response.json()["description"]
