import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from catalog.sampling.bounds import Bounds


@given(st.lists(st.floats(-540, 540) | st.integers(-3600, 3600).map(lambda n: n / 10), min_size=1))
@example([-0.3])
@example([-96.38765432104])
@example([179.9, -179.9])
def test_the_box_around_points_holds_them_and_is_the_narrowest(longitudes):
    lon, lat = np.array(longitudes), np.zeros(len(longitudes))
    box = Bounds.around(lon, lat, lon, lat)
    assert box.contains(lon, lat).all() and box.west <= box.east
    narrowest = min(((lon - west + 1e-7) % 360).max() for west in lon)
    assert box.east - box.west == pytest.approx(narrowest, abs=1e-6)


@pytest.mark.parametrize(
    ("boxes", "expected"),
    [
        ([(170, 0, -170, 1), (-175, 5, -100, 6)], [170, 0, -100, 6]),
        ([(0, 0, 200, 1), (190, 0, 365, 1)], [-180, 0, 180, 1]),
        ([(350, -95, 360, 0)], [-10, -90, 0, 0]),
    ],
)
def test_unions(boxes, expected):
    assert Bounds.union(Bounds.of(*box) for box in boxes).bbox == expected
