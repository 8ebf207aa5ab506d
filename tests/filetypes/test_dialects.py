"""GeoZarr, WRF, CMAQ and ODIM files, against positions that pyproj gives here."""

import h5py
import numpy as np
import pyproj
import pytest
import zarr

from catalog.sources.kinds import open_file
from ogcapi.errors import SourceError
from tests.files import numbered, write_netcdf
from tests.filetypes.writers import flat
from tests.sources.files import write_zarr

ALL = list(range(12))
X, Y = 500_500 + 1000.0 * np.arange(4), 5_002_500 - 1000.0 * np.arange(3)
TRANSFORM = {"spatial:transform": [1000, 0, 500_000, 0, -1000, 5_003_000]}
UTM = {"proj:code": "EPSG:32633"}


def lonlat(definition, x=X, y=Y):
    return pyproj.Proj(definition)(*np.meshgrid(x, y), inverse=True)


def check(source, name, lon, lat, metres=1):
    centres = source.variables[name].layout.centres(np.arange(lon.size))
    assert pyproj.Geod(ellps="WGS84").inv(lon.ravel(), lat.ravel(), *centres)[2].max() < metres
    assert flat(source, name, lon, lat) == list(range(lon.size))


@pytest.mark.parametrize(
    ("own", "of_group"),
    [
        (UTM | TRANSFORM, {}),
        ({}, UTM | TRANSFORM),
        ({"proj:wkt2": pyproj.CRS(32633).to_wkt()}, {"proj:code": "EPSG:3857"} | TRANSFORM),
        (TRANSFORM, {"proj:projjson": pyproj.CRS(32633).to_json_dict()}),
        ({"proj:epsg": 32633, "proj:transform": [*TRANSFORM["spatial:transform"], 0, 0, 1]}, {}),
        (UTM | {"spatial:bbox": [500_000, 5_000_000, 504_000, 5_003_000]}, {}),
        ({"spatial:bbox": [X[0], Y[-1], X[-1], Y[0]]}, UTM | {"spatial:registration": "node"}),
        (
            {"spatial:transform": [1000, 0, X[0], 0, -1000, Y[0]], "spatial:registration": "node"},
            UTM,
        ),
    ],
)
def test_geozarr(tmp_path, own, of_group):
    variables = {
        "v": ("row column", numbered(3, 4), own),
        "turned": ("column row", numbered(3, 4).T, own | {"spatial:dimensions": ["row", "column"]}),
    }
    source = open_file(str(write_zarr(tmp_path / "a.zarr", variables, of_group)), {})
    assert (list(source.parameters), len(source.layouts)) == (["turned", "v"], 1)
    for name in variables:
        check(source, name, *lonlat("EPSG:32633"))


def test_geozarr_with_axes_of_its_own(tmp_path):
    variables = {"v": ("y x", numbered(3, 4)), "x": ("x", X), "y": ("y", Y)}
    store = write_zarr(tmp_path / "a.zarr", variables, {"proj:wkt2": pyproj.CRS(32633).to_wkt()})
    check(open_file(str(store), {}), "v", *lonlat("EPSG:32633"))


def test_a_level_of_geozarr_does_not_take_the_transform_of_the_finest(tmp_path):
    coarse = {"asset": "1", "spatial:transform": [2000, 0, 500_000, 0, -2000, 5_003_000]}
    attrs = UTM | TRANSFORM | {"multiscales": {"layout": [coarse]}}
    root = zarr.open_group(tmp_path / "a.zarr", mode="w", attributes=attrs)
    for level in "12":
        root.create_group(level).create_array("v", data=numbered(2, 2))
    source = open_file(str(tmp_path / "a.zarr"), {"group": "1"})
    check(source, "v", *lonlat("EPSG:32633", [501_000, 503_000], [5_002_000, 5_000_000]))
    with pytest.raises(SourceError, match="nothing to serve"):
        open_file(str(tmp_path / "a.zarr"), {"group": "2"})


WRF = {"TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -98.0, "CEN_LON": -90.0, "CEN_LAT": 35.0}
WRF |= {"DX": 3e4, "DY": 3e4, "SOUTH-NORTH_GRID_DIMENSION": 4, "WEST-EAST_GRID_DIMENSION": 5}
WRF_PROJECTIONS = {
    1: "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0=-98 +R=6370000",
    2: "+proj=stere +lat_0=90 +lat_ts=30 +lon_0=-98 +R=6370000",
    3: "+proj=merc +lat_ts=30 +R=6370000",
}
MASS, EDGE = "Time south_north west_east", "Time south_north west_east_stag"


def wrf_cells(kind, columns):
    x, y = pyproj.Proj(WRF_PROJECTIONS[kind])(-90, 35)
    across = x + (np.arange(columns) - (columns - 1) / 2) * 3e4
    return lonlat(WRF_PROJECTIONS[kind], across, y + np.array([-3e4, 0, 3e4]))


def wrf(tmp_path, time, kind=1, attrs=None, **variables):
    variables["Times"] = "Time DateStrLen", np.array([time], "S19").view("S1").reshape(1, 19)
    variables |= {"T": (MASS, numbered(1, 3, 4)), "U": (EDGE, numbered(1, 3, 5))}
    path = write_netcdf(tmp_path / "wrf", variables, WRF | {"MAP_PROJ": kind} | (attrs or {}))
    return open_file(str(path), {})


@pytest.mark.parametrize("time", ["0000-00-00_00:00:00", "2024-03-01_06:00:00"])
def test_geogrid_and_metgrid(tmp_path, time):
    positions = {}
    # The computational coordinates come first in metgrid's files, and are not the true ones.
    for names, dims, cells in [
        ("CLONG CLAT", MASS, np.add(wrf_cells(1, 4), 20)),
        ("XLONG_U XLAT_U", EDGE, wrf_cells(1, 5)),
        ("XLONG_M XLAT_M", MASS, wrf_cells(1, 4)),
    ]:
        for name, values, word in zip(names.split(), cells, ["longitude", "latitude"], strict=True):
            positions[name] = dims, values[None], {"units": f"degrees {word}"}
    source = wrf(tmp_path, time, **positions)
    assert (list(source.parameters), source.warnings) == (["T", "U"], ())
    check(source, "T", *wrf_cells(1, 4))
    check(source, "U", *wrf_cells(1, 5))
    times = {name: axis.text().tolist() for name, axis in source.axes.items()}
    assert times == ({} if time[0] == "0" else {"t": ["2024-03-01T06:00:00Z"]})


@pytest.mark.parametrize("kind", WRF_PROJECTIONS)
def test_a_wrf_stream_with_no_coordinates(tmp_path, kind):
    source = wrf(tmp_path, "2024-03-01_06:00:00", kind)
    check(source, "T", *wrf_cells(kind, 4))
    check(source, "U", *wrf_cells(kind, 5))


def test_a_part_of_a_wrf_domain_is_not_placed_as_the_whole(tmp_path):
    with pytest.raises(SourceError, match="no longitude"):
        wrf(tmp_path, "2024-03-01_06:00:00", attrs={"WEST-EAST_GRID_DIMENSION": 100})


def test_wrf_boundaries_are_refused_by_name(tmp_path):
    edge = {"T_BXS": ("Time bdy_width south_north", numbered(1, 5, 3))}
    with pytest.raises(SourceError, match="only the edges"):
        open_file(str(write_netcdf(tmp_path / "wrfbdy", edge, {"MAP_PROJ": 1})), {})


def test_cmaq(tmp_path):
    attrs = {"GDTYP": 2, "P_ALP": 33.0, "P_BET": 45.0, "P_GAM": -97.0, "XCENT": -97.0}
    attrs |= {"YCENT": 40.0, "XORIG": -24e3, "YORIG": 12e3, "XCELL": 12e3, "YCELL": 12e3}
    variables = {
        "TFLAG": ("TSTEP VAR DATE-TIME", np.int32([[[2017206, 13000]]])),
        "O3": ("TSTEP LAY ROW COL", numbered(1, 1, 3, 4)),
    }
    path = write_netcdf(tmp_path / "conc", variables, attrs | {"NROWS": 3, "NCOLS": 4})
    source = open_file(str(path), {})
    definition = "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=-97 +R=6370000"
    check(source, "O3", *lonlat(definition, [-18e3, -6e3, 6e3, 18e3], [18e3, 30e3, 42e3]))
    assert source.axes["t"].text().tolist() == ["2017-07-25T01:30:00Z"]


def test_a_square_grid_in_plain_hdf5(tmp_path):
    lon, lat = lonlat("EPSG:32633", X[:3], Y)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["longitude"], file["latitude"], file["v"] = lon, lat, numbered(3, 3)
    check(open_file(str(tmp_path / "a.h5"), {}), "v", lon, lat)


LAEA = "+proj=laea +lat_0=55 +lon_0=10 +x_0=1950000 +y_0=-2100000 +ellps=WGS84"
RADAR_CELLS = lonlat(LAEA, 2e6 + 1000 + 2000 * np.arange(4), -2e6 - 1000 - 2000 * np.arange(3))


def odim(path, groups, inset=0, kind="COMP"):
    where = {"projdef": LAEA, "xscale": 2000.0, "yscale": 2000.0}
    for name in "UL", "UR", "LL", "LR":
        x = 2e6 + (inset if name[1] == "L" else 8000 - inset)
        y = -2e6 - (inset if name[0] == "U" else 6000 - inset)
        where[f"{name}_lon"], where[f"{name}_lat"] = pyproj.Proj(LAEA)(x, y, inverse=True)
    what = {"object": kind, "date": "20240301", "time": "120000"}
    with h5py.File(path, "w") as file:
        for name, contents in ({"what": what, "where": where} | groups).items():
            if isinstance(contents, dict):
                file.require_group(name).attrs.update(contents)
            else:
                file.create_dataset(name, data=contents, compression="gzip")
    return open_file(str(path), {})


@pytest.mark.parametrize("inset", [0, 1000])
def test_an_odim_composite(tmp_path, inset):
    stored = np.uint8([[0, 255, 104, 4], [4] * 4, [4] * 4])
    packing = {"gain": 0.5, "offset": -32.0, "nodata": 255.0, "undetect": 0.0}
    groups = {
        "dataset1/what": packing | {"quantity": "DBZH"},
        "dataset1/data1/data": stored,
        "dataset1/data1/quality1/data": numbered(3, 4),
    }
    source = odim(tmp_path / "a.h5", groups, inset)
    assert flat(source, "DBZH", *RADAR_CELLS)[:4] == [None, None, 20, -30]
    check(source, "DBZH_quality1", *RADAR_CELLS)
    assert source.parameters["DBZH"].unit == "dBZ" and len(source.layouts) == 1
    assert source.axes["t"].text().tolist() == ["2024-03-01T12:00:00Z"]


def test_odim_rain_is_zero_where_none_was_detected(tmp_path):
    period = {"startdate": "20240301", "starttime": "110000", "enddate": "20240301"}
    groups = {
        "dataset1/what": period | {"endtime": "120000"},
        "dataset1/data1/what": {"quantity": "ACRR", "nodata": -9999000.0, "undetect": -8888000.0},
        "dataset1/data1/data": np.tile([-8888000.0, -9999000, 1.5, 0], (3, 1)),
    }
    source = odim(tmp_path / "a.h5", groups)
    assert flat(source, "ACRR", *RADAR_CELLS)[:4] == [0, None, 1.5, 0]
    assert (source.parameters["ACRR"].method, source.parameters["ACRR"].duration) == ("sum", "PT1H")


def test_an_hdf5_image_leaves_no_attribute_open(tmp_path):
    """One that is left open crashes the process when it exits."""
    odim(tmp_path / "a.h5", {"dataset1/data1/data": numbered(3, 4)})
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["dataset1/data1/data"].attrs["CLASS"] = np.bytes_("IMAGE")
    before = h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_ATTR)
    open_file(str(tmp_path / "a.h5"), {})
    assert h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_ATTR) == before


def test_an_odim_volume_is_refused_by_name(tmp_path):
    with pytest.raises(SourceError, match="ODIM PVOL, which is not a map"):
        odim(tmp_path / "a.h5", {"dataset1/data1/data": numbered(3, 4)}, kind="PVOL")
