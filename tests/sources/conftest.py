from collections import Counter

import pytest

from catalog.sources.arrays.shared import chunk_cache
from catalog.sources.blobs import FileBlob


@pytest.fixture(autouse=True)
def _own_home(home):
    chunk_cache.clear()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.nc"


@pytest.fixture
def reads(monkeypatch):
    """The bytes read from each file since it was last cleared, by its path."""
    counts, read_many = Counter(), FileBlob.read_many

    def counted(blob, offsets, length):
        data = read_many(blob, offsets, length)
        counts[blob.location] += len(data)
        return data

    monkeypatch.setattr(FileBlob, "read_many", counted)
    return counts
