"""Writing many rows on SQLite, whose one write lock is shared by every part of the catalogue."""

import time
from collections.abc import Iterator

from django.db import connection, transaction

from catalog.models import Leg, Observation, ReplacedValue, Series, Track

ROWS = 200_000
"""How many are written in one stretch, which takes a few tenths of a second."""
PAUSE = 0.11
"""Seconds between stretches. A writer that waits for SQLite's lock tries ten times a second."""


def possible() -> bool:
    """Whether each statement is committed by itself, and holds up all other writers meanwhile."""
    return connection.vendor == "sqlite" and not connection.in_atomic_block


def parts(count: int) -> Iterator[str]:
    """Yield conditions that each take one stretch of a temporary table with so many rows."""
    if not possible():
        yield "true"
        return
    for start in range(0, count, ROWS):
        if start:
            time.sleep(PAUSE)
        yield f"rowid BETWEEN {start + 1:d} AND {start + ROWS:d}"


def delete_orphans() -> None:
    """Delete the values and legs that `cascade_unseen` has left. Nothing can read them any more.

    Within a transaction it does one stretch, and the rest after the commit.
    """
    if connection.vendor != "sqlite":
        return
    for model, column, owner in [
        (Observation, "series_id", Series),
        (ReplacedValue, "series_id", Series),
        (Leg, "track_id", Track),
    ]:
        table = model._meta.db_table
        keys = _lost_owners(table, column, owner._meta.db_table)
        while keys and _delete_some(table, column, keys) == ROWS:
            if not possible():
                transaction.on_commit(_delete_the_rest, robust=True)
                return
            time.sleep(PAUSE)


def _delete_the_rest() -> None:
    if possible():
        delete_orphans()


def _lost_owners(table: str, column: str, owners: str) -> str:
    """Hop through the index from one key to the next, which never reads all the rows."""
    with connection.cursor() as cursor:
        cursor.execute(
            f"""WITH RECURSIVE used (id) AS (
                SELECT min({column}) FROM {table} UNION ALL
                SELECT (SELECT min({column}) FROM {table} WHERE {column} > used.id)
                FROM used WHERE id IS NOT NULL
            ) SELECT id FROM used WHERE id NOT IN (SELECT id FROM {owners}) AND id IS NOT NULL"""
        )
        return ",".join(str(key) for (key,) in cursor.fetchall())


def _delete_some(table: str, column: str, keys: str) -> int:
    with connection.cursor() as cursor:
        cursor.execute(
            f"DELETE FROM {table} WHERE rowid IN "
            f"(SELECT rowid FROM {table} WHERE {column} IN ({keys}) LIMIT {ROWS:d})"
        )
        return cursor.rowcount
