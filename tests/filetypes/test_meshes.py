"""NetCDF files whose cells each have a longitude and latitude, as the usual models write them."""

import numpy as np
import pytest

from catalog.sampling.layouts import Rectilinear, outlines, scattered
from catalog.sources.kinds import open_file
from ogcapi.errors import SourceError
from tests.files import coordinates, numbered, write_netcdf
from tests.filetypes.writers import flat

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
COLUMNS, ROWS = np.meshgrid(np.arange(5.0), np.arange(4.0))
LON, LAT = 178 + COLUMNS + ROWS / 5, 50 + ROWS - COLUMNS / 5
ALL = list(range(20))


@pytest.fixture
def opened(tmp_path):
    def write(options=None, **variables):
        return open_file(str(write_netcdf(tmp_path / "a.nc", variables)), options or {})

    return write


def test_roms_staggers_its_grids(opened):
    source = opened(
        lon_rho=("eta xi", LON),
        lat_rho=("eta xi", LAT),
        lon_u=("eta xi_u", LON[:, 1:] - 0.5),
        lat_u=("eta xi_u", LAT[:, 1:]),
        zeta=("eta xi", numbered(4, 5)),
        u=("eta xi_u", numbered(4, 4)),
    )
    assert flat(source, "zeta", LON, LAT) == ALL
    assert flat(source, "u", LON[:, 1:] - 0.5, LAT[:, 1:]) == ALL[:16]


@pytest.mark.parametrize("bent", [True, False])
def test_true_coordinates_beat_nominal_axes(opened, bent):
    lon, lat = (LON, LAT) if bent else (178 + COLUMNS, 50 + ROWS)
    source = opened(
        xh=("xh", 178 + COLUMNS[0], EAST),
        yh=("yh", 50 + ROWS[:, 0], NORTH),
        geolon=("yh xh", lon, EAST),
        geolat=("yh xh", lat, NORTH),
        v=("yh xh", numbered(4, 5), {"coordinates": "geolon geolat"}),
    )
    assert isinstance(source.layouts[0], Rectilinear) != bent
    assert flat(source, "v", lon, lat) == ALL


def test_coordinates_stored_the_other_way_round(opened):
    source = opened(lon=("i j", LON.T), lat=("j i", LAT), v=("j i", numbered(4, 5)))
    assert flat(source, "v", LON, LAT) == ALL


@pytest.mark.parametrize("drift", [0, 0.001, 1])
def test_wrf_repeats_its_coordinates(opened, drift):
    dims = "Time south_north west_east"
    variables = {
        "XLONG": (dims, [LON, LON + drift], {"units": "degree_east"}),
        "XLAT": (dims, [LAT, LAT], {"units": "degree_north"}),
        "XTIME": ("Time", [0.0, 60], {"units": "minutes since 2020-01-01 00:00:00"}),
        "T2": (dims, numbered(2, 4, 5), {"coordinates": "XLONG XLAT XTIME"}),
    }
    if drift == 1:
        with pytest.raises(SourceError, match="grid moves"):
            opened(**variables)
    else:
        assert flat(opened(**variables), "T2", LON, LAT) == list(range(40))


def test_two_dimensional_coordinates_of_a_plain_grid_make_a_plain_grid(opened):
    source = opened(lon=("j i", ROWS + 5), lat=("j i", COLUMNS), v=("j i", numbered(4, 5)))
    assert isinstance(source.layouts[0], Rectilinear)
    assert flat(source, "v", ROWS + 5, COLUMNS) == ALL


@pytest.mark.parametrize("names", [("clon", "clat"), ("lonCell", "latCell")])
@pytest.mark.parametrize("attrs", [{"units": "radian"}, {}])
def test_icon_and_mpas_use_radians(opened, names, attrs):
    pairs = zip(names, (LON, LAT), strict=True)
    angles = {name: ("cell", np.radians(v).ravel(), attrs) for name, v in pairs}
    source = opened(**angles, **coordinates(time=[0]), v=("time cell", numbered(1, 20)))
    assert flat(source, "v", LON, LAT) == ALL


def test_ugrid_faces_of_mixed_shapes(opened):
    topology = {
        "cf_role": "mesh_topology",
        "node_coordinates": "node_x node_y",
        "face_node_connectivity": "links",
    }
    links = {"cf_role": "face_node_connectivity", "start_index": 1, "_FillValue": -1}
    source = opened(
        mesh=((), 0, topology),
        node_x=("node", [179.0, -179, -179, 179, -177], EAST),
        node_y=("node", [0.0, 0, 2, 2, 1], NORTH),
        links=("face corner", np.array([[1, 2, 3, 4], [2, 5, 3, -1]], "i4"), links),
        depth=("face", [7.0, 8], {"mesh": "mesh", "location": "face"}),
        height=("node", numbered(5), {"mesh": "mesh", "location": "node"}),
    )
    assert list(source.parameters) == ["depth", "height"]
    assert flat(source, "depth", [179.1, -177.2, -177.5], [0.1, 1, 1.9]) == [7, 8, None]
    assert flat(source, "height", -177.1, 1) == [4]


def test_cells_gathered_from_a_grid(opened):
    land = np.array([0, 1, 5, 6, 18], "i4")
    source = opened(
        **coordinates(lon=np.arange(5.0), lat=np.arange(4.0)),
        land=("land", land, {"compress": "lat lon"}),
        v=("land", land * 1.0),
    )
    assert flat(source, "v", [0, 1, 0, 3], [0, 0, 1, 3]) == [0, 1, 5, 18]


def test_the_footprint_of_a_large_mesh_is_drawn_once(opened, monkeypatch):
    lon, lat = (v.ravel() for v in np.meshgrid(np.arange(200) / 10, np.arange(100) / 10))
    variables = {"lon": ("cell", lon), "lat": ("cell", lat), "v": ("cell", lon)}
    assert opened(**variables).bounds.bbox == pytest.approx([-0.05, -0.05, 19.95, 9.95], abs=0.01)
    monkeypatch.setattr(scattered, "_shared", {})
    monkeypatch.delattr(outlines, "cloud_region")
    assert flat(opened(**variables), "v", [19.93, 20.1], [5, 5]) == [19.9, None]


def test_named_coordinates(opened):
    variables = {"a": ("j i", LON), "b": ("j i", LAT), "v": ("j i", numbered(4, 5))}
    with pytest.raises(SourceError, match="--x-axis"):
        opened(**variables)
    assert flat(opened({"x_axis": "a", "y_axis": "b"}, **variables), "v", LON, LAT) == ALL


def test_a_track_is_not_served_as_if_it_were_one_moment(opened):
    with pytest.raises(SourceError, match="moving platform"):
        opened(
            **coordinates(time=[0, 1]),
            lon=("time", [1, 2]),
            lat=("time", [3, 4]),
            v=("time", [5, 6]),
        )
