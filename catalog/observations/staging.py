"""Storing one delivery's values, in a fixed number of statements that each cost as it does."""

import io
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from django.db import connection

from catalog.models import Delivery, Location
from catalog.observations import stretches
from catalog.observations.ranks import Standing, rank_of, versions_of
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
    overruled: int = 0
    """How many of those differ from what is served."""


class Stage:
    """Rows wait in a temporary table, to be stored in the order of their key.

    That keeps each series together on disk. If it fails, a rollback or `drop_tables` cleans up.
    """

    def __init__(self, delivery: Delivery, standing: Standing) -> None:
        if connection.vendor not in ("sqlite", "postgresql"):
            raise SourceError("Importing stations needs SQLite or PostgreSQL.")
        self.delivery, self.standing, self.count = delivery, standing, 0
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
        # A value that is only repeated leaves a correction, and so its flag, as it is.
        repeated = self._last_version('r."value" = s."value"')
        self.count += execute(
            f"INSERT INTO {STAGE} ({KEY}, lon, lat, priority) "
            f'SELECT pair.column1, s."time", s."level", s.lon, s.lat, {STALE_FLAG} '
            f"FROM {STAGE} s JOIN (VALUES {pairs}) AS pair ON pair.column2 = s.series_id "
            f"WHERE ({held} = pair.column1) IS NOT NULL "
            f"""AND ({held} = s.series_id) <> nullif(s."value", 'NaN') """
            f"AND NOT coalesce({repeated}, false)"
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
        rows, count = f"({self._rows})", 0
        if stretches.possible():
            # Sorting takes long, and needs no lock.
            execute(f"CREATE TEMPORARY TABLE {MERGED} AS {self._rows}")
            rows = MERGED
        for part in stretches.parts(self.count):
            count += execute(
                f'INSERT INTO {OBSERVATIONS} ({COLUMNS}) SELECT {KEY}, "value", lon, lat, '
                f"{self.delivery.pk:d}, {self._fixed_rank} FROM {rows} AS s WHERE {part}"
            )
        if self.postgresql and count > FEW:
            # Until autovacuum comes by, the planner would take each table for one row, and join
            # them in quadratic time.
            tables = Location._meta.db_table, TRACKS, SERIES, OBSERVATIONS
            execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")
        return count

    def merge(self) -> Merged:
        """Store rows beside those of other deliveries, and keep whichever of each pair loses.

        The table MERGED then holds the rows, until `close`.
        """
        self._compare()
        this, previous = f"{self.delivery.pk:d}", f"{self.standing.previous:d}"
        ranks = f"(coalesce(since, {this}), {this}) > (coalesce(old_since, holder), holder)"
        replaces, loses = (
            f"(holder IS NOT NULL AND {ranks})",
            f"(holder IS NOT NULL AND NOT {ranks})",
        )
        rows, *counts, held = select(
            f"""SELECT count(*), count(*) FILTER (WHERE holder IS NULL AND "value" IS NOT NULL),
            count(*) FILTER (WHERE {replaces} AND NOT same),
            count(*) FILTER (WHERE "value" IS NOT NULL AND (same OR {loses} AND repeated)),
            count(*) FILTER (WHERE {replaces} AND moved),
            count(*) FILTER (WHERE {loses}), count(*) FILTER (WHERE {loses} AND NOT same),
            count(holder) FROM {MERGED}"""
        )[0]
        merged = Merged(rows, *counts)
        if merged.outranked and self.standing.previous:
            # What is repeated is held once, by the file's newest version.
            execute(
                f"""DELETE FROM {REPLACED} WHERE ({KEY}, delivery_id) IN
                (SELECT {KEY}, {previous} FROM {MERGED} WHERE repeated AND {loses})"""
            )
        for part in stretches.parts(rows):
            some = f"FROM {MERGED} WHERE {part} AND"
            if held:
                execute(
                    f"""INSERT INTO {REPLACED} ({COLUMNS})
                    SELECT {KEY}, old_value, old_lon, old_lat, holder, old_since
                    {some} {replaces} AND NOT (same AND holder = {previous}) UNION ALL
                    SELECT {KEY}, "value", lon, lat, {this}, since {some} {loses}"""
                )
            execute(
                f"""INSERT INTO {OBSERVATIONS} ({COLUMNS})
                SELECT {KEY}, "value", lon, lat, {this}, since {some} NOT {loses}
                ON CONFLICT ({KEY}) DO UPDATE SET "value" = excluded."value",
                    lon = excluded.lon, lat = excluded.lat,
                    delivery_id = excluded.delivery_id, since = excluded.since"""
            )
        return merged

    def _compare(self) -> None:
        """Make the table MERGED, with each row beside the one that is stored for its key."""
        stored = f"{OBSERVATIONS} o ON {same_key('o', 's')}"
        if self.postgresql:
            # This form is always a look-up in the index, and never a scan of all that is stored.
            match = f"SELECT * FROM {OBSERVATIONS} o WHERE {same_key('o', 's')} LIMIT 1"
            stored = f"LATERAL ({match}) o ON true"
        # The files of a folder complete each other, so one's gap does not erase another's value.
        siblings = f"SELECT id FROM {DELIVERIES} WHERE feed_id = %s AND path <> %s"
        erases = f's."value" IS NULL AND o."value" IS NOT NULL AND s.priority <> {STALE_FLAG}'
        wanted, parameters = "true", []
        if self.delivery.feed_id:
            wanted = f"NOT ({erases} AND o.delivery_id IN ({siblings}))"
            parameters = [self.delivery.feed_id, self.delivery.path]
        repeated = self._repeated_rank()
        execute(
            f"""CREATE TEMPORARY TABLE {MERGED} AS
            SELECT s.*, o.delivery_id AS holder, o.since AS old_since, o."value" AS old_value,
                o.lon AS old_lon, o.lat AS old_lat, {_moved("o")} AS moved,
                (o.delivery_id IS NOT NULL AND {self._same_as("o")}) AS same,
                {repeated} IS NOT NULL AS repeated,
                coalesce({repeated}, {self._other_rank()}) AS since
            FROM ({self._rows}) AS s LEFT JOIN {stored} WHERE {wanted}""",
            parameters,
        )

    def _same_as(self, table: str) -> str:
        return f'({table}."value" {self.same} s."value" AND NOT {_moved(table)})'

    def _last_version(self, column: str) -> str:
        """Return a subquery for the replaced row `r` that this file last gave for a staged row."""
        if not (self.delivery.path and (self.standing.previous or self.standing.imports)):
            return "NULL"
        # The plus keeps SQLite from searching the index once for each version.
        own = f"+r.delivery_id IN ({versions_of(self.delivery)})"
        return (
            f"(SELECT {column} FROM {REPLACED} r WHERE {same_key('r', 's')} "
            f"AND ({own} OR +r.delivery_id = {self.standing.imports:d}) "
            "ORDER BY r.delivery_id DESC LIMIT 1)"
        )

    def _repeated_rank(self) -> str:
        """Return SQL for the rank that a row had in the file's last version, if it is the same."""
        served = f"o.delivery_id = {self.standing.previous:d} AND {self._same_as('o')}"
        cases = f"WHEN {served} THEN {rank_of('o')}"
        hidden = self._last_version(f"CASE WHEN {self._same_as('r')} THEN {rank_of('r')} END")
        if hidden != "NULL":
            cases += f" WHEN o.delivery_id NOT IN ({versions_of(self.delivery)}) THEN {hidden}"
        return f"(CASE {cases} END)"

    def _other_rank(self) -> str:
        """Return SQL for the `since` of a row that is not repeated."""
        if self.standing.rank is not None or self.standing.oldest is None:
            return self._fixed_rank
        # It cannot be told any more which rows were repeated, so each goes just below a correction.
        held = rank_of("o")
        return (
            f"CASE WHEN {held} > {self.standing.oldest:d} AND {held} <= {self.delivery.pk:d} "
            f"AND o.delivery_id NOT IN ({versions_of(self.delivery)}) THEN {held} - 1 END"
        )

    @property
    def _fixed_rank(self) -> str:
        rank = self.standing.rank
        return "CAST(NULL AS bigint)" if rank is None else f"{rank:d}"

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
        if merged or stretches.possible():
            execute(f"DROP TABLE {MERGED}")


def drop_tables() -> None:
    """Clean up after a Stage that has failed outside a transaction."""
    for table in STAGE, MERGED:
        execute(f"DROP TABLE IF EXISTS {table}")


def _moved(table: str) -> str:
    """Return the condition that a stored row is at another position than the staged one."""
    return (
        f"coalesce(abs({table}.lon - s.lon) > {NEARBY} OR abs({table}.lat - s.lat) > {NEARBY}, "
        f"({table}.lon IS NULL) <> (s.lon IS NULL))"
    )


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
