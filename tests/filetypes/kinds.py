"""One small source of every kind and layout. A cell's value is its number, plus 10,000 a step."""

from typing import NamedTuple

import numpy as np
import pyproj
import xarray

from tests.files import coordinates, write_grid, write_netcdf
from tests.filetypes.test_grib_grids import LAMBERT, ROTATED
from tests.filetypes.writers import REGULAR, decoded, message, write_grib, write_tiff

STEP = 10_000
ROWS, COLUMNS = np.mgrid[:13, :15].astype(float)
VALUES = (np.arange(ROWS.size).reshape(ROWS.shape) + np.array([0, STEP])[:, None, None]).astype(
    "f4"
)
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
SEAM = 173 + COLUMNS, 56 - ROWS
BENT = 173 + COLUMNS * 1.2 + ROWS / 5, 40 + ROWS - COLUMNS / 7
UTM = (4e5, 1e3, 0, 5.6e6, 0, -1e3)
SIZED = {"Ni": 15, "Nj": 13}
DEGREES = REGULAR | SIZED | {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
DEGREES |= {"longitudeOfLastGridPointInDegrees": 4, "latitudeOfLastGridPointInDegrees": 48}


class Known(NamedTuple):
    lon: np.ndarray
    lat: np.ndarray
    steps: int = 2
    middle: int = 6 * 15 + 7
    """A cell with several others on every side."""


def from_crs(crs, x, y):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def rectilinear(path, values=VALUES, time=(0, 6), **keys):
    write_grid(path, SEAM[0][0], SEAM[1][:, 0], time, values=values, **keys)
    return Known(*SEAM)


def zarr_store(path):
    known = rectilinear(other := path.with_name("other.nc"))
    with xarray.open_dataset(other) as dataset:
        dataset.to_zarr(path, consolidated=False)
    return known


def projected(path, definition, x, y, units):
    crs, factor = pyproj.CRS(definition), 1000 if units == "km" else 1
    names = ("grid_longitude", "grid_latitude")
    if not crs.is_geographic:
        names = ("projection_x_coordinate", "projection_y_coordinate")
    mapping = {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"}
    variables = coordinates(time=[0, 6]) | {
        "x": ("x", x[0], {"standard_name": names[0], "units": units}),
        "y": ("y", y[:, 0], {"standard_name": names[1], "units": units}),
        "map": ((), 0, mapping),
        "v": ("time y x", VALUES, {"grid_mapping": "map"}),
    }
    write_netcdf(path, variables)
    return Known(*from_crs(crs, x * factor, y * factor))


def by_cell(path, dims="j i", group=""):
    lon, lat, values = (
        (*BENT, VALUES) if " " in dims else (*map(np.ravel, BENT), VALUES.reshape(2, -1))
    )
    variables = {"lon": (dims, lon, EAST), "lat": (dims, lat, NORTH), "v": (f"time {dims}", values)}
    write_netcdf(path, coordinates(time=[0, 6]) | variables, group=group)
    return Known(*BENT)


def grib(path, sample, grid, apart=False, **known):
    messages = [message(STEP * n, sample, grid, step=6 * n) for n in (0, 1)]
    if apart:
        path.mkdir()
        for n, data in enumerate(messages):
            write_grib(path / f"{n}.grib", data)
    else:
        write_grib(path, *messages)
    return Known(*decoded(messages[0])[:2], **known)


def raster(path, crs, transform, step=0, **profile):
    write_tiff(path, VALUES[step], crs, transform, **profile)
    pixels = [np.ones(ROWS.size), COLUMNS.ravel() + 0.5, ROWS.ravel() + 0.5]
    return Known(*from_crs(crs, *np.reshape(transform, (2, 3)) @ pixels), steps=1)


def netcdf_folder(path):
    path.mkdir()
    for n in (0, 1):
        rectilinear(path / f"{n}.nc", VALUES[n], [6 * n], storage={"zlib": True})
    return Known(*SEAM)


def raster_folder(path):
    path.mkdir()
    known = [raster(path / f"a_20200101T0{6 * n}.tif", "EPSG:32632", UTM, n) for n in (0, 1)]
    return known[0]._replace(steps=2)


def stations(path):
    lon, lat = (BENT[0].ravel() + 180) % 360 - 180, BENT[1].ravel()
    rows = [
        f"s{cell},{lon[cell]},{lat[cell]},2020-01-01T0{6 * n}:00:00Z,{cell + STEP * n}"
        for cell in range(lon.size)
        for n in (0, 1)
    ]
    path.write_text("\n".join(["station,longitude,latitude,time,v", *rows]))
    return Known(lon, lat)


CONE = "+proj=lcc +lat_0=45 +lon_0=-100 +lat_1=33 +lat_2=55 +ellps=WGS84"
TURNED = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=37.5 +lon_0=357.5 +R=6371229"
KINDS = {
    "NetCDF-4 over the antimeridian": rectilinear,
    "NetCDF-3": lambda path: rectilinear(path, format="NETCDF3_CLASSIC"),
    "Zarr": zarr_store,
    "Lambert in kilometres": lambda path: projected(path, CONE, COLUMNS * 40, ROWS * -40, "km"),
    "polar stereographic with its pole": lambda path: projected(
        path, "EPSG:3413", (COLUMNS - 1.3) * 5e4, (ROWS - 1.2) * 5e4, "m"
    ),
    "rotated pole": lambda path: projected(path, TURNED, 353 + COLUMNS, ROWS - 6, "degrees"),
    "curvilinear": by_cell,
    "curvilinear in a group": lambda path: by_cell(path, group="ocean/surface"),
    "unstructured": lambda path: by_cell(path, "cell"),
    "GRIB 1": lambda path: grib(path, "regular_ll_sfc_grib1", DEGREES),
    "GRIB Lambert": lambda path: grib(path, "GRIB2", LAMBERT | SIZED),
    "GRIB rotated": lambda path: grib(path, "rotated_ll_sfc_grib2", DEGREES | ROTATED),
    "GRIB Gaussian": lambda path: grib(path, "regular_gg_sfc_grib2", {}, middle=128 * 25),
    "GRIB reduced": lambda path: grib(path, "reduced_gg_pl_32_grib2", {}, middle=2000),
    "GeoTIFF in UTM": lambda path: raster(path, "EPSG:32632", UTM),
    "COG": lambda path: raster(path, "EPSG:4326", (-3, 0.5, 0, 3, 0, -0.5), driver="COG"),
    "tilted GeoTIFF": lambda path: raster(path, "EPSG:32632", (4e5, 800, 600, 5.6e6, 600, -800)),
    "folder of NetCDF": netcdf_folder,
    "folder of GRIB": lambda path: grib(path, "regular_ll_sfc_grib2", DEGREES, apart=True),
    "folder of GeoTIFF": raster_folder,
    "stations": stations,
}
