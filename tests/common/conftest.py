import pytest

from tests.files import write_grid


@pytest.fixture
def grid(publish, tmp_path):
    """The collection `grid`."""
    write_grid(tmp_path / "grid.nc", level=[850, 500])
    return publish(tmp_path / "grid.nc").collection
