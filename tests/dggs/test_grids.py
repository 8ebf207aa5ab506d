import resource
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import shapely

from dggs import grids
from dggs.grids.h3 import H3
from dggs.grids.outlines import shortened
from dggs.grids.testing import GridContract, places

# Each IVEA grid differs from its ISEA twin only by its projection.
BUILT_IN = [
    pytest.param(name, marks=[pytest.mark.slow] if name.startswith("IVEA") else [])
    for name in grids.registered()
]


class TestBuiltIn(GridContract):
    @pytest.fixture(autouse=True, params=BUILT_IN)
    def _grid(self, request):
        self.grid = grids.registered()[request.param]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ISEA3H", "B4-2-A"),
        ("IVEA3H", "B4-2-A"),
        ("ISEA7H", "C4-D-A"),
        ("IVEA7H", "C4-D-A"),
        ("ISEA9R", "C4-7"),
        ("IVEA9R", "C4-7"),
        ("HEALPix", "C2-0"),
        ("rHEALPix", "N55"),
        ("GNOSISGlobalGrid", "2-1-8"),
    ],
)
def test_known_identifiers(name, expected):
    grid = grids.registered()[name]
    assert grid.identifiers(grid.locate(np.array([[5.0, 45.0]]), 2)) == [expected]


@pytest.mark.parametrize("id", ["H3", "a/b", ""])
def test_register_refuses_a_taken_or_unusable_id(id):
    with pytest.raises(ValueError, match="id"):
        grids.register(type("Other", (H3,), {"id": id})())


def test_sixteen_threads_can_share_all_the_grids():
    def work(task):
        grid, point = task
        [zone] = grid.locate(point[None], 3).tolist()
        below = grid.sub_zones(zone, 2)
        shapes = shapely.to_wkb(grid.outlines(below[:2])).tolist()
        return grid.identifiers(below), grid.sub_zone_centroids(zone, 2).tobytes(), shapes

    tasks = [(grid, point) for point in places(4) for grid in grids.registered().values()]
    with ThreadPoolExecutor(16) as pool:
        assert list(pool.map(work, tasks)) == list(map(work, tasks))


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs Linux's /proc")
def test_dggals_arrays_are_freed():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    grid = grids.registered()["ISEA9R"]
    zone = grid.parse("C4-7")
    size, before = grid.sub_zones(zone, 5).nbytes, resident()
    for _ in range(200):
        grid.sub_zones(zone, 5)
    assert resident() - before < 20 * size


@pytest.mark.parametrize("name", ["H3", "ISEA7H", "rHEALPix"])
@pytest.mark.parametrize("level", [0, 3, 14])
def test_shortened_outlines_keep_their_shape(name, level):
    grid = grids.registered()[name]
    outlines = grid.outlines(np.unique(grid.locate(places(10), level)))
    short = shortened(outlines)
    assert shapely.is_valid(short).all()
    assert (shapely.area(short ^ outlines) < 0.005 * shapely.area(outlines)).all()
    assert len("".join(shapely.to_geojson(short))) < len("".join(shapely.to_geojson(outlines)))
