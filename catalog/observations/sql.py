"""The few statements that move millions of observations, which the ORM would do row by row."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.db import connection, connections
from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from catalog.models import Location, Observation, Series
from ogcapi.errors import SourceError

TABLE = Observation._meta.db_table
STAGE = "ogcapi_staged"
COLUMNS = 'series_id, "time", "level", "value"'
ROW = np.dtype([("series", "i8"), ("time", "i8"), ("level", "f8"), ("value", "f8")])
PACKED = np.dtype([("time", ">i8"), ("level", ">f8"), ("value", ">f8")])
COPY_HEADER, COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
VALUE_BONUS = 2**50
FEW = 500


def among(keys: Sequence[int] | np.ndarray) -> RawSQL:
    """For `__in`, with no limit on how many."""
    return RawSQL(",".join(map(str, np.asarray(keys, np.int64).tolist())) or "NULL", [])


def fetch(observations: QuerySet[Observation], known: dict[str, float]) -> np.ndarray:
    """As ROWs, with NaN for a gap. `known` holds the columns that are the same in all of them."""
    database = connections[observations.db]
    postgresql = database.vendor == "postgresql"
    names = [name for name in ROW.names or () if postgresql or name not in known]
    sql, params = observations.values_list(*names).query.get_compiler(connection=database).as_sql()
    with database.cursor() as cursor:
        if not postgresql:
            # Each cell becomes a Python object, so fewer columns are quicker.
            cursor.execute(sql, params)
            rows = np.fromiter(cursor.cursor, [(name, ROW[name]) for name in names])
            found = np.empty(len(rows), ROW)
            for name in ROW.names or ():
                found[name] = known[name] if name in known else rows[name]
            return found
        # One string of bytes for each series is many times quicker to parse than its rows.
        row = "int8send(t) || float8send(z) || float8send(coalesce(v, 'NaN'))"
        cursor.execute(
            f"SELECT s, string_agg({row}, '') FROM ({sql}) AS found (s, t, z, v) GROUP BY s",
            params,
        )
        groups = cursor.fetchall()
    packed = np.frombuffer(b"".join(data for _, data in groups), PACKED)
    found = np.empty(len(packed), ROW)
    sizes = [len(data) // PACKED.itemsize for _, data in groups]
    found["series"] = np.repeat([series for series, _ in groups], sizes)
    found[list(PACKED.names or ())] = packed
    return found


class Stage:
    """Rows wait in a temporary table, to be stored in the order of their key.

    That keeps each series together on disk. Use it inside a transaction, whose end cleans up.
    """

    def __init__(self) -> None:
        if connection.vendor not in ("sqlite", "postgresql"):
            raise SourceError("Importing stations needs SQLite or PostgreSQL.")
        self.postgresql, self.count = connection.vendor == "postgresql", 0
        self._execute(
            f'CREATE TEMPORARY TABLE {STAGE} (series_id bigint, "time" bigint, '
            '"level" double precision, "value" double precision, priority bigint)'
        )

    def _execute(self, sql: str) -> int:
        with connection.cursor() as cursor:
            cursor.execute(sql)
            return cursor.rowcount

    def add(
        self, series: np.ndarray, time: np.ndarray, level: np.ndarray, value: np.ndarray
    ) -> None:
        # Of rows with one key the last wins, but a gap never beats a value from the same files.
        priority = self.count + np.arange(len(value)) + VALUE_BONUS * ~np.isnan(value)
        columns = series, time, level, value, priority
        self.count += len(value)
        with connection.cursor() as cursor, connection.wrap_database_errors:
            if self.postgresql:
                _copy(cursor.cursor, columns)
            else:
                _insert(cursor.cursor, columns)

    def store(self, *, fresh: bool) -> int:
        """How many rows were new or changed. `fresh` promises that none is stored yet."""
        key = 'series_id, "time", "level"'
        if self.postgresql:
            differs = "IS DISTINCT FROM"
            rows = (
                f"SELECT DISTINCT ON ({key}) {key}, nullif(\"value\", 'NaN') FROM {STAGE} "
                f"ORDER BY {key}, priority DESC"
            )
        else:
            # SQLite takes the other columns from the row that has the maximum.
            differs = "IS NOT"
            latest = f"SELECT {COLUMNS}, max(priority) FROM {STAGE} GROUP BY {key}"
            rows = f"SELECT {COLUMNS} FROM ({latest}) WHERE true"
        replacing = (
            f'ON CONFLICT ({key}) DO UPDATE SET "value" = excluded."value" '
            f'WHERE {TABLE}."value" {differs} excluded."value"'
        )
        count = self._execute(
            f"INSERT INTO {TABLE} ({COLUMNS}) {rows} {'' if fresh else replacing}"
        )
        self._execute(f"DROP TABLE {STAGE}")
        if self.postgresql and count > FEW:
            # Until autovacuum comes by, the planner would take each table for one row, and join
            # them in quadratic time.
            tables = (model._meta.db_table for model in (Location, Series, Observation))
            self._execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")
        return count


def _insert(cursor: Any, columns: Sequence[np.ndarray]) -> None:
    """Many rows to a statement, which halves the time. SQLite stores NaN as NULL."""
    cells = np.empty((len(columns[0]), len(columns)), object)
    for number, column in enumerate(columns):
        cells[:, number] = column
    whole = len(cells) // 100 * 100
    for rows, size in (cells[:whole], 100), (cells[whole:], 1):
        marks = ",".join(["(%s,%s,%s,%s,%s)"] * size)
        statements = rows.reshape(-1, size * len(columns)).tolist()
        cursor.executemany(f"INSERT INTO {STAGE} VALUES {marks}", statements)


def _copy(cursor: Any, columns: Sequence[np.ndarray]) -> None:
    """PostgreSQL's binary format: a count of fields, and each field after its length."""
    fields = ",".join(f">i4,>{column.dtype.kind}8" for column in columns)
    rows = np.empty(len(columns[0]), f">i2,{fields}")
    rows["f0"] = len(columns)
    for number, column in enumerate(columns):
        rows[f"f{2 * number + 1}"], rows[f"f{2 * number + 2}"] = 8, column
    sql, data = f"COPY {STAGE} FROM STDIN (FORMAT binary)", COPY_HEADER + rows.tobytes() + COPY_END
    if hasattr(cursor, "copy_expert"):  # psycopg2
        cursor.copy_expert(sql, io.BytesIO(data))
        return
    with cursor.copy(sql) as copy:
        copy.write(data)
