"""CF's trajectories (appendices H.4 and H.6), and files laid out as Argo's and gliders' are."""

import numpy as np
import pytest

from catalog.observations.discrete import DiscreteFile
from catalog.observations.files import station_files
from catalog.observations.tables.options import TableOptions
from catalog.publishing import refresh
from tests.files import HOURS, write_netcdf
from tests.stations.batches import Read
from tests.stations.reading import served

F = -1e20
ATTRS = {
    "lon": {"units": "degrees_east"},
    "lat": {"units": "degrees_north"},
    "time": {"units": HOURS},
    "z": {"units": "m", "positive": "down"},
    "temp": {"units": "K", "coordinates": "time lat lon z"},
}
IDS = {"ship": ("track", ["Ada", "Bo"], {"cf_role": "trajectory_id"})}


def arrays(dims, **columns):
    return {
        name: (dims, np.array(values, float), ATTRS.get(name, {}) | {"_FillValue": F})
        for name, values in columns.items()
    }


def counts(dim, values):
    return {"size": (dim, np.int32(values), {"sample_dimension": "obs"})}


def owners(dim, values):
    return {"owner": (dim, np.int32(values), {"instance_dimension": "track"})}


def chars(dims, rows):
    return dims, np.array([list(row) for row in rows], "S1")


@pytest.fixture
def read(tmp_path):
    def run(variables, **attrs):
        path = write_netcdf(tmp_path / "obs.nc", variables, attrs)
        return Read(DiscreteFile(str(path), TableOptions()))

    return run


def measured(found, name="temp"):
    """`{value: (id, lon, lat, hour[, level])}`"""
    columns = found.values, found.ids, found.positions, found.times, found.levels
    return {
        value: (id, *position, int(time[11:13]), *([] if np.isnan(level) else [level]))
        for value, id, position, time, level in zip(*(c[name] for c in columns), strict=True)
        if value is not None
    }


LON, LAT = [[179, 181], [20, F]], [[1, 2], [60, F]]
FLAT = arrays("obs", lon=[179, 181, 20], lat=[1, 2, 60], time=[0, 1, 0], temp=[1, 2, 3])
TRACKS = {
    "multidimensional": arrays(
        "track obs", lon=LON, lat=LAT, time=[[0, 1], [0, F]], temp=[[1, 2], [3, F]]
    ),
    "shared times": arrays("track time", lon=LON, lat=LAT, temp=[[1, 2], [3, F]])
    | arrays("time", time=[0, 1]),
    "contiguous": counts("track", [2, 1]) | FLAT,
    "indexed": owners("obs", [0, 1, 0])
    | arrays("obs", lon=[181, 20, 179], lat=[2, 60, 1], time=[1, 0, 0], temp=[2, 3, 1]),
}


@pytest.mark.parametrize("block", [1, 100])
@pytest.mark.parametrize("layout", TRACKS)
def test_trajectories(read, monkeypatch, layout, block):
    monkeypatch.setattr("catalog.observations.discrete.BLOCK", block)
    found = read(IDS | TRACKS[layout], featureType="trajectory")
    assert measured(found) == {1: ("Ada", 179, 1, 0), 2: ("Ada", -179, 2, 1), 3: ("Bo", 20, 60, 0)}
    assert [place[:3] for place in found.places.values()] == [("Ada", -179, 2), ("Bo", 20, 60)]


@pytest.mark.parametrize("layout", TRACKS)
def test_tracks_without_ids_stay_apart(read, layout):
    assert list(read(TRACKS[layout], featureType="trajectory").places) == ["obs_0", "obs_1"]


@pytest.mark.parametrize(("attrs", "id"), [({}, "obs"), ({"platform_code": "Ada"}, "Ada")])
def test_a_single_trajectory(read, attrs, id):
    found = read(FLAT | arrays("obs", z=[5, 6, 7]), featureType="trajectory", **attrs)
    assert measured(found) == {1: (id, 179, 1, 0, 5), 2: (id, -179, 2, 1, 6), 3: (id, 20, 60, 0, 7)}


PROFILES = {
    "multidimensional": arrays("track profile", lon=LON, lat=LAT, time=[[0, 1], [0, F]])
    | arrays(
        "track profile level",
        z=[[[5, 10], [5, F]], [[7, F], [F, F]]],
        temp=[[[1, 2], [3, F]], [[4, F], [F, F]]],
    ),
    "ragged": owners("profile", [0, 1, 0])
    | counts("profile", [2, 1, 1])
    | {"cast": ("profile", np.int32([1, 2, 3]), {"cf_role": "profile_id"})}
    | arrays("profile", lon=[179, 20, 181], lat=[1, 60, 2], time=[0, 0, 1])
    | arrays("obs", z=[5, 10, 7, 5], temp=[1, 2, 4, 3]),
}


@pytest.mark.parametrize("layout", PROFILES)
def test_profiles_along_trajectories(read, layout):
    assert measured(read(IDS | PROFILES[layout], featureType="trajectoryProfile")) == {
        1: ("Ada", 179, 1, 0, 5),
        2: ("Ada", 179, 1, 0, 10),
        3: ("Ada", -179, 2, 1, 5),
        4: ("Bo", 20, 60, 0, 7),
    }


def test_an_argo_float(read):
    fill, levels = {"_FillValue": 99999.0}, "N_PROF N_LEVELS"
    found = read(
        {
            "PLATFORM_NUMBER": chars("N_PROF STRING8", ["1900001 "] * 3),
            "PI_NAME": chars("N_PROF STRING2", ["Xi"] * 3),
            "JULD": ("N_PROF", [0.0, 1.0, 2.0], {"units": HOURS, "axis": "T"}),
            "JULD_LOCATION": ("N_PROF", [9.0, 9.0, 9.0], {"units": HOURS}),
            "LONGITUDE": ("N_PROF", [-16.0, -17.0, 99999.0], ATTRS["lon"] | fill),
            "LATITUDE": ("N_PROF", [1.0, 2.0, 99999.0], ATTRS["lat"] | fill),
            "PRES": (levels, [[5.0, 100], [6, 99999], [4, 9]], {"units": "decibar"} | fill),
            "TEMP": (levels, [[27.0, 15], [26, 99999], [25, 24]], fill),
            "TEMP_QC": chars(levels, ["14", "1 ", "11"]),
        },
        Conventions="Argo-3.0 CF-1.6",
    )
    assert measured(found, "TEMP") == {
        27: ("1900001", -16, 1, 0, 5),
        15: ("1900001", -16, 1, 0, 100),
        26: ("1900001", -17, 2, 1, 6),
    }
    flag = found.parameters["TEMP_QC"]
    assert (found.values["TEMP_QC"], flag.flag_of, flag.categories[4]) == ([1, 4, 1], "TEMP", "bad")
    assert found.places["1900001"].properties == {"PI_NAME": "Xi"}
    assert "no 'LONGITUDE' were left out: 2." in found.notes


def test_a_glider_is_placed_by_its_samples_and_not_by_its_dive(read):
    variables = {
        "trajectory": ("n", np.array(list("ru30"), "S1"), {"cf_role": "trajectory_id"}),
        "lon_uv": ("", 0.0, ATTRS["lon"]),
        "lat_uv": ("", 0.0, ATTRS["lat"]),
        "time_uv": ("", 9.0, ATTRS["time"]),
        "u": ("", 0.1, {"units": "m s-1", "coordinates": "lon_uv lat_uv time_uv"}),
        "pressure": ("time", [5.1, 7.1], {"units": "dbar", "positive": "down"}),
        "depth": ("time", [5.0, 7.0], ATTRS["z"]),
        "temp": ("time", [1.0, 2.0]),
    }
    found = read(variables | arrays("time", time=[0, 1], lon=[-73, -74], lat=[39, 40]))
    assert measured(found) == {1: ("ru30", -73, 39, 0, 5), 2: ("ru30", -74, 40, 1, 7)}
    assert found.values["pressure"] == [5.1, 7.1]
    assert "'u' was left out" in found.notes


def test_flags_methods_and_periods(read):
    attrs = {"cell_methods": "time: mean", "ancillary_variables": "check temp_flag error"}
    variables = {
        "lon": ("", 5.0, ATTRS["lon"]),
        "lat": ("", 52.0, ATTRS["lat"]),
        "time": ("time", [3.0, 9.0], {"units": HOURS, "bounds": "ends"}),
        "ends": ("time two", [[0.0, 6], [6, 12]]),
        "temp": ("time", [1.0, 2.0], attrs),
        "check": ("time", np.int8([0, 1]), {"flag_values": [0, 1], "flag_meanings": "good bad"}),
        "temp_flag": ("time", ["fine", "iced"]),
        "error": ("time", [0.1, 0.2]),
    }
    found = read(variables, featureType="timeSeries")
    assert (found.parameters["temp"].method, found.parameters["temp"].duration) == ("mean", "PT6H")
    owners = {name: parameter.flag_of for name, parameter in found.parameters.items()}
    assert owners == {"temp": "", "check": "temp", "temp_flag": "temp", "error": ""}
    assert found.values["temp_flag"] == ["fine", "iced"]


def test_a_swath_that_calls_itself_a_trajectory_stays_a_grid(tmp_path):
    swath = arrays("scan pixel", lon=[[1, 2]], lat=[[3, 4]], temp=[[5, 6]])
    variables = swath | arrays("scan", time=[0])
    path = write_netcdf(tmp_path / "swath.nc", variables, {"featureType": "trajectory"})
    assert station_files([str(path)], TableOptions()) == []


def test_a_track_that_was_published_as_a_mesh(publish, tmp_path, monkeypatch, client):
    track = arrays("obs", lon=[5, 6, 7], lat=[50, 52, 51], time=[0, 1, 2], temp=[1, 2, 3])
    path = write_netcdf(tmp_path / "obs.nc", track, {"featureType": "trajectory"})
    with monkeypatch.context() as before:
        before.setattr("catalog.observations.features.TRACKS", ("", ""))
        assert not publish(path).collection.stations
    assert served(client, "/collections/obs/position?coords=POINT(6 52)", "temp") == [(2,)]
    report = refresh("obs", force=True)
    assert "These tracks were served as a mesh, and are now observations." in report.remarks
    assert served(client, "/collections/obs/locations/obs", "temp") == [(1,), (2,), (3,)]
