"""Every value of a GRIB field is found at its true place."""

import numpy as np
import pyproj
import pytest

from catalog.sampling.bounds import WORLD
from catalog.sources.kinds import open_file
from ogcapi.errors import SourceError
from tests.filetypes.writers import REGULAR, at, decoded, flat, message, write_grib

PLANE = {
    "Ni": 5,
    "Nj": 4,
    "latitudeOfFirstGridPointInDegrees": 40,
    "longitudeOfFirstGridPointInDegrees": 250,
    "jScansPositively": 1,
}
STEPS = {"DxInMetres": 100_000, "DyInMetres": 80_000}
LAMBERT = {"gridType": "lambert", **PLANE, **STEPS, "LoVInDegrees": 265, "LaDInDegrees": 25}
LAMBERT |= {"Latin1InDegrees": 25, "Latin2InDegrees": 25, "shapeOfTheEarth": 6}
POLAR = {"gridType": "polar_stereographic", **PLANE, **STEPS, "shapeOfTheEarth": 6}
POLAR |= {"orientationOfTheGridInDegrees": 255, "LaDInDegrees": 60}
SOUTH = {"latitudeOfFirstGridPointInDegrees": -60, "projectionCentreFlag": 128, "LaDInDegrees": -60}
ROTATED = {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
MERCATOR = {"gridType": "mercator", **PLANE, "DiInMetres": 1e5, "DjInMetres": 8e4}
MERCATOR |= {"LaDInDegrees": 20, "longitudeOfFirstGridPointInDegrees": 178}
EQUAL_AREA = {"gridType": "lambert_azimuthal_equal_area", **PLANE, **STEPS}
EQUAL_AREA |= {"standardParallelInDegrees": 45, "centralLongitudeInDegrees": 255}
GRIDS = {
    "regular": ("regular_ll_sfc_grib2", REGULAR),
    "regular, edition 1": ("regular_ll_sfc_grib1", REGULAR),
    "gaussian": ("regular_gg_sfc_grib2", {}),
    "gaussian, edition 1": ("regular_gg_sfc_grib1", {}),
    "reduced": ("reduced_gg_pl_32_grib2", {}),
    "reduced, edition 1": ("reduced_gg_pl_32_grib1", {}),
    "reduced and rotated": ("reduced_rotated_gg_pl_32_grib2", ROTATED),
    "rotated": ("rotated_ll_sfc_grib2", REGULAR | ROTATED),
    "rotated, edition 1": ("rotated_ll_sfc_grib1", REGULAR | ROTATED),
    "lambert": ("GRIB2", LAMBERT),
    "lambert, secant": ("GRIB2", LAMBERT | {"Latin2InDegrees": 50, "shapeOfTheEarth": 5}),
    "lambert, edition 1": ("GRIB1", {k: v for k, v in LAMBERT.items() if k[:3] not in "LaD sha"}),
    "polar": ("GRIB2", POLAR),
    "polar, edition 1": ("GRIB1", {k: v for k, v in POLAR.items() if k[:3] not in "LaD sha"}),
    "south polar": ("GRIB2", POLAR | SOUTH),
    "mercator over the antimeridian": ("GRIB2", MERCATOR),
    "equal area": ("GRIB2", EQUAL_AREA),
}


def opened(tmp_path, *messages):
    source = open_file(write_grib(tmp_path / "a.grib", *messages), {})
    return source, next(iter(source.variables))


@pytest.mark.parametrize("name", GRIDS)
def test_values_are_where_eccodes_lists_them(tmp_path, name):
    data = message(0, *GRIDS[name])
    source, parameter = opened(tmp_path, data)
    lon, lat, values = decoded(data)
    assert at(source, parameter, lon, lat).ravel() == pytest.approx(values)
    layout = source.layouts[0]
    centres = layout.centres(layout.locate(lon, lat))
    assert pyproj.Geod(ellps="WGS84").inv(lon, lat, *centres)[2].max() < 100
    assert (source.bounds == WORLD) == ("gaussian" in name or "reduced" in name)


@pytest.mark.parametrize("mode", range(16))
@pytest.mark.parametrize("kind", ["regular", "lambert"])
def test_every_scanning_order(tmp_path, kind, mode):
    """The same map, stored as each flag of the WMO's table 3.4 says."""
    sample, grid = GRIDS[kind]
    lon, lat, values = (a.reshape(4, 5) for a in decoded(message(0, sample, grid)))
    westward, northward, by_column, alternating = (bool(mode & bit) for bit in (8, 4, 2, 1))
    down = 1 if northward == (lat[0, 0] < lat[-1, 0]) else -1
    x, y, stored = (a[::down, :: -1 if westward else 1] for a in (lon, lat, values))
    stored = (stored.T if by_column else stored).copy()
    if alternating:
        stored[1::2] = stored[1::2, ::-1].copy()
    keys = {"scanningMode": mode << 4}
    for which, i in [("First", 0), ("Last", -1)][: 2 if kind == "regular" else 1]:
        keys[f"longitudeOf{which}GridPointInDegrees"] = x[i, i] % 360
        keys[f"latitudeOf{which}GridPointInDegrees"] = y[i, i]
    source, name = opened(tmp_path, message(stored, sample, grid | keys))
    assert flat(source, name, lon, lat) == values.ravel().tolist()


def test_a_column_repeated_at_360(tmp_path):
    ends = {"longitudeOfFirstGridPointInDegrees": 0, "longitudeOfLastGridPointInDegrees": 360}
    grid = REGULAR | ends | {"iDirectionIncrementInDegrees": 90}
    source, name = opened(tmp_path, message(grid=grid))
    assert flat(source, name, [0, 90, -180, -90], [60] * 4) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "packing", ["simple", "jpeg", "ccsds", "complex", "ieee", "complex_spatial_differencing"]
)
def test_bitmaps_in_each_packing(tmp_path, packing):
    values = np.arange(20.0) + 9990
    values[6] = np.nan
    source, name = opened(tmp_path, message(values, packingType=f"grid_{packing}"))
    # 9999 is what ecCodes puts in gaps by default.
    assert flat(source, name, [-10, 0, 30], [50] * 3) == [9995, None, 9999]


@pytest.mark.parametrize("packing", ["png", "jpeg", "complex", "complex_spatial_differencing"])
def test_larger_fields_and_constant_ones(tmp_path, packing):
    grid = {
        "Ni": 41,
        "Nj": 31,
        "iDirectionIncrementInDegrees": 1,
        "jDirectionIncrementInDegrees": 1,
    }
    for values in np.arange(41 * 31) ** 2 // 999 % 200.0, np.full(41 * 31, 7.0):
        data = message(values, grid=REGULAR | grid, packingType=f"grid_{packing}")
        source, name = opened(tmp_path, data)
        assert flat(source, name, *decoded(data)[:2]) == values.tolist()


def test_spherical_harmonics_are_refused_or_named(tmp_path):
    spectral = message(sample="sh_ml_grib2", grid={}, shortName="vo")
    with pytest.raises(SourceError, match="spherical harmonics"):
        opened(tmp_path, spectral)
    source, _ = opened(tmp_path, spectral, message(shortName="2t"))
    assert list(source.parameters) == ["t2m"]
    assert "'vo' was left out" in source.warnings[0]
