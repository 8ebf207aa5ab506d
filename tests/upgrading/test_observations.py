"""The first release's observations become one delivery, on both databases."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests import postgresql
from tests.servers import ogcapi

pytestmark = pytest.mark.slow
SCRIPT = """
import json
from django.core.management import call_command
from django.test import Client
from catalog.models import Delivery
from catalog.publishing import publish
from catalog.publishing.deliveries import withdraw

def seen():
    answer = Client().get("/collections/buoys/locations/007?z=5&parameter-name=temp&f=GeoJSON")
    features = answer.json()["features"] if answer.status_code == 200 else []
    return [[one["geometry"]["coordinates"][0], one["properties"]["temp"]] for one in features]

call_command("migrate", verbosity=0)
first = Delivery.objects.get()
steps = [first.added, seen()]
(second,) = publish({path!r}, identifier="buoys").deliveries
steps.append(seen())
withdraw(second)
steps.append(seen())
withdraw(first)
print(json.dumps([*steps, seen()]))
"""
MORE = "station,lon,lat,time,depth,temp (K)\n007,6,55,2020-01-01T06:00Z,5,9.5\n"


def copy_to_postgresql(rows, url):
    """Insert the rows that the first release wrote to SQLite, in PostgreSQL's types."""
    import psycopg

    tables = "SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE 'ogcapi%'"
    booleans = (
        "SELECT column_name FROM information_schema.columns "
        "WHERE table_name = %s AND data_type = 'boolean'"
    )
    with psycopg.connect(url) as database:
        for (table,) in [("auth_user",), *rows.execute(tables)]:
            found = rows.execute(f"SELECT * FROM {table}")
            names = [column[0] for column in found.description]
            flags = {name for (name,) in database.execute(booleans, [table])}
            columns = ", ".join(f'"{name}"' for name in names)
            marks = ", ".join("%s::int::bool" if name in flags else "%s" for name in names)
            insert = f"INSERT INTO {table} ({columns}) VALUES ({marks})"
            database.cursor().executemany(insert, found.fetchall())
            if "id" in names and not table.endswith(("_job", "_import")):
                database.execute(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), 100)")


@pytest.mark.parametrize("database", ["SQLite", "PostgreSQL"])
def test_they_can_be_corrected_and_withdrawn(tmp_path, database):
    (path := tmp_path / "more.csv").write_text(MORE)
    with postgresql.variables(database) as variables:
        ogcapi(tmp_path, "migrate", "ogcapi_catalog", "0001")
        with closing(sqlite3.connect(tmp_path / "catalog.sqlite3")) as rows:
            rows.executescript(Path(__file__).with_name("first_release.sql").read_text())
            if variables:
                ogcapi(tmp_path, "migrate", "ogcapi_catalog", "0001", **variables)
                copy_to_postgresql(rows, variables["DATABASE_URL"])
        done = ogcapi(tmp_path, "shell", "-c", SCRIPT.format(path=str(path)), **variables)
    before, corrected = [[5, 1.5], [5, None]], [[5, 1.5], [6, 9.5]]
    assert json.loads(done.stdout.splitlines()[-1]) == [11, before, corrected, before, []]
