"""NetCDF grids placed by a grid mapping, against PROJ strings written out here."""

import numpy as np
import pyproj
import pytest

from catalog.sampling.layouts import Projected, Scattered
from catalog.sources.kinds import open_file
from ogcapi.errors import SourceError
from tests.files import numbered, write_netcdf
from tests.filetypes.writers import flat

X, Y = np.arange(5) * 2e4 + 3e5, np.arange(4) * -2e4 + 5e5
SPHERE = {"earth_radius": 6371229.0}
LAMBERT = {"grid_mapping_name": "lambert_conformal_conic", "longitude_of_central_meridian": 15.0}
POLAR = {"grid_mapping_name": "polar_stereographic", "latitude_of_projection_origin": -90.0}
ALBERS = {"grid_mapping_name": "albers_conical_equal_area", "latitude_of_projection_origin": 23.0}
MAPPINGS = {
    "lambert": (
        LAMBERT | SPHERE | {"standard_parallel": [30.0, 60.0], "latitude_of_projection_origin": 45},
        "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=45 +lon_0=15 +R=6371229",
    ),
    "lambert with its origin off its one parallel": (
        LAMBERT | {"standard_parallel": 25, "latitude_of_projection_origin": 40.0},
        "+proj=lcc +lat_1=25 +lat_0=40 +lon_0=15 +ellps=WGS84",
    ),
    "numbers as text, and a radius in kilometres": (
        LAMBERT | {"standard_parallel": "50, 50", "earth_radius": "6371.2"},
        "+proj=lcc +lat_1=50 +lat_0=0 +lon_0=15 +R=6371200",
    ),
    "south polar, with an unsigned parallel": (
        POLAR | {"standard_parallel": 71.0, "straight_vertical_longitude_from_pole": 20.0},
        "+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=20 +ellps=WGS84",
    ),
    "polar by scale": (
        POLAR | {"scale_factor_at_projection_origin": 0.9, "longitude_of_projection_origin": 9.0},
        "+proj=stere +lat_0=-90 +k=0.9 +lon_0=9 +ellps=WGS84",
    ),
    "transverse mercator": (
        {
            "grid_mapping_name": "transverse_mercator",
            "longitude_of_central_meridian": np.float32(9),
            "scale_factor_at_central_meridian": np.float32(0.9996),
            "latitude_of_projection_origin": 0,
            "false_easting": 500_000,
        },
        "EPSG:32632",
    ),
    "albers with one parallel": (
        ALBERS | {"standard_parallel": 40.0, "longitude_of_central_meridian": -96.0},
        "+proj=aea +lat_1=40 +lat_2=40 +lat_0=23 +lon_0=-96 +ellps=WGS84",
    ),
    "albers with numbered parallels, and the longitude's other name": (
        ALBERS
        | {"standard_parallel_1": 29.5, "standard_parallel_2": 45.5}
        | {"longitude_of_projection_origin": -96.0},
        "+proj=aea +lat_1=29.5 +lat_2=45.5 +lat_0=23 +lon_0=-96 +ellps=WGS84",
    ),
    "lambert by scale": (
        LAMBERT
        | {"latitude_of_projection_origin": 46.8, "scale_factor_at_projection_origin": 0.99},
        "+proj=lcc +lat_1=46.8 +lat_0=46.8 +k_0=0.99 +lon_0=15 +ellps=WGS84",
    ),
    **{
        f"{name} with the longitude's other name": (
            {"grid_mapping_name": name, "longitude_of_central_meridian": 10.0}
            | {"latitude_of_projection_origin": 52.0, "scale_factor_at_central_meridian": 0.99},
            f"+proj={proj} +lat_0=52 +lon_0=10 +ellps=WGS84",
        )
        for name, proj in [
            ("Lambert_Azimuthal_Equal_Area", "laea"),
            ("azimuthal_equidistant", "aeqd"),
            ("stereographic", "stere +k=0.99"),
        ]
    },
    "transverse mercator with the names of other mappings": (
        {"grid_mapping_name": "transverse_mercator", "longitude_of_projection_origin": 9.0}
        | {"latitude_of_projection_origin": 0.0, "scale_factor_at_projection_origin": 0.9996},
        "+proj=tmerc +lon_0=9 +k=0.9996 +ellps=WGS84",
    ),
    "mercator with a parallel and an idle scale": (
        {"grid_mapping_name": "mercator", "longitude_of_central_meridian": 110.0}
        | {"standard_parallel": 20.0, "scale_factor_at_projection_origin": 1.0},
        "+proj=merc +lat_ts=20 +lon_0=110 +ellps=WGS84",
    ),
    "sinusoidal as GDAL writes it": (
        {"grid_mapping_name": "sinusoidal", "longitude_of_central_meridian": 20.0} | SPHERE,
        "+proj=sinu +lon_0=20 +R=6371229",
    ),
    "stereographic at a pole, with a parallel": (
        {"grid_mapping_name": "stereographic", "latitude_of_projection_origin": 90.0}
        | {"longitude_of_projection_origin": 10.0, "standard_parallel": 60.0},
        "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +ellps=WGS84",
    ),
    "oblique mercator with its skew": (
        {"grid_mapping_name": "oblique_mercator", "azimuth_of_central_line": 53.0}
        | {"latitude_of_projection_origin": 4.0, "longitude_of_projection_origin": 115.0}
        | {"rectified_grid_angle": 50.0, "scale_factor_at_projection_origin": 1.0},
        "+proj=omerc +lat_0=4 +lonc=115 +alpha=53 +gamma=50 +ellps=WGS84",
    ),
    "a UTM zone": (
        {"grid_mapping_name": "universal_transverse_mercator", "utm_zone_number": 33},
        "EPSG:32633",
    ),
    "wkt": ({"crs_wkt": pyproj.CRS(3035).to_wkt()}, "EPSG:3035"),
    "gdal's wkt": ({"spatial_ref": pyproj.CRS(27700).to_wkt("WKT1_GDAL")}, "EPSG:27700"),
    "a code": ({"epsg_code": "EPSG:3413"}, "EPSG:3413"),
    "a bare code": ({"EPSG": 32660}, "EPSG:32660"),
    "a proj string": ({"proj4": "+proj=sinu +R=6371007"}, "+proj=sinu +R=6371007"),
}


def lonlat(definition, x=X, y=Y):
    transformer = pyproj.Transformer.from_crs(definition, 4326, always_xy=True)
    return transformer.transform(*np.meshgrid(x, y))


@pytest.fixture
def opened(tmp_path):
    def write(mapping, x=X, y=Y, units="m", attrs=None, options=None, file_attrs=None, **further):
        variables = {
            "x": ("x", x, {"units": units, "standard_name": "projection_x_coordinate"}),
            "y": ("y", y, {"units": units, "standard_name": "projection_y_coordinate"}),
            "v": ("y x", numbered(4, 5), {"grid_mapping": "map"} if attrs is None else attrs),
            "map": mapping and ((), 0, mapping),
        }
        variables = {name: parts for name, parts in (variables | further).items() if parts}
        path = write_netcdf(tmp_path / "a.nc", variables, file_attrs)
        return open_file(str(path), options or {})

    return write


def check(source, lon, lat, name="v"):
    assert flat(source, name, lon, lat) == list(range(20))
    centres = source.variables[name].layout.centres(np.arange(20))
    assert pyproj.Geod(ellps="WGS84").inv(lon.ravel(), lat.ravel(), *centres)[2].max() < 1


@pytest.mark.parametrize("name", MAPPINGS)
def test_grid_mappings(opened, name):
    mapping, definition = MAPPINGS[name]
    source = opened(mapping)
    assert isinstance(source.layouts[0], Projected)
    assert list(source.parameters) == ["v"]
    check(source, *lonlat(definition))


@pytest.mark.parametrize("false_easting", [500, 500_000])
def test_kilometres(opened, false_easting):
    mapping = MAPPINGS["transverse mercator"][0] | {"false_easting": false_easting}
    check(opened(mapping, X / 1000, Y / 1000, "km"), *lonlat("EPSG:32632"))


def test_an_assumed_attribute_is_named(opened):
    assert opened(MAPPINGS["lambert"][0]).warnings == ()
    (warning,) = opened(LAMBERT | {"standard_parallel": [30.0, 60.0]}).warnings
    assert "lacks latitude_of_projection_origin" in warning


def test_a_mapping_that_is_misnamed_is_used_with_a_warning(opened):
    source = opened({"epsg": 32632}, attrs={"grid_mapping": "Polar Stereographic"})
    assert "no grid mapping 'Polar Stereographic', so 'map' is used" in source.warnings[0]


def test_a_given_crs_outweighs_a_mislabelled_unit(opened):
    x, y = np.arange(5.0), np.arange(50.0, 54)
    source = opened({"epsg": 4326}, x, y, "m", options={"crs": "EPSG:4326"})
    check(source, *np.meshgrid(x, y))
    assert "read in degrees" in source.warnings[0]
    check(opened(None, x, y, "rad", options={"crs": "EPSG:4326"}), *np.meshgrid(x, y))
    for units in "degrees", "km":
        check(opened(None, units=units, options={"crs": "EPSG:32632"}), *lonlat("EPSG:32632"))


def test_feet(opened):
    check(opened({"epsg": 32632}, X / 0.3048, Y / 0.3048, "ft"), *lonlat("EPSG:32632"))
    check(opened({"epsg": 2263}, units="US_survey_foot"), *lonlat("EPSG:2263"))


def test_geostationary_scan_angles(opened):
    height = 35_786_023.0
    mapping = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": height,
        "longitude_of_projection_origin": -75.0,
        "sweep_angle_axis": "x",
    }
    source = opened(mapping, X / height, Y / height, "rad")
    check(source, *lonlat(f"+proj=geos +h={height} +lon_0=-75 +sweep=x +ellps=WGS84"))


@pytest.mark.parametrize("names", [("rlon", "rlat"), ("lon", "lat")])
def test_a_rotated_pole(opened, names):
    mapping = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    mapping["grid_mapping_name"] = "rotated_latitude_longitude"
    x, y = np.arange(358.0, 363), np.arange(4.0)
    axes = {name: (name, v, {"units": "degrees"}) for name, v in zip(names, (x, y), strict=True)}
    values = names[::-1], numbered(4, 5), {"grid_mapping": "map"}
    source = opened(mapping, **axes, v=values)
    # The rotated origin is a quarter turn from the pole, along the pole's meridian.
    assert flat(source, "v", 18, 50.75) == [2]
    check(source, *lonlat("+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +R=6371e3", x, y))


def test_several_mappings(opened):
    source = opened(
        {"epsg_code": "EPSG:32632"},
        attrs={"grid_mapping": "wgs84: lat lon map: x y"},
        wgs84=((), 0, {"grid_mapping_name": "latitude_longitude"}),
        other=((), 0, {"epsg_code": "EPSG:32633"}),
        w=("y x", numbered(4, 5), {"grid_mapping": "other"}),
    )
    check(source, *lonlat("EPSG:32632"))
    check(source, *lonlat("EPSG:32633"), "w")


def test_other_places_for_the_crs(opened):
    places = lonlat("EPSG:32632")
    check(opened(None, attrs={}, file_attrs={"crs": "EPSG:32632"}), *places)
    check(opened(None, attrs={"crs": "EPSG:32632"}), *places)
    check(opened({"crs_wkt": pyproj.CRS(32632).to_wkt()}, attrs={}), *places)
    check(opened({"epsg_code": "EPSG:3413"}, options={"crs": "EPSG:32632"}), *places)


def test_a_crs_and_transform_alone(tmp_path):
    mapping = {"crs_wkt": pyproj.CRS(32632).to_wkt(), "GeoTransform": "290000 2e4 0 510000 0 -2e4"}
    variables = {"v": ("y x", numbered(4, 5), {"grid_mapping": "map"}), "map": ((), 0, mapping)}
    check(open_file(str(write_netcdf(tmp_path / "a.nc", variables)), {}), *lonlat("EPSG:32632"))


@pytest.mark.parametrize(("shift", "layout"), [(0.4, Projected), (0.6, Scattered)])
def test_stored_coordinates_win_when_they_disagree(opened, shift, layout):
    lon, lat = lonlat("EPSG:32632", X + shift * 2e4)
    source = opened({"epsg": 32632}, lon=("y x", lon), lat=("y x", lat))
    assert type(source.layouts[0]) is layout
    assert len(source.warnings) == (layout is Scattered)
    assert flat(source, "v", lon, lat) == list(range(20))


def test_stored_coordinates_serve_when_the_mapping_is_unknown(opened):
    lon, lat = lonlat("EPSG:32632")
    check(opened({"grid_mapping_name": "odd"}, lon=("y x", lon), lat=("y x", lat)), lon, lat)


@pytest.mark.parametrize(
    ("mapping", "reason"),
    [
        (None, "nothing gives the CRS"),
        ({"grid_mapping_name": "odd"}, "'odd', is unknown"),
        ({"grid_mapping_name": "lambert_conformal_conic"}, "incomplete"),
        (ALBERS | {"standard_parallel": 40.0}, "without longitude_of_central_meridian"),
        ({"grid_mapping_name": "orthographic", "longitude_of_projection_origin": 5}, "latitude_of"),
        ({"crs_wkt": "PROJCS[nonsense"}, "not a usable CRS"),
        ({"grid_mapping_name": "latitude_longitude"}, "is a length"),
        ({"proj4": "+proj=utm +zone=32 +nadgrids=../shift.gsb"}, "another file"),
    ],
)
def test_refusals(opened, mapping, reason):
    with pytest.raises(SourceError, match=reason):
        opened(mapping)
