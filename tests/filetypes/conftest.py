import pytest


@pytest.fixture(autouse=True)
def _own_home(home):
    """Indexes are written there."""
