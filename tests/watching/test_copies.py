"""With --optimize the copy follows each change, and only what is new is copied."""

import numpy as np
import pytest

from catalog.models import Instance
from catalog.publishing import refresh
from catalog.publishing.optimizing import state
from catalog.publishing.readers import open_instance
from catalog.storage.copies import shards
from tests.files import write_grid
from tests.watching.files import write_run


@pytest.fixture
def written(monkeypatch):
    """The bytes that have gone into shards since it was last cleared, before compression."""
    sizes, codec = [], shards.CODEC

    class Counting:
        def encode(self, chunk):
            sizes.append(chunk.nbytes)
            return codec.encode(chunk)

    monkeypatch.setattr(shards, "CODEC", Counting())
    return sizes


def copied(name):
    instance = Instance.objects.first()
    assert state(instance) == "current"
    array = open_instance(instance).variables[name].copy.array
    array.original = Unread()
    return array


class Unread:
    def written(self, index):
        return 0


def test_a_rolling_series_copies_only_new_and_corrected_steps(folder, publish, written):
    maps = {}

    def write(hour, shift=0):
        maps[hour] = np.random.default_rng(hour).random((5, 12), "f4") + shift
        write_grid(
            folder / f"{hour:02}.nc", time=[hour], values=maps[hour], format="NETCDF3_CLASSIC"
        )

    for hour in range(20):
        write(hour)
    publish(folder, optimize=True)
    step = 5 * 12 * 4
    assert sum(written) == 20 * step
    costs = []
    for hour in range(20, 29):
        written.clear()
        write(hour)
        (folder / f"{hour - 20:02}.nc").unlink()
        del maps[hour - 20]
        refresh("model")
        costs.append(sum(written) // step)
    # Eight single steps are written again as one array.
    assert costs == [1, 1, 1, 1, 1, 1, 1, 8, 1]
    written.clear()
    write(12, shift=5)
    refresh("model")
    assert sum(written) == step
    expected, array = np.stack([maps[hour] for hour in sorted(maps)]), copied("temp")
    np.testing.assert_array_equal(array.whole(), expected)
    index = [np.array([0, 3, 4, 12, 19]), np.array([2]), np.array([1, 7])]
    np.testing.assert_array_equal(array.read(index), expected[np.ix_(*index)])


def test_a_growing_grib_run_copies_only_its_new_step(folder, publish, written):
    write_run(folder, 0, [0, 6], ["2t"])
    publish(folder, optimize=True)
    written.clear()
    write_run(folder, 0, [12], ["2t"])
    refresh("model")
    assert sum(written) == 20 * 4
    assert copied("t2m").whole().reshape(3, 20)[:, 0].tolist() == [0, 6, 12]


def test_a_run_is_copied_once_and_its_copy_goes_with_it(
    folder, publish, check, written, home, django_capture_on_commit_callbacks
):
    for run in 0, 6:
        write_run(folder, run, [0, 6], ["2t"])
    publish(folder, watch=True, optimize=True, steps=2, keep=2)
    written.clear()
    for step in 0, 6:
        write_run(folder, 12, [step], ["2t"])
        with django_capture_on_commit_callbacks(execute=True):
            check()
    assert sum(written) == 2 * 20 * 4
    assert [state(instance) for instance in Instance.objects.all()] == ["current"] * 2
    assert len(list(home.glob("copies/*"))) == 2 and len(list(folder.iterdir())) == 6
