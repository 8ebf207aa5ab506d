"""Every file in iris-sample-data returns its own values, or says why it is refused."""

import netCDF4
import numpy as np
import pyproj
import pytest

from catalog.publishing.readers import open_instance
from ogcapi.errors import SourceError
from ogcapi.progress import quietly
from ogcapi.site.demo.grids import publish_grids
from ogcapi.site.demo.samples import iris
from tests.filetypes.writers import at, decoded

ROOT = iris("")
FILES = sorted(path for path in ROOT.rglob("*") if path.is_file())
REFUSED = {
    "*.pp": r"is a Unified Model PP file\. Convert it to NetCDF",
    "NAME_output.txt": r"is the NAME model's text output\. Convert it to NetCDF",
    "SOI_Darwin.nc": "'SOI_Darwin' was left out: it has no longitude and latitude",
}
PARAMETERS = {
    "A1B_north_america.nc": ("longitude", "latitude", "air_temperature"),
    "E1_north_america.nc": ("longitude", "latitude", "air_temperature"),
    "atlantic_profiles.nc": ("lon", "lat", "salinity", "theta"),
    "hybrid_height.nc": ("grid_longitude", "grid_latitude", "air_potential_temperature"),
    "mesh_C4_synthetic_float.nc": ("example_C4_face_x", "example_C4_face_y", "synthetic"),
    "nemo_*.nc": ("nav_lon", "nav_lat", "tos"),
    "orca2_votemper.nc": ("nav_lon", "nav_lat", "votemper"),
    "ostia_monthly.nc": ("longitude", "latitude", "surface_temperature"),
    "rotated_pole.nc": ("grid_longitude", "grid_latitude", "air_pressure_at_sea_level"),
    "space_weather.nc": ("rLon", "rLat", "Ne", "TEC"),
    "toa_brightness_stereographic.nc": ("lon", "lat", "data"),
    "vlstr_type.nc": ("lon", "lat", "wind"),
}
"""Each NetCDF file's two coordinates, and then all its parameters."""


def matching(table, path):
    return next((value for pattern, value in table.items() if path.match(pattern)), None)


def unrotate(lon, lat, mapping):
    """By spherical trigonometry, so as not to share PROJ with the product."""
    lon, lat, pole = map(np.radians, (lon, lat, mapping.grid_north_pole_latitude))
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    x, z = x * np.sin(pole) - z * np.cos(pole), x * np.cos(pole) + z * np.sin(pole)
    turned = np.degrees(np.arctan2(y, x)) + mapping.grid_north_pole_longitude + 180
    return turned, np.degrees(np.arcsin(z))


def read_elsewhere(path):
    """Each cell's longitude and latitude, and each parameter's values with the cells last."""
    if path.suffix == ".grib2":
        lon, lat, values = decoded(path.read_bytes())
        return lon, lat, {"t": values}
    x, y, *names = matching(PARAMETERS, path)
    with netCDF4.Dataset(path) as file:
        lon, lat, *fields = (np.ma.filled(file[n][:].astype("f8"), np.nan) for n in (x, y, *names))
        if file[x].dimensions != file[y].dimensions:
            lon, lat = np.meshgrid(lon, lat)
        if x in ("grid_longitude", "rLon"):
            lon, lat = unrotate(lon, lat, file[file[names[0]].grid_mapping])
    values = {name: field.reshape(-1, lon.size) for name, field in zip(names, fields, strict=True)}
    return lon.ravel(), lat.ravel(), values


@pytest.mark.parametrize(
    "path", [path for path in FILES if not matching(REFUSED, path)], ids=lambda path: path.name
)
def test_a_file_returns_its_own_values(publish, path):
    report = publish(path)
    source = open_instance(report.instances[0])
    lon, lat, values = read_elsewhere(path)
    assert list(source.parameters) == list(values)
    assert source.warnings == ()
    # Ocean grids repeat some cells, at their seam and their fold, and leave the copies empty.
    places = np.round(lon % 360, 3) + 1j * np.round(lat, 3)
    _, first, counts = np.unique(places, return_index=True, return_counts=True)
    single = first[(counts == 1) & np.isfinite(places[first])]
    cells = np.random.default_rng(0).permutation(single)[:300]
    for name, stored in values.items():
        expected = stored[..., cells].ravel()
        assert np.isfinite(expected).any()
        np.testing.assert_allclose(at(source, name, lon[cells], lat[cells]).ravel(), expected, 1e-6)
    layout = source.layouts[0]
    centres = layout.centres(layout.locate(lon[cells], lat[cells]))
    apart = pyproj.Geod(ellps="WGS84").inv(lon[cells], lat[cells], *centres)[2]
    # Near 360 degrees, neighbouring float32 numbers are 3.4 m apart.
    assert apart.max() < max(layout.spacing / 100, 3.4)


@pytest.mark.parametrize("pattern", REFUSED)
def test_the_others_are_refused_with_a_reason(publish, pattern):
    paths = [path for path in FILES if path.match(pattern)]
    assert paths
    for path in paths:
        with pytest.raises(SourceError, match=REFUSED[pattern]):
            publish(path)


def test_the_demo_publishes_each_with_its_credit(db):
    collections = [report.collection for report in publish_grids(quietly)]
    assert {c.identifier: c.attribution.partition(",")[0] for c in collections} == {
        **dict.fromkeys(["sst", "ocean", "climate", "nemo", "pressure"], "Met Office"),
        "canada": "Canadian Meteorological Centre",
    }
