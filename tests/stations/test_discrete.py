"""The representations of chapter 9 and appendix H of the CF conventions."""

import numpy as np
import pytest

from catalog.models import Location
from ogcapi.errors import SourceError
from tests.files import HOURS, write_grid, write_netcdf
from tests.stations.reading import places, served, stored

F = -1e20
TIME = {"units": HOURS, "_FillValue": F}
DEPTH = {"units": "m", "positive": "down", "_FillValue": F}
TEMP = {"units": "K", "_FillValue": F, "coordinates": "time lat lon z"}
WHERE = {
    "lon": ("station", np.float32([5.18, 350]), {"units": "degrees_east"}),
    "lat": ("station", np.float32([52.1, -10]), {"units": "degrees_north"}),
}
STATIONS = WHERE | {
    "code": (
        "station n",
        np.array([list("007"), list("B\0\0")], "S1"),
        {"cf_role": "timeseries_id"},
    ),
    "title": ("station", ["Ölm", "Bee"], {"standard_name": "platform_name"}),
    "alt": ("station", [12.0, 3.0], {"standard_name": "altitude", "positive": "up"}),
}


def temp(dims, values):
    return {"temp": (dims, np.array(values, float), TEMP)}


def time(dims, values):
    return {"time": (dims, np.array(values, float), TIME)}


def z(dims, values):
    return {"z": (dims, np.array(values, float), DEPTH)}


def counts(dim, values):
    return {"size": (dim, np.int32(values), {"sample_dimension": "obs"})}


def owners(dim, values):
    return {"owner": (dim, np.int32(values), {"instance_dimension": "station", "_FillValue": -1})}


@pytest.fixture
def load(publish, tmp_path, monkeypatch):
    monkeypatch.setattr("catalog.observations.discrete.BLOCK", 1)

    def run(feature, variables, **options):
        attrs = {"featureType": feature, "title": "Buoys"}
        return publish(write_netcdf(tmp_path / "obs.nc", variables, attrs), options=options)

    return run


def hourly():
    return {(id, int(t[11:13]), *level): value for (id, _, t, *level), value in stored().items()}


SERIES = {
    "orthogonal": time("time", [0, 1, 2]) | temp("station time", [[1, 2, F], [F, F, 3]]),
    "transposed": time("time", [0, 1, 2]) | temp("time station", [[1, F], [2, F], [F, 3]]),
    "incomplete": time("station obs", [[0, 1], [2, F]]) | temp("station obs", [[1, 2], [3, F]]),
    "contiguous": counts("station", [2, 1]) | time("obs", [0, 1, 2, F]) | temp("obs", [1, 2, 3, F]),
    "indexed": owners("obs", [0, 1, 0, -1]) | time("obs", [1, 2, 0, F]) | temp("obs", [2, 3, 1, F]),
}


@pytest.mark.parametrize("layout", SERIES)
def test_time_series(load, layout):
    report = load("timeSeries", STATIONS | SERIES[layout])
    assert hourly() == {("007", 0): 1, ("007", 1): 2, ("B", 2): 3}
    assert places() == {"007": ("Ölm", 5.18, 52.1), "B": ("Bee", -10, -10)}
    assert Location.objects.get(identifier="B").properties == {"alt": 3}
    assert [(row.name, row.unit) for row in report.parameters] == [("temp", "K")]
    assert report.collection.title == "Buoys"


PROFILES = {
    "orthogonal": time("time", [0, 1])
    | z("z", [5, 10])
    | temp("time z station", [[[1, F], [2, F]], [[3, F], [F, 4]]]),
    "incomplete": time("station profile", [[0, 1], [1, F]])
    | z("station profile level", [[[5, 10], [5, F]], [[10, F], [F, F]]])
    | temp("station profile level", [[[1, 2], [3, F]], [[4, F], [F, F]]]),
    "ragged": owners("profile", [0, 1, 0])
    | counts("profile", [2, 1, 1])
    | {"cast": ("profile", np.int32([1, 2, 3]), {"cf_role": "profile_id"})}
    | time("profile", [0, 1, 1])
    | z("obs", [5, 10, 10, 5])
    | temp("obs", [1, 2, 4, 3]),
}


@pytest.mark.parametrize("layout", PROFILES)
def test_time_series_of_profiles(load, layout):
    report = load("timeSeriesProfile", STATIONS | PROFILES[layout])
    assert hourly() == {("007", 0, 5): 1, ("007", 0, 10): 2, ("007", 1, 5): 3, ("B", 1, 10): 4}
    assert report.collection.extent.axes["z"]["positive"] == "down"


CASTS = {
    "orthogonal": z("z", [5, 10]) | temp("station z", [[1, 2], [F, 3]]),
    "incomplete": z("station n", [[5, 10], [10, F]]) | temp("station n", [[1, 2], [3, F]]),
    "contiguous": counts("station", [2, 1]) | z("obs", [5, 10, 10]) | temp("obs", [1, 2, 3]),
    "indexed": owners("obs", [1, 0, 0]) | z("obs", [10, 5, 10]) | temp("obs", [3, 1, 2]),
}


@pytest.mark.parametrize("layout", CASTS)
def test_profiles(load, layout):
    ids = {"cast": ("station", [7.0, 8.0], {"cf_role": "profile_id"})}
    load("profile", WHERE | ids | time("station", [0, 1]) | CASTS[layout])
    assert hourly() == {("7", 0, 5): 1, ("7", 0, 10): 2, ("8", 1, 10): 3}


def test_points(load):
    load("point", WHERE | time("station", [0, 1]) | z("station", [5, 10]) | temp("station", [1, 2]))
    assert hourly() == {("5.18_52.1", 0, 5): 1, ("-10_-10", 1, 10): 2}


def test_one_station_with_scalar_coordinates_and_packed_values(load):
    packed = {"scale_factor": np.float32(0.1), "add_offset": np.float32(273.15), "_FillValue": -1}
    variables = {
        "lon": ("", 5.5, {"units": "degrees_east"}),
        "lat": ("", 52.0, {"units": "degrees_north"}),
        "code": ("n", np.array(list("007"), "S1"), {"cf_role": "timeseries_id"}),
        "temp": ("time", np.int16([10, -1, 20]), packed),
    }
    load("timeSeries", variables | time("time", [0, 1, 2]))
    assert hourly() == {("007", 0): 274.15, ("007", 2): 275.15}


def test_surface_values_beside_profiles(load, client):
    wind = {"wind": ("time station", np.float32([[0.1, 0.2], [0.3, 0.4]]))}
    spectrum = {"spectrum": ("time station band", np.zeros((2, 2, 3)))}
    report = load("timeSeriesProfile", STATIONS | PROFILES["orthogonal"] | wind | spectrum)
    assert "'spectrum' was left out: it varies along 'band'." in report.remarks
    path = "/collections/obs/locations/007?z=10&datetime=2020-01-01T00:00Z"
    assert set(served(client, path, "temp", "wind")) == {(2, None), (None, 0.1)}


def test_another_calendar(load, client):
    days = {
        "time": ("time", [58.0, 59.0], {"units": "days since 2020-01-01", "calendar": "360_day"})
    }
    load("timeSeries", STATIONS | days | temp("station time", [[1, 2], [3, 4]]))
    path = "/collections/obs/locations/B?datetime=2020-02-30"
    assert served(client, path, "datetime", "temp") == [("2020-02-30T00:00", 4)]
    assert f"{Location.objects.get(identifier='B').end:%F}" == "2020-02-29"


def test_a_value_without_a_time(load):
    variables = STATIONS | time("station obs", [[0], [F]]) | temp("station obs", [[1], [2]])
    with pytest.raises(SourceError, match="station 1, obs 0: 'time' is missing"):
        load("timeSeries", variables)
    load("timeSeries", variables, skip_bad_rows=True)
    assert hourly() == {("007", 0): 1}


def test_a_grid_with_a_feature_type_stays_a_grid(publish, tmp_path):
    write_grid(tmp_path / "grid.nc", file_attrs={"featureType": "point"})
    assert not publish(tmp_path / "grid.nc").collection.stations
