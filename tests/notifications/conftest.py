import pytest

from tests.files import write_netcdf


def table(hour=0, value=1, stations=(("A", 1, 50), ("B", 2, 51))):
    rows = (f"{id},{lon},{lat},2024-01-01T{hour:02}:00Z,{value}\n" for id, lon, lat in stations)
    return "station,lon,lat,time,temp\n" + "".join(rows)


def write_run(path, start, steps=(0, 6), value=1.0):
    """A forecast that starts at this hour of 2020-01-01."""
    hours = {"units": "hours since 2020-01-01"}
    variables = {
        "lon": ("lon", [0.0, 10.0], {"units": "degrees_east"}),
        "lat": ("lat", [40.0, 50.0], {"units": "degrees_north"}),
        "time": ("time", [float(start + step) for step in steps], hours),
        "start": ((), float(start), hours | {"standard_name": "forecast_reference_time"}),
        "temp": ("time lat lon", [[[value] * 2] * 2] * len(steps), {"coordinates": "start"}),
    }
    path.parent.mkdir(exist_ok=True)
    return write_netcdf(path, variables)


@pytest.fixture
def poll(api, home):
    """Returns the messages since it was last called, as a client that polls would have them."""
    seen = []

    def poll():
        new = api.json("/notifications", {"after": seen[-1]["id"]} if seen else {})["features"]
        seen.extend(new)
        return new

    return poll


def told(messages, *names):
    """Each message's event, and the properties that are named."""
    properties = [message["properties"] for message in messages]
    if not names:
        return [said["event"] for said in properties]
    return [(said["event"], *(said.get(name) for name in names)) for said in properties]
