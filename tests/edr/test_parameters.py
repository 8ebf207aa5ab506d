"""The grammar and meaning of the parameters that the queries share."""

import re
from itertools import product

import numpy as np
import pyproj
import pytest

from catalog.models import Collection
from tests.edr.data import HOURS, LEVELS, NOON, ONE_MAP, QUERIES, cells, places, right, temp

HERE = QUERIES["position"]
MERCATOR = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)


@pytest.mark.parametrize(
    ("z", "levels"),
    [
        ("850", [850]),
        ("8.5e2", [850]),
        ("500,1000", [1000, 500]),
        ("500/850", [850, 500]),
        ("850/500", [850, 500]),
        ("../850", [850, 500]),
        ("850/..", [1000, 850]),
        ("R2/850/150", [1000, 850]),
        ("R3/1000/-250", [1000, 500]),
        ("400/600,1000", [1000, 500]),
        ("", LEVELS),
    ],
)
def test_z(edr, z, levels):
    found = right(edr.cells("world/position", HERE, datetime=NOON, z=z))
    assert [cell.z for cell in found] == list(levels)


@pytest.mark.parametrize(
    ("datetime", "hours"),
    [
        (NOON, [12]),
        ("2020-01-01T12:00:00", [12]),
        ("2020-01-01t12:00:00.000z", [12]),
        ("2020-01-01T14:00:00+02:00", [12]),
        ("2020-01-01T14:00:00 02:00", [12]),
        ("2019-12-31T19:00:00-05:00", [0]),
        ("2020-01-01", HOURS),
        (f"2020-01-01T06:00:00Z/{NOON}", [6, 12]),
        (f"{NOON}/2020-01-01", [12, 18]),
        (f"../{NOON}", [0, 6, 12]),
        (f"/{NOON}", [0, 6, 12]),
        (f"{NOON}/..", [12, 18]),
        (f"{NOON}/null", [12, 18]),
        (f"{NOON},2020-01-01T00:00:00Z", [0, 12]),
        ("R2/2020-01-01T06:00:00Z/PT12H", [6, 18]),
    ],
)
def test_datetime(edr, datetime, hours):
    found = right(edr.cells("world/position", HERE, z=850, datetime=datetime))
    assert [cell.hour for cell in found] == list(hours)


@pytest.mark.parametrize("asked", [{"z": 849}, {"z": "0/10"}, {"datetime": "2020-01-01T01:00:00Z"}])
def test_a_selection_of_nothing_is_204_but_does_not_touch_what_lacks_the_axis(edr, asked):
    assert edr.get("world/position", HERE, asked, parameter_name="temp").status_code == 204
    assert set(edr.json("world/position", HERE, asked)["ranges"]) == {"height", "cover"}


def test_parameter_name(edr):
    def names(text):
        return set(edr.json("world/position", HERE, parameter_name=text)["parameters"])

    assert names(None) == {"temp", "height", "cover"}
    assert names("cover,temp") == {"temp", "cover"}
    assert names("temp,unknown") == {"temp"}


def test_a_hidden_parameter_is_in_no_answer(edr):
    Collection.objects.get().parameters.filter(name="height").update(hidden=True)
    assert set(edr.json("world/position", HERE)["parameters"]) == {"temp", "cover"}
    assert "'height' is not one of" in edr.refusal("world/position", HERE, parameter_name="height")


@pytest.mark.parametrize(
    ("asked", "values"),
    [
        ({"member": 2, "scenario": "high", "dim-limit": 7}, [210]),
        ({"member": "0,2", "scenario": "low", "dim-limit": 8}, [1, 201]),
        ({"member": "1/2", "scenario": "low", "dim-limit": 8}, [101, 201]),
        ({"member": "R2/0/1", "scenario": "high,low", "dim-limit": 8}, [1, 11, 101, 111]),
        ({"member": 1}, [100, 101, 110, 111]),
    ],
)
def test_custom_dimensions(serve, asked, values):
    edr = serve("ensemble")
    assert [cell.value for cell in edr.cells("ensemble/position", HERE, asked)] == values
    custom = edr.json("ensemble")["extent"]["custom"]
    assert [axis["id"] for axis in custom] == ["member", "scenario", "dim-limit"]


@pytest.mark.parametrize(
    "crs",
    ["CRS84", "CRS:84", "OGC:CRS84", "http://www.opengis.net/def/crs/OGC/1.3/CRS84", "EPSG:4326"],
)
def test_every_spelling_of_crs84_is_longitude_first(edr, crs):
    assert places(edr.cells("world/position", HERE, ONE_MAP, crs=crs)) == [(10, 50)]


def in_degrees(found, transformer=MERCATOR):
    lonlat = (transformer.transform(*cell[:2], direction="INVERSE") for cell in found)
    return [
        c._replace(x=round(x, 9), y=round(y, 9)) for c, (x, y) in zip(found, lonlat, strict=True)
    ]


@pytest.mark.parametrize("query", QUERIES)
def test_crs_applies_to_the_geometry_and_to_the_answer(edr, query):
    def project(pair):
        x, y = MERCATOR.transform(float(pair[1]), float(pair[3]))
        return f"{x!r}{pair[2]}{y!r}"

    # No centre is near an edge, which is straight in one system and curved in the other.
    asked = QUERIES[query] | (
        {"coords": "POLYGON((4 44,18 44,4 58,4 44))"} if query == "area" else {}
    )
    shape = {name: text for name, text in asked.items() if name in ("coords", "bbox")}
    shape = {name: re.sub(r"(\d+)([ ,])(\d+)", project, text) for name, text in shape.items()}
    document = edr.json(f"world/{query}", asked, shape, ONE_MAP, crs="EPSG:3857")
    assert document["domain"]["referencing"][0]["system"]["id"].endswith("/EPSG/0/3857")
    assert places(in_degrees(cells(document))) == places(
        edr.cells(f"world/{query}", asked, ONE_MAP)
    )


def test_the_native_crs_or_a_resolution_makes_a_grid(serve):
    edr = serve("projected")
    native = edr.json("projected")["crs"][-1]
    document = edr.json("projected/cube", bbox="4e6,3e6,4.1e6,3.05e6", crs=native, datetime=NOON)
    assert document["domain"]["axes"]["x"]["values"] == [4e6, 4.05e6, 4.1e6]
    transformer = pyproj.Transformer.from_crs(4326, 3035, always_xy=True)
    assert len(right(in_degrees(cells(document), transformer))) == 6
    for rest, domain_type in [({}, "MultiPointSeries"), ({"resolution-x": 4}, "Grid")]:
        assert (
            edr.json("projected/cube", QUERIES["cube"], rest)["domain"]["domainType"] == domain_type
        )


def test_a_curator_adds_a_crs(edr):
    asked = ONE_MAP | {"coords": "POINT(500000 5540000)", "crs": "EPSG:32632"}
    assert "is not one of CRS84, EPSG:3857" in edr.refusal("world/position", asked)
    Collection.objects.update(crs=["EPSG:32632"])
    assert [cell.value for cell in edr.cells("world/position", asked)] == [temp(10, 50)]


def test_resolution_counts_points_with_both_ends(edr):
    asked = {"bbox": "10,40,20,50", "datetime": NOON, "method": "linear", "parameter-name": "temp"}
    found = edr.cells(
        "world/cube", asked, z="500/1000", resolution_x=5, resolution_y=2, resolution_z=3
    )
    wanted = product([500, 750, 1000], [40, 50], [10, 12.5, 15, 17.5, 20])
    assert [(cell.z, cell.y, cell.x) for cell in right(found)] == list(wanted)


def test_resolution_0_is_the_datas_own(edr):
    asked = ONE_MAP | {"bbox": "9,39,21,51"}
    native = edr.cells("world/cube", asked)
    assert edr.cells("world/cube", asked, resolution_x=0, resolution_y=0, resolution_z=0) == native
    axes = edr.json("world/cube", asked, resolution_x=2, resolution_y=0)["domain"]["axes"]
    assert (axes["x"]["values"], axes["y"]["values"]) == ([9, 21], [40, 45, 50])


def test_a_resampled_area_is_null_outside_its_polygon(edr):
    asked = {"coords": "POLYGON((10 0,14 0,10 4,10 0))", "resolution-x": 3, "resolution-y": 3}
    found = edr.cells("world/area", asked, ONE_MAP, method="linear")
    assert len(found) == 9
    assert places(found) == [(10, 0), (10, 2), (10, 4), (12, 0), (12, 2), (14, 0)]


def test_a_corridors_resolution_runs_across_and_along_it(edr):
    asked = {"coords": "LINESTRING(10 0,20 0)", "corridor-width": 200, "width-units": "km"}
    found = edr.cells(
        "world/corridor", asked, ONE_MAP, resolution_x=3, resolution_y=5, method="linear"
    )
    side = pyproj.Geod(ellps="WGS84").fwd(10, 0, 0, 100_000)[1]
    wanted = sorted(product([10, 12.5, 15, 17.5, 20], [-side, 0, side]))
    np.testing.assert_allclose(sorted(np.round(places(found), 6).tolist()), wanted, atol=1e-6)


def test_linear_interpolates_and_reports_the_asked_point(edr):
    found = edr.cells("world/position", ONE_MAP, coords="POINT(11.25 -33.5)", method="linear")
    assert places(found) == [(11.25, -33.5)]
    (seam,) = edr.cells("world/position", ONE_MAP, coords="POINT(-1 0)", method="linear")
    assert seam.value == pytest.approx(0.2 * temp(355, 0) + 0.8 * temp(0, 0))


def test_linear_never_blends_categories_or_invents_a_value(edr):
    coords = "MULTIPOINT(12 -62,13 -67)"
    document = edr.json(
        "world/position", coords=coords, method="linear", parameter_name="height,cover"
    )
    assert [cell.value for cell in cells(document, "cover")] == [1, 5]
    assert [cell.value for cell in cells(document, "height")] == [-600, None]


def test_limit_is_accepted_on_data(edr):
    assert len(edr.cells("world/position", HERE, limit=1)) == len(HOURS) * len(LEVELS)
