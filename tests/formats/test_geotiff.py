import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio

from catalog.formats import FORMATS
from catalog.sampling.axes import Axis
from catalog.sampling.crs import Crs
from ogcapi.errors import InvalidParameter, TooLarge
from tests.formats.samples import ABOUT, CASES, ICE, SST, expected, facts, grid, key, whole

GRIDS = ["map", "cube", "polygon", "antimeridian", "ensemble", "mercator", "360_day", "mixed"]


def opened(samples, about=ABOUT):
    return rasterio.MemoryFile(whole(FORMATS["GeoTIFF"].write(samples, about)))


def values(file):
    for band in file.indexes:
        tags, image = file.tags(band), file.read(band, masked=True)
        at = {"t": tags.get("datetime"), "scenario": tags.get("scenario")}
        at |= {name: float(tags[name]) for name in ("z", "member") if name in tags}
        for (row, column), value in np.ndenumerate(image.astype(float).filled(np.nan)):
            yield key(tags["parameter"], *map(float, file.xy(row, column)), at), value


@pytest.mark.parametrize("case", GRIDS)
def test_every_value_is_at_its_place(case):
    with opened(CASES[case][1]) as memory, memory.open() as file:
        assert facts(values(file)) == expected(CASES[case][1])
        assert file.crs.to_epsg() == (3857 if case == "mercator" else 4326)
        assert file.transform.e < 0


def test_bands_are_described():
    with opened(CASES["cube"][1]) as memory, memory.open() as file:
        assert file.descriptions[1] == "sst datetime=2021-03-01T00:00:00Z z=850"
        assert (file.units[1], file.tags(2)["z_unit"]) == ("K", "hPa")
        assert json.loads(file.tags(18)["categories"]) == {"1": "open water", "4": "fast_ice"}
        assert file.tags()["license"] == "CC0-1.0"


@pytest.mark.parametrize(("parameter", "type"), [(SST, "float32"), (ICE, "int32")])
def test_the_type_follows_the_parameter(parameter, type):
    with opened([grid(parameters=[parameter])]) as memory, memory.open() as file:
        assert (file.dtypes, file.descriptions) == ((type,), (parameter.name,))
        assert file.read(1, masked=True).mask.tolist() == [[True, False, False], [False] * 3]


def test_an_image_larger_than_a_block(monkeypatch):
    monkeypatch.setattr("catalog.formats.common.SLAB", 2)
    with opened(CASES["mixed"][1]) as memory, memory.open() as file:
        assert facts(values(file)) == expected(CASES["mixed"][1])


def test_one_row_and_one_cell_have_a_size():
    with opened([grid(y=[50])]) as memory, memory.open() as file:
        assert tuple(file.bounds) == (9.75, 49.75, 11.25, 50.25)
    about = ABOUT._replace(spacing=111_195)
    with opened([grid(x=[10], y=[50])], about) as memory, memory.open() as file:
        assert tuple(file.bounds) == pytest.approx((9.5, 49.5, 10.5, 50.5))


def test_a_projection_with_no_code():
    crs = Crs.from_proj(pyproj.CRS("+proj=lcc +lat_1=33 +lat_2=45 +lon_0=-97 +R=6371229"))
    with opened([grid(crs=crs)]) as memory, memory.open() as file:
        written = pyproj.Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True)
    assert written.transform(-90, 40) == pytest.approx(np.array(crs.from_lonlat(-90, 40)))


@pytest.mark.parametrize(
    ("samples", "advice"),
    [
        (CASES["cells"][1], "resolution-x"),
        ([grid(x=(0, 1, 3))], "resolution-x"),
        ([grid(), replace(grid(), x=np.array([10.25, 10.75, 11.25]))], "resolution-x"),
        (CASES["rotated"][1], "crs=CRS84"),
    ],
)
def test_what_it_cannot_hold_is_refused(samples, advice):
    with pytest.raises(InvalidParameter, match=advice):
        opened(samples)


def test_too_many_bands():
    with pytest.raises(TooLarge, match="10,002 GeoTIFF bands"):
        opened([grid(Axis("member", np.arange(3334)))])
