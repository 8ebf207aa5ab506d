"""A Zarr shard that is rewritten while its index is cached."""

import numpy as np
import pytest
import zarr

from tests.files import numbered
from tests.sampling.asking import points, values_of
from tests.sources.files import opened, row, write_zarr


@pytest.mark.parametrize("dropped", [1, 3])
def test_a_rewritten_shard_is_not_read_with_its_old_index(web, folder, configure, dropped):
    configure(REMOTE_RECHECK_SECONDS=10**9)
    storage = {"chunks": (1, 1), "shards": (1, 40), "compressors": None, "fill_value": np.nan}
    store = write_zarr(folder / "a.zarr", row(numbered(40), {}, storage))
    with pytest.warns(UserWarning, match="Consolidated"):
        zarr.consolidate_metadata(store)
    source = opened(web.put(store))
    assert values_of(source, points((0, 0))) == [0]
    # Without its first chunks, every other chunk of the shard moves.
    values = numbered(1, 40) + 100
    values[0, :dropped] = np.nan
    zarr.open_array(store / "v")[...] = values
    assert values_of(source, points((20, 0))) == [120]
