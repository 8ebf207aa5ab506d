"""A query is several SQL statements, and a publisher may commit between any two."""

from itertools import count

import pytest
from django.db import connection

from catalog.publishing import refresh, unpublish
from tests.safety.data import write_table

PATH = "/collections/table/position?coords=POINT(5 45)&datetime=2020-01-01"


def interrupted(client, step, change, path=PATH):
    """The answer, with a change made before one statement; None if there are not so many."""
    steps = count()

    def run(execute, *args):
        if next(steps) == step:
            change()
        return execute(*args)

    with connection.execute_wrapper(run):
        response = client.get(path)
    return response if next(steps) > step else None


@pytest.mark.parametrize(
    ("change", "statuses"),
    [(lambda: refresh("table", force=True), {200}), (lambda: unpublish("table"), {404, 503})],
    ids=["read again", "unpublished"],
)
def test_values_that_go_meanwhile_do_not_pass_for_no_data(
    publish, client, tmp_path, change, statuses
):
    path = write_table(tmp_path / "table.csv")
    for step in count():
        publish(path)
        if not (response := interrupted(client, step, change)):
            break
        if response.status_code == 200:
            assert response.json()["ranges"]["temp"]["values"] == [1.5, 1.5]
        else:
            assert response.status_code in statuses, step
    assert step > 4


def test_an_answer_in_parts_holds_one_imports_values(publish, client, tmp_path, monkeypatch):
    monkeypatch.setattr("catalog.sampling.stations.plan.PART", 2)
    path, cube, seen = tmp_path / "table.csv", "/collections/table/cube?bbox=0,40,9,50", set()
    for step in count():
        publish(write_table(path, 1.5))
        response = interrupted(client, step, lambda: publish(write_table(path, 22.5)), cube)
        if not response:
            break
        seen.add(tuple(c["ranges"]["temp"]["values"][0] for c in response.json()["coverages"]))
    assert seen == {(22.5, 22.5)}
