import numpy as np
import pytest

from dggs import grids
from dggs.grids.h3 import H3
from dggs.grids.testing import GridContract


class TestBuiltIn(GridContract):
    @pytest.fixture(autouse=True, params=list(grids.registered()))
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
