import numpy as np
import pytest

from tests.files import write_grid
from tests.maps.pictures import speckled

LON, LAT = np.arange(0, 360, 10.0) + 1.3, np.arange(85, -86, -10.0)


@pytest.fixture
def world(publish, tmp_path):
    """The values of the collection `world`, by time, level, row and column."""
    values = speckled(4, 2, len(LAT), len(LON))
    values[..., 5, 7] = np.nan
    write_grid(tmp_path / "world.nc", LON, LAT, level=[850, 500], values=values)
    publish(tmp_path / "world.nc")
    return values


@pytest.fixture
def field(publish, tmp_path):
    """Publishes one parameter on the world's cells, and returns its collection."""

    def make(values, name="temp", identifier="field", time=None, level=None, **attrs):
        path = tmp_path / f"{identifier}.nc"
        write_grid(path, LON, LAT, time, level, np.float32(values), name, attrs)
        return publish(path).collection

    return make
