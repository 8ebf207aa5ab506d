"""The read path behind the API."""

import os

import pytest

from catalog.publishing.optimizing import optimize
from tests.files import write_grid

POSITION = "/collections/data/position", {"coords": "POINT(0 60)"}
MAPS = {"zlib": True, "chunksizes": (1, 5, 12)}


def series(api):
    return api.json(*POSITION)["ranges"]["temp"]["values"]


@pytest.mark.portable
def test_a_copy_changes_no_answer_and_costs_no_query(api, publish, path, django_assert_num_queries):
    write_grid(path, time=range(96), storage=MAPS)
    publish(path)
    before = api.get(*POSITION)
    optimize("data")
    with django_assert_num_queries(2):
        after = api.get(*POSITION)
    assert (after.content, after["ETag"]) == (before.content, before["ETag"])
    assert series(api) == list(range(0, 96 * 60, 60))


@pytest.mark.parametrize("copied", [False, True])
def test_a_file_is_rewritten_truncated_deleted_and_restored(api, publish, path, copied):
    write_grid(path, storage=MAPS)
    publish(path)
    if copied:
        optimize("data")
    etag = api.get(*POSITION)["ETag"]
    write_grid(path, values=7.0, storage=MAPS)
    assert series(api) == [7] * 4 and api.get(*POSITION, if_none_match=etag).status_code == 200
    for damage in lambda: os.truncate(path, 900), path.unlink:
        damage()
        assert path.name not in api.json(*POSITION, status=503)["description"]
    write_grid(path, storage=MAPS)
    assert series(api) == [0, 60, 120, 180]
