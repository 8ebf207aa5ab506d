"""A query is several SQL statements, and a publisher may commit between any two."""

from itertools import count

import pytest
from django.db import connection

from catalog.publishing import refresh, unpublish
from tests.safety.data import write_table

PATH = "/collections/table/position?coords=POINT(5 45)&datetime=2020-01-01"


def interrupted(client, step, change):
    """The answer, with a change made before one statement; None if there are not so many."""
    steps = count()

    def run(execute, *args):
        if next(steps) == step:
            change()
        return execute(*args)

    with connection.execute_wrapper(run):
        response = client.get(PATH)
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
