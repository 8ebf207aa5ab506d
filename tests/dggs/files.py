"""A global file whose values tell where they are, and a table of stations."""

import h3
import numpy as np

from tests.files import coordinates, write_netcdf

LON, LAT = np.arange(1, 360, 2.0), np.arange(89, -90, -2.0)
TIMES = ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"]
H3 = "/collections/weather/dggs/H3"
ZONE = h3.latlng_to_cell(45, 5, 2)
"""Its children are smaller than the cells."""
DATA = f"{H3}/zones/{ZONE}/data"
STATIONS = """station,longitude,latitude,time,rain
a,5.01,45.01,2020-01-01T00:00:00Z,1
b,5.02,45.02,2020-01-01T00:00:00Z,4
a,5.01,45.01,2020-01-01T06:00:00Z,10
c,179.99,-17,2020-01-01T06:00:00Z,7
pole,0,-90,2020-01-01T00:00:00Z,0
"""


def cell(lon, lat):
    """The number of the cell that holds a place."""
    return (90 - np.asarray(lat)) // 2 * 180 + np.asarray(lon) % 360 // 2


def write_weather(path):
    """`temp` is the cell's number, plus a half at the second time, and negative at 500 hPa."""
    cells = cell(*np.meshgrid(LON, LAT))
    temp = (cells + np.array([0, 0.5])[:, None, None, None]) * np.array([1, -1])[:, None, None]
    sea = np.where(cells % 2, np.nan, 310 - np.abs(LAT[:, None]))
    kinds = {"flag_values": np.array([1, 2], "i2"), "flag_meanings": "south north"}
    variables = {
        "temp": ("time level lat lon", temp.astype("f4"), {"units": "K", "long_name": "Warmth"}),
        "sea": ("lat lon", sea.astype("f4"), {"units": "K"}),
        "half": ("lat lon", np.where(cells < 45 * 180, 2, 1).astype("i2"), kinds),
    }
    axes = coordinates(time=[0, 6], level=[850, 500], lat=LAT, lon=LON)
    return write_netcdf(path, axes | variables)


def children(zone=ZONE, depth=1):
    return sorted(h3.cell_to_children(zone, h3.get_resolution(zone) + depth))


def cells_under(zones):
    lat, lon = np.array([h3.cell_to_latlng(zone) for zone in zones]).T
    return cell(lon, lat)
