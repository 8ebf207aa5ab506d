import pytest

from catalog.storage.caches import chunk_cache


@pytest.fixture(autouse=True)
def _own_home(home):
    chunk_cache.clear()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.nc"
