import numpy as np
import pytest

from tests.edr.data import Edr
from tests.files import coordinates, write_netcdf

LON, LAT, HOURS, LEVELS = [0.0, 10, 20], [50.0, 40], [0, 6, 12], [850, 500]
RANDOM = np.random.default_rng(7)
U, V = RANDOM.normal(0, 8, (2, 3, 2, 2, 3)).astype("f4")
T = RANDOM.uniform(265, 290, (3, 2, 3)).round(2).astype("f4")
DEW = (T - 273.15 - RANDOM.uniform(0, 9, T.shape)).astype("f4")
LAND = np.array([[1, 0, 1], [0, 0, 1]], "i1")
FINE = np.arange(24, dtype="f4").reshape(4, 6)
ALL = {"bbox": "-1,39,21,51"}
TABLE = """station,lon,lat,time,temp (degC),temp_qc,u (m/s),v (km/h)
A,10,50,2020-01-01T00:00Z,5,0,3,14.4
A,10,50,2020-01-01T01:00Z,99,4,0,-36
A,10,50,2020-01-01T02:00Z,,,1,
B,11,50,2020-01-01T00:00Z,77,4,6,28.8
C,12,50,2020-01-01T00:00Z,-40,0,,
"""


def write_weather(path, without=()):
    """Wind on levels, temperatures in two units, a mask with no time, and a finer grid."""
    variables = coordinates(time=HOURS, level=LEVELS, lat=LAT, lon=LON) | {
        "u": ("time level lat lon", U, {"units": "m s**-1", "standard_name": "eastward_wind"}),
        "v": ("time level lat lon", V, {"units": "m/s", "standard_name": "northward_wind"}),
        "t": ("time lat lon", T, {"units": "K"}),
        "dew": ("time lat lon", DEW, {"units": "degC"}),
        "land": ("lat lon", LAND, {"flag_values": np.int8([0, 1]), "flag_meanings": "sea land"}),
        "y": ("y", [54.0, 49, 44, 39], {"units": "degrees_north"}),
        "x": ("x", [-4.0, 1, 6, 11, 16, 21], {"units": "degrees_east"}),
        "fine": ("y x", FINE, {"units": "m"}),
    }
    return write_netcdf(path, {n: v for n, v in variables.items() if n not in without})


def grid(document, name):
    """A parameter of a cube, with its rows from the north as they are stored."""
    (found,) = [
        c["ranges"][name] for c in document.get("coverages", [document]) if name in c["ranges"]
    ]
    return np.array(found["values"], float).reshape(found["shape"])[..., ::-1, :]


@pytest.fixture(scope="session")
def weather_file(tmp_path_factory):
    return write_weather(tmp_path_factory.mktemp("computing") / "weather.nc")


@pytest.fixture
def edr(client, db, home):
    return Edr(client)


@pytest.fixture
def weather(publish, weather_file):
    return publish(weather_file).collection


@pytest.fixture
def table(publish, tmp_path):
    (tmp_path / "table.csv").write_text(TABLE)
    return publish(tmp_path / "table.csv").collection
