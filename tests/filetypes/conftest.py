import pytest


@pytest.fixture(autouse=True)
def _own_home(home):
    """Indexes are written there."""


@pytest.fixture
def data(tmp_path, db):
    """An empty folder to publish."""
    (tmp_path / "data").mkdir()
    return tmp_path / "data"
