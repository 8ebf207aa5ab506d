"""Which cells each query gives."""

from itertools import product

import numpy as np
import pyproj
import pytest

from tests.edr.data import (
    HOURS,
    LAT,
    LEVELS,
    LON,
    NOON,
    ONE_MAP,
    QUERIES,
    cells,
    places,
    right,
    seconds,
    temp,
)

GEOD = pyproj.Geod(ellps="WGS84")


def wrapped(found):
    return sorted((x % 360, y) for x, y in places(found))


def within(metres, lon, lat):
    """By brute force, the cells that are so near to any of some points."""
    x, y = (values.ravel() for values in np.meshgrid(LON, LAT))
    near = np.zeros(len(x), bool)
    for a, b in zip(lon, lat, strict=True):
        near |= GEOD.inv(x, y, np.full(len(x), a), np.full(len(x), b))[2] <= metres
    return sorted(zip(x[near], y[near], strict=True))


@pytest.mark.portable
def test_position_gives_the_nearest_cell_at_every_time_and_level(edr):
    found = right(edr.cells("world/position", coords="POINT(-71.3 42.4)"))
    assert [cell[:4] for cell in found] == list(product([-70], [40], HOURS, LEVELS))


def test_several_points_keep_their_order_and_repeats(edr):
    for coords in "MULTIPOINT((179 1),(-11 -88),(179 1))", "multipoint (179 1, -1.1e1 -88, 179 1)":
        found = right(edr.cells("world/position", ONE_MAP, coords=coords))
        assert [cell[:2] for cell in found] == [(-180, 0), (-10, -90), (-180, 0)]


def test_a_point_may_carry_its_level_unless_z_is_given(edr):
    asked = {"coords": "MULTIPOINT Z(10 50 1000,20 50 510)", "datetime": NOON}
    assert [cell.z for cell in right(edr.cells("world/position", asked))] == [1000, 500]
    assert [cell.z for cell in right(edr.cells("world/position", asked, z=850))] == [850, 850]


def test_off_the_data_is_204_and_a_gap_is_null(serve):
    edr = serve("world", "ensemble")
    response = edr.get("ensemble/position", coords="POINT(100 0)")
    assert (response.status_code, response.content) == (204, b"")
    some = edr.cells(
        "ensemble/position", coords="MULTIPOINT(100 0,10 50)", member=1, scenario="low"
    )
    assert [cell.value for cell in some] == [None, None, 100, 101]
    gap = edr.json("world/position", coords="POINT(0 -80)", parameter_name="height")
    assert gap["ranges"]["height"]["values"] == [None]


@pytest.mark.parametrize(
    "centres", [[(11, 52)], [(179, -16)], [(20, 88)], [(-100, -89)], [(0, 0), (4, 1), (100, 30)]]
)
def test_radius_is_geodesic(edr, centres):
    coords = f"MULTIPOINT({','.join(f'{x} {y}' for x, y in centres)})"
    found = edr.cells("world/radius", ONE_MAP, coords=coords, within=900, within_units="km")
    assert wrapped(found) == within(900_000, *zip(*centres, strict=True))


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("m", 1), ("KM", 1e3), ("miles", 1609.344), ("mi", 1609.344), ("nmi", 1852), ("ft", 0.3048)],
)
def test_distance_units(edr, unit, metres):
    reach = GEOD.inv(0, 0, 0, 5)[2] / metres
    asked = ONE_MAP | {"coords": "POINT(0 0)", "within-units": unit}
    assert places(edr.cells("world/radius", asked, within=reach * 0.9999)) == [(0, 0)]
    assert places(edr.cells("world/radius", asked, within=reach * 1.0001)) == [
        (0, -5),
        (0, 0),
        (0, 5),
    ]


@pytest.mark.parametrize(
    ("coords", "wanted"),
    [
        ("POLYGON((0 0,10 0,0 10,0 0))", [(0, 0), (0, 5), (0, 10), (5, 0), (5, 5), (10, 0)]),
        ("POLYGON((-6 -1,6 -1,6 1,-6 1,-6 -1),(-1 -.5,1 -.5,0 .5,-1 -.5))", [(-5, 0), (5, 0)]),
        ("POLYGON((174 -1,186 -1,186 1,174 1,174 -1))", [(175, 0), (180, 0), (185, 0)]),
        ("POLYGON((11 51,12 51,12 52,11 51))", [(10, 50)]),
        (
            "MULTIPOLYGON(((-1 -1,6 -1,6 1,-1 1,-1 -1)),((4 -1,11 -1,11 1,4 1,4 -1)))",
            [(0, 0), (5, 0), (10, 0)],
        ),
        (
            "MULTIPOLYGON(((174 -1,180 -1,180 1,174 1,174 -1)),"
            "((-180 -1,-174 -1,-174 1,-180 1,-180 -1)))",
            [(175, 0), (180, 0), (185, 0)],
        ),
        (
            "POLYGON((-180 87,180 87,180 90,-180 90,-180 87))",
            [(x, 90) for x in range(-180, 180, 5)],
        ),
    ],
    ids=["edges", "hole", "antimeridian", "tiny", "overlapping", "cut", "pole"],
)
def test_area_gives_each_centre_inside_once(edr, coords, wanted):
    assert places(edr.cells("world/area", ONE_MAP, coords=coords)) == wanted


@pytest.mark.parametrize(
    ("bbox", "x"),
    [
        ("-6,44,6,51", [-5, 0, 5]),
        ("174,44,-174,51", [175, 180, 185]),
        ("-180,44,180,51", list(range(-180, 180, 5))),
        ("0,44,360,51", list(range(-180, 180, 5))),
    ],
)
def test_cube_has_each_column_once_and_in_order(edr, bbox, x):
    found = right(edr.cells("world/cube", ONE_MAP, bbox=bbox))
    assert [(cell.y, cell.x) for cell in found] == list(product([45, 50], x))


def test_six_numbers_give_the_levels_unless_z_does(edr):
    asked = {"bbox": "9,49,900,11,51,400", "datetime": NOON}
    assert [cell.z for cell in right(edr.cells("world/cube", asked))] == [850, 500]
    assert [cell.z for cell in right(edr.cells("world/cube", asked, z=1000))] == [1000]


@pytest.mark.parametrize(
    ("coords", "rest", "wanted"),
    [
        ("LINESTRING(170 0,-170 5)", {"z": 850, "datetime": NOON}, [(12, 850), (12, 850)]),
        ("LINESTRINGZ(170 0 1000,-170 5 520)", {"datetime": NOON}, [(12, 1000), (12, 500)]),
        (
            f"LINESTRING M (170 0 {seconds(1)},-170 5 {seconds(16)})",
            {"z": 500},
            [(0, 500), (18, 500)],
        ),
        (
            f"LINESTRINGZM(170 0 900 {seconds(5)},-170 5 990 {seconds(13)})",
            {},
            [(6, 850), (12, 1000)],
        ),
    ],
    ids=["2D", "Z", "M", "ZM"],
)
def test_trajectory_has_a_value_at_each_vertex(edr, coords, rest, wanted):
    document = edr.json("world/trajectory", rest, coords=coords, parameter_name="temp")
    assert document["domain"]["domainType"] == "Trajectory"
    assert [cell[:4] for cell in right(cells(document))] == [
        (170, 0, *wanted[0]),
        (-170, 5, *wanted[1]),
    ]


def test_several_lines_are_a_coverage_each(edr):
    coords = "MULTILINESTRING((0 0,6 6),(20 85,200 90,21 84))"
    first, second = map(cells, edr.json("world/trajectory", ONE_MAP, coords=coords)["coverages"])
    assert [cell.value for cell in first] == [temp(0, 0), temp(5, 5)]
    assert [cell.value for cell in second] == [temp(20, 85), temp(200, 90), temp(20, 85)]


@pytest.mark.parametrize(
    ("coords", "line"),
    [
        ("LINESTRING(3 41,23 52)", (np.linspace(3, 23, 200), np.linspace(41, 52, 200))),
        ("LINESTRING(171 3,-171 -8)", (np.linspace(171, 189, 200), np.linspace(3, -8, 200))),
        ("LINESTRING(0 87,90 87)", (np.linspace(0, 90, 200), np.full(200, 87))),
    ],
)
def test_corridor_reaches_half_its_width(edr, coords, line):
    found = edr.cells(
        "world/corridor", ONE_MAP, coords=coords, corridor_width=1500, width_units="km"
    )
    assert wrapped(found) == within(750_000, *line)


def test_a_thin_corridor_gives_the_cells_that_it_crosses(edr):
    coords = "MULTILINESTRING((1 1,14 1),(41 1,41 6))"
    found = edr.cells("world/corridor", ONE_MAP, coords=coords, corridor_width=2, width_units="m")
    assert places(found) == [(0, 0), (5, 0), (10, 0), (15, 0), (40, 0), (40, 5)]


@pytest.mark.parametrize(
    ("height", "unit", "levels"),
    [(None, None, {850}), (299, "hPa", {850}), (300, "hPa", {850, 1000}), (7e4, "Pa", {*LEVELS})],
)
def test_corridor_reaches_half_its_height(edr, height, unit, levels):
    asked = {"corridor-width": 1, "width-units": "km", "datetime": NOON}
    asked |= {"corridor-height": height, "height-units": unit}
    for line in (
        {"coords": "LINESTRING Z(0 0 850,5 0 850)"},
        {"coords": "LINESTRING(0 0,5 0)", "z": 850},
    ):
        found = right(edr.cells("world/corridor", asked, line))
        assert sorted((cell.x, cell.z) for cell in found) == sorted(product([0, 5], levels))


def test_a_corridors_cells_take_the_time_of_the_line_beside_them(edr):
    coords = f"LINESTRING M(0 0 {seconds(0)},15 0 {seconds(18)})"
    found = edr.cells("world/corridor", coords=coords, z=850, corridor_width=1200, width_units="km")
    assert sorted(cell[:3] for cell in right(found)) == [
        (x, y, hour)
        for x, hour in zip([-5, 0, 5, 10, 15, 20], [0, *HOURS, 18], strict=True)
        for y in ([0] if x in (-5, 20) else [-5, 0, 5])
    ]


@pytest.mark.parametrize("collection", ["projected", "curved"])
@pytest.mark.parametrize("query", [name for name in QUERIES if name != "trajectory"])
def test_other_layouts_give_each_value_at_its_own_place(serve, collection, query):
    found = serve(collection).cells(f"{collection}/{query}", QUERIES[query], datetime=NOON)
    assert len(set(places(found))) == len(found)
    assert min(abs(cell.x - 10) + abs(cell.y - 50) for cell in found) < 1


@pytest.mark.parametrize("query", QUERIES)
def test_a_query_on_a_file_costs_two_sql_queries(edr, django_assert_max_num_queries, query):
    edr.body(f"world/{query}", QUERIES[query])
    # A location is one more row to find.
    with django_assert_max_num_queries(2 + query.startswith("locations")):
        edr.body(f"world/{query}", QUERIES[query])


def test_a_query_that_is_not_offered_is_named_before_its_parameters(edr):
    assert "data_queries" in edr.refusal("world/section", coords="junk", status=404)
