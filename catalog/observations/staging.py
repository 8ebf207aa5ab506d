"""Storing one delivery's values, in a fixed number of statements that each cost as it does."""

import io
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from django.db import connection

from catalog.models import Delivery, Location
from catalog.observations.sql import (
    COLUMNS,
    DELIVERIES,
    KEY,
    OBSERVATIONS,
    REPLACED,
    SERIES,
    TRACKS,
    execute,
    listed,
    same_key,
    select,
)
from ogcapi.errors import SourceError

STAGE, MERGED = "ogcapi_staged", "ogcapi_merged"
COPY_HEADER, COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
VALUE_BONUS = 2**50
STALE_FLAG = -1
"""The priority of a gap that clears the flag of a corrected value. Any given flag beats it."""
NEARBY = 6e-4
"""Degrees along each axis within which a repeated value has not moved. It is under 100 m."""
FEW = 500


class Merged(NamedTuple):
    """What became of a delivery's rows. Gaps count only where they correct a value."""

    rows: int
    added: int
    corrected: int
    unchanged: int
    moved: int = 0
    """How many replaced a value that was at another position."""
    outranked: int = 0
    """How many are not served, because a later delivery has them too."""


class Stage:
    """Rows wait in a temporary table, to be stored in the order of their key.

    That keeps each series together on disk. Use it inside a transaction, whose end cleans up.
    """

    def __init__(self, delivery: Delivery) -> None:
        if connection.vendor not in ("sqlite", "postgresql"):
            raise SourceError("Importing stations needs SQLite or PostgreSQL.")
        self.delivery, self.count = delivery, 0
        self.postgresql = connection.vendor == "postgresql"
        self.same = "IS NOT DISTINCT FROM" if self.postgresql else "IS"
        floats = ", ".join(f'"{n}" double precision' for n in ("level", "value", "lon", "lat"))
        execute(
            f'CREATE TEMPORARY TABLE {STAGE} (series_id bigint, "time" bigint, {floats}, '
            "priority bigint)"
        )

    def add(
        self,
        series: np.ndarray,
        time: np.ndarray,
        level: np.ndarray,
        value: np.ndarray,
        positions: tuple[np.ndarray, np.ndarray] | None,
    ) -> None:
        # Of rows with one key the last wins, but a gap never beats a value from the same file.
        priority = self.count + np.arange(len(value)) + VALUE_BONUS * ~np.isnan(value)
        columns = series, time, level, value, priority, *(positions or ())
        target = f'{STAGE} ({KEY}, "value", priority{", lon, lat" if positions else ""})'
        self.count += len(value)
        with connection.cursor() as cursor, connection.wrap_database_errors:
            if self.postgresql:
                _copy(cursor.cursor, target, columns)
            else:
                _insert(cursor.cursor, target, columns)

    def leave_out(self, series: Collection[int]) -> None:
        self.count -= execute(f"DELETE FROM {STAGE} WHERE series_id IN ({listed(series)})")

    def clear_stale_flags(self, measurements: Mapping[int, int]) -> None:
        """Add a gap for each flag whose measurement changes. The keys are the flags' series."""
        pairs = ",".join(f"({flag:d},{measured:d})" for flag, measured in measurements.items())
        at = 'o."time" = s."time" AND o."level" = s."level"'
        held = f'SELECT o."value" FROM {OBSERVATIONS} o WHERE {at} AND o.series_id'
        self.count += execute(
            f"INSERT INTO {STAGE} ({KEY}, lon, lat, priority) "
            f'SELECT pair.column1, s."time", s."level", s.lon, s.lat, {STALE_FLAG} '
            f"FROM {STAGE} s JOIN (VALUES {pairs}) AS pair ON pair.column2 = s.series_id "
            f"WHERE ({held} = pair.column1) IS NOT NULL "
            f"""AND ({held} = s.series_id) <> nullif(s."value", 'NaN')"""
        )

    @property
    def _rows(self) -> str:
        """A query for the staged rows, one for each key, in its order."""
        if self.postgresql:
            numbers = ", ".join(
                f"""nullif("{n}", 'NaN') AS "{n}\"""" for n in ("value", "lon", "lat")
            )
            return (
                f"SELECT DISTINCT ON ({KEY}) {KEY}, {numbers}, priority FROM {STAGE} "
                f"ORDER BY {KEY}, priority DESC"
            )
        # SQLite takes the other columns from the row that has the maximum.
        return (
            f'SELECT {KEY}, "value", lon, lat, max(priority) AS priority '
            f"FROM {STAGE} GROUP BY {KEY}"
        )

    def store_new(self) -> int:
        """Store rows whose series are all new, and return how many there are."""
        count = execute(
            f'INSERT INTO {OBSERVATIONS} ({KEY}, "value", lon, lat, delivery_id) '
            f'SELECT {KEY}, "value", lon, lat, {self.delivery.pk:d} FROM ({self._rows}) AS s'
        )
        if self.postgresql and count > FEW:
            # Until autovacuum comes by, the planner would take each table for one row, and join
            # them in quadratic time.
            tables = Location._meta.db_table, TRACKS, SERIES, OBSERVATIONS
            execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")
        return count

    def merge(self, previous: int) -> Merged:
        """Store rows beside those of other deliveries, and keep whichever of each pair loses.

        `previous` is the delivery of the file's last version, or 0. The table MERGED then holds
        the rows, until `close`.
        """
        self._compare()
        this, wins = self.delivery.pk, f"coalesce(holder, 0) < {self.delivery.pk:d}"
        rows, *counts = select(
            f"""SELECT count(*), count(*) FILTER (WHERE holder IS NULL AND "value" IS NOT NULL),
            count(*) FILTER (WHERE holder < {this} AND NOT same),
            count(*) FILTER (WHERE holder < {this} AND same AND "value" IS NOT NULL),
            count(*) FILTER (WHERE holder < {this} AND moved),
            count(*) FILTER (WHERE holder > {this}), count(holder) FROM {MERGED}"""
        )[0]
        repeats = f"(same AND holder = {previous:d})"
        if counts.pop():
            execute(
                f"""INSERT INTO {REPLACED} ({COLUMNS})
                SELECT {KEY}, old_value, old_lon, old_lat, holder, since FROM {MERGED}
                WHERE holder < {this} AND NOT {repeats} UNION ALL
                SELECT {KEY}, "value", lon, lat, {this}, NULL FROM {MERGED} WHERE holder > {this}"""
            )
        execute(
            f"""INSERT INTO {OBSERVATIONS} ({COLUMNS})
            SELECT {KEY}, "value", lon, lat, {this},
                CASE WHEN {repeats} THEN coalesce(since, holder) END
            FROM {MERGED} WHERE {wins}
            ON CONFLICT ({KEY}) DO UPDATE SET "value" = excluded."value", lon = excluded.lon,
                lat = excluded.lat, delivery_id = excluded.delivery_id, since = excluded.since"""
        )
        return Merged(rows, *counts)

    def _compare(self) -> None:
        """Make the table MERGED, with each row beside the one that is stored for its key."""
        stored = f"{OBSERVATIONS} o ON {same_key('o', 's')}"
        if self.postgresql:
            # This form is always a look-up in the index, and never a scan of all that is stored.
            match = f"SELECT * FROM {OBSERVATIONS} o WHERE {same_key('o', 's')} LIMIT 1"
            stored = f"LATERAL ({match}) o ON true"
        moved = (
            f"coalesce(abs(o.lon - s.lon) > {NEARBY} OR abs(o.lat - s.lat) > {NEARBY}, "
            "(o.lon IS NULL) <> (s.lon IS NULL))"
        )
        # The files of a folder complete each other, so one's gap does not erase another's value.
        siblings = f"SELECT id FROM {DELIVERIES} WHERE feed_id = %s AND path <> %s"
        erases = f's."value" IS NULL AND o."value" IS NOT NULL AND s.priority <> {STALE_FLAG}'
        wanted, parameters = "true", []
        if self.delivery.feed_id:
            wanted = f"NOT ({erases} AND o.delivery_id IN ({siblings}))"
            parameters = [self.delivery.feed_id, self.delivery.path]
        execute(
            f"""CREATE TEMPORARY TABLE {MERGED} AS
            SELECT s.*, o.delivery_id AS holder, o.since, o."value" AS old_value,
                o.lon AS old_lon, o.lat AS old_lat, {moved} AS moved,
                (o."value" {self.same} s."value" AND NOT {moved}) AS same
            FROM ({self._rows}) AS s LEFT JOIN {stored} WHERE {wanted}""",
            parameters,
        )

    def extend_series(self, *, timed: bool) -> None:
        """Add the merged rows to their series' counts and, if `timed`, to their spans."""
        spans = """,
            "start" = CASE WHEN "start" < m.first THEN "start" ELSE m.first END,
            "end" = CASE WHEN "end" > m.last THEN "end" ELSE m.last END"""
        execute(
            f"""UPDATE {SERIES} SET "count" = "count" + m.added {spans if timed else ""}
            FROM (
                SELECT series_id, count(*) AS added, min("time") AS first, max("time") AS last
                FROM {MERGED} WHERE holder IS NULL GROUP BY series_id
            ) AS m WHERE m.series_id = {SERIES}.id"""
        )

    def close(self, *, merged: bool) -> None:
        execute(f"DROP TABLE {STAGE}")
        if merged:
            execute(f"DROP TABLE {MERGED}")


def _insert(cursor: Any, target: str, columns: Sequence[np.ndarray]) -> None:
    """Many rows to a statement, which halves the time. SQLite stores NaN as NULL."""
    cells = np.empty((len(columns[0]), len(columns)), object)
    for number, column in enumerate(columns):
        cells[:, number] = column
    whole = len(cells) // 100 * 100
    for rows, size in (cells[:whole], 100), (cells[whole:], 1):
        marks = ",".join([f"({','.join(['%s'] * len(columns))})"] * size)
        statements = rows.reshape(-1, size * len(columns)).tolist()
        cursor.executemany(f"INSERT INTO {target} VALUES {marks}", statements)


def _copy(cursor: Any, target: str, columns: Sequence[np.ndarray]) -> None:
    """PostgreSQL's binary format: a count of fields, and each field after its length."""
    fields = ",".join(f">i4,>{column.dtype.kind}8" for column in columns)
    rows = np.empty(len(columns[0]), f">i2,{fields}")
    rows["f0"] = len(columns)
    for number, column in enumerate(columns):
        rows[f"f{2 * number + 1}"], rows[f"f{2 * number + 2}"] = 8, column
    sql, data = f"COPY {target} FROM STDIN (FORMAT binary)", COPY_HEADER + rows.tobytes() + COPY_END
    if hasattr(cursor, "copy_expert"):  # psycopg2
        cursor.copy_expert(sql, io.BytesIO(data))
        return
    with cursor.copy(sql) as copy:
        copy.write(data)
