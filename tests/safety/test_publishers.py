"""Publishers that start together, on a database that lets them."""

import pytest

from tests.safety.data import write_table
from tests.servers import ogcapi

pytestmark = pytest.mark.slow
RACE = """
import threading
from concurrent.futures import ThreadPoolExecutor
from django.db import connection
from catalog.publishing import publish

together = threading.Barrier(2)

def meet_before_creating(execute, sql, *args, together=together):
    if sql.startswith('INSERT INTO "ogcapi_catalog_collection"'):
        together.wait(30)
    return execute(sql, *args)

def run(name, publish=publish, connection=connection, meet=meet_before_creating):
    with connection.execute_wrapper(meet):
        return publish({path!r}, identifier="new", instance=name).created

with ThreadPoolExecutor(2) as pool:
    print(sorted(pool.map(run, "ab")), sorted(map(str, Instance.objects.all())))
"""


def test_two_runs_of_a_new_collection_are_both_published(tmp_path, database_url):
    home, script = tmp_path / "home", RACE.format(path=str(write_table(tmp_path / "table.csv")))
    ogcapi(home, "migrate", DATABASE_URL=database_url)
    done = ogcapi(home, "shell", "-v0", "-c", script, DATABASE_URL=database_url)
    assert done.stdout.strip() == "[False, True] ['a', 'b']"
