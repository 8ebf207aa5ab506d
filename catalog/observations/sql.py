"""What the statements that move many observations share. The ORM would go row by row."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from django.db import connection, connections
from django.db.models import BooleanField, Model, QuerySet
from django.db.models.expressions import RawSQL

from catalog.models import Delivery, Leg, Observation, ReplacedValue, Series, Track

OBSERVATIONS = Observation._meta.db_table
REPLACED = ReplacedValue._meta.db_table
SERIES = Series._meta.db_table
TRACKS = Track._meta.db_table
LEGS = Leg._meta.db_table
DELIVERIES = Delivery._meta.db_table
KEY = 'series_id, "time", "level"'
COLUMNS = f'{KEY}, "value", lon, lat, delivery_id, since'
WHOLE = ("series", "series__track", "time", "n")
"""The columns that `fetch` reads as whole numbers."""


def listed(keys: Iterable[int] | np.ndarray) -> str:
    """Return whole numbers as the inside of an SQL list, with no limit on how many."""
    numbers = keys.tolist() if isinstance(keys, np.ndarray) else keys
    return ",".join(map(str, map(int, numbers))) or "NULL"


def among(keys: Iterable[int] | np.ndarray) -> RawSQL:
    """For `__in`, with no limit on how many."""
    return RawSQL(listed(keys), [])


def in_series(keys: np.ndarray) -> RawSQL:
    """Return the condition that an observation is of one of these series."""
    test = f"IN ({listed(keys)})"
    if connection.vendor == "postgresql" and len(keys) > 10:
        # Shown a long list, it would scan the whole table for each part of an answer.
        test = f"= ANY(ARRAY(SELECT unnest(ARRAY[{listed(keys)}]::bigint[])))"
    return RawSQL(f"{OBSERVATIONS}.series_id {test}", [], BooleanField())


def in_windows(keys: np.ndarray, stations: np.ndarray, windows: np.ndarray) -> RawSQL:
    """Return the condition that an observation of these series is in a window of its station."""
    own: dict[int, list[str]] = {}
    for station, first, last in windows.tolist():
        own.setdefault(station, []).append(f"{first},{last}")
    series = zip(keys.tolist(), stations.tolist(), strict=True)
    rows = ",".join(f"({key},{ends})" for key, station in series for ends in own[station])
    return RawSQL(
        f"""({OBSERVATIONS}.series_id, {OBSERVATIONS}."time") IN (
            SELECT o.series_id, o."time" FROM (VALUES {rows}) AS w CROSS JOIN {OBSERVATIONS} o
            WHERE o.series_id = w.column1 AND o."time" BETWEEN w.column2 AND w.column3
        )""",
        [],
        BooleanField(),
    )


def same_key(one: str, other: str) -> str:
    """Return the condition that two tables' rows are for the same series, time and level."""
    return " AND ".join(f"{one}.{column} = {other}.{column}" for column in KEY.split(", "))


def execute(sql: str, parameters: Sequence[Any] | None = None) -> int:
    """Run a statement, and return how many rows it changed."""
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.rowcount


def select(sql: str, parameters: Sequence[Any] | None = None) -> list[tuple]:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall()


def update_rows(rows: Sequence[Model], names: Sequence[str]) -> None:
    """Save some fields of many rows. Composing `bulk_update`'s SQL takes ten times as long."""
    if not rows:
        return
    meta, database = rows[0]._meta, connections["default"]
    fields = [field for field in meta.concrete_fields if field.name in names]
    columns = ", ".join(f'"{field.column}" = %s' for field in fields)
    values = [
        [*(f.get_db_prep_save(getattr(row, f.attname), database) for f in fields), row.pk]
        for row in rows
    ]
    with database.cursor() as cursor:
        cursor.executemany(f"UPDATE {meta.db_table} SET {columns} WHERE id = %s", values)


def fetch(observations: QuerySet, names: Sequence[str]) -> np.ndarray:
    """Return some columns as a structured array, with NaN for NULL."""
    database = connections[observations.db]
    types = np.dtype([(name, "i8" if name in WHOLE else "f8") for name in names])
    sql, params = observations.values_list(*names).query.get_compiler(connection=database).as_sql()
    with database.cursor() as cursor:
        if database.vendor != "postgresql":
            cursor.execute(sql, params)
            return np.fromiter(cursor.cursor, types)
        # One string of bytes is many times quicker to parse than rows.
        cells = [
            f"int8send(c{n})" if types[n].kind == "i" else f"float8send(coalesce(c{n}, 'NaN'))"
            for n in range(len(names))
        ]
        aliases = ", ".join(f"c{n}" for n in range(len(names)))
        # Groups keep each string far below PostgreSQL's limit of a gigabyte.
        groups = "GROUP BY c0 %% 16" if names[0] == "series" else ""
        cursor.execute(
            f"SELECT string_agg({' || '.join(cells)}, '') "
            f"FROM ({sql}) AS found ({aliases}) {groups}",
            params,
        )
        data = b"".join(row[0] or b"" for row in cursor.fetchall())
    return np.frombuffer(data, types.newbyteorder(">")).astype(types)
