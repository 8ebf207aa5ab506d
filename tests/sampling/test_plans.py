"""Costs, limits, and running a plan in pieces."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely

from catalog.sampling import cells, lattice
from catalog.sampling.axes import Axis
from catalog.sampling.buffers import Circles, Corridor
from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import Rectilinear
from catalog.sampling.query import UNLIMITED, Resolution
from catalog.sampling.shapes import Area, Box, Lines
from ogcapi.errors import TooLarge
from tests.sampling.asking import GLOBE, ask, levels, one, points, query, times, variable

LAYOUT = Rectilinear(np.arange(0, 360, 10.0), np.arange(80, -81, -10.0))
AXES = Axis("member", np.arange(2)), times(*range(3)), levels(1000, 850, 500, 200)
LINE = points((-20, 0), (35, 42), (170, -60), kind=Lines)
QUERIES = [
    (points((0, 0), (-100, 50), (0, 89)), {}),
    (points((3, 3), (-100, 55)), {"linear": True}),
    (Box(-20, 0, 20, 30), {}),
    (Box(-20, 0, 20, 30), {"resolution": Resolution(7, 3, 5), "linear": True}),
    (Area(shapely.Polygon([(150, 0), (220, 0), (180, 50)])), {}),
    (Circles(points((0, 70)), 3e6), {}),
    (LINE, {}),
    (replace(LINE, z=np.array([1000.0, 600, 200])), {}),
    (Corridor(LINE, 2e6), {}),
    (Corridor(replace(LINE, z=np.array([1000.0, 600, 200])), 2e6, 400), {}),
]


@pytest.fixture
def source():
    return GridSource([variable(LAYOUT, *AXES, name=name) for name in "uv"])


@pytest.mark.parametrize(("shape", "keywords"), QUERIES)
def test_the_cost_is_exact_and_counted_before_reading(source, shape, keywords):
    size = one(source, shape, **keywords).size
    for own in source.variables.values():
        own.array.read = None
    plan = source.plan(query(source, shape, limits=UNLIMITED._replace(returned=size), **keywords))
    assert plan.cost.returned == size
    for field, count in plan.cost._asdict().items():
        limits = UNLIMITED._replace(**{field: count - 1})
        with pytest.raises(TooLarge, match=f"the limit is {count - 1:,}. Ask for"):
            source.plan(query(source, shape, limits=limits, **keywords))


@pytest.mark.parametrize("most", [1, 300, 10**6])
@pytest.mark.parametrize(("shape", "keywords"), QUERIES)
def test_pickled_pieces_give_the_whole_answer_in_order(source, shape, keywords, most):
    plan = source.plan(query(source, shape, **keywords))
    pieces = [pickle.loads(pickle.dumps(piece)).run(source)[0] for piece in plan.split(most)]
    joined = np.concatenate([piece.values["v"].ravel() for piece in pieces])
    np.testing.assert_array_equal(joined, plan.run(source)[0].values["v"].ravel())
    assert (len(pieces) == 1) == (plan.cost.returned <= most)


@pytest.mark.parametrize(("shape", "keywords"), QUERIES)
def test_tiles_and_blocks_do_not_change_the_answer(source, shape, keywords, monkeypatch):
    whole = one(source, shape, **keywords).values
    monkeypatch.setattr(cells, "TILE", 9)
    monkeypatch.setattr(cells, "BLOCK", 20)
    monkeypatch.setattr(lattice, "BAND", 15)
    source.variables["u"].array.chunks = (2, 2, 3, 5, 7)
    np.testing.assert_equal(one(source, shape, **keywords).values, whole)


def test_picks_serve_variables_with_different_axes():
    picks = cells.Picks(np.array([40, -1, 3]))
    np.testing.assert_equal(picks.read(variable(LAYOUT), []), [40, np.nan, 3])
    layered = variable(LAYOUT, AXES[0])
    np.testing.assert_equal(picks.read(layered, layered.axes)[1], [652, np.nan, 615])


@pytest.mark.parametrize(
    ("shape", "keywords"),
    [
        (GLOBE, {}),
        (Circles(points((0, 0)), 2e7), {}),
        (Area(shapely.box(-170, -80, 170, 80)), {}),
        (Corridor(LINE, 1e6), {}),
        (Box(0, 0, 1, 1), {"resolution": Resolution(10_000, 10_000)}),
        (Corridor(LINE, 1e6), {"resolution": Resolution(3_000, 3_000)}),
    ],
)
def test_a_huge_request_on_a_huge_grid_is_refused_without_building_it(shape, keywords):
    layout = Rectilinear(np.arange(0, 360, 0.005), np.arange(-90, 90, 0.005))
    source = GridSource([replace(variable(LAYOUT), layout=layout)])
    with pytest.raises(TooLarge):
        ask(source, shape, limits=UNLIMITED._replace(returned=10**7), **keywords)
