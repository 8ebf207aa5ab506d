"""Where stored values were measured, and the boxes by which moving tracks are found."""

from collections.abc import Collection
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import BigIntegerField, Case, F, Max, Min, When
from django.db.models.functions import Coalesce
from django.db.models.lookups import LessThanOrEqual

from catalog.models import Instance, Leg, Track
from catalog.observations.ranks import rank_of
from catalog.observations.sql import (
    LEGS,
    OBSERVATIONS,
    REPLACED,
    SERIES,
    TRACKS,
    among,
    execute,
    listed,
)
from catalog.sampling.bounds import Bounds
from ogcapi.times import DAY

FIX = np.dtype([("location", "<i8"), ("lon", "<f8"), ("lat", "<f8")])
"""A row of `Delivery.fixes`."""


def position(name: str) -> Any:
    """Return an expression for an Observation's `lon` or `lat`, as it is served."""
    track = "series__track__"
    rank = Coalesce("since", "delivery", output_field=BigIntegerField())
    fixed = When(LessThanOrEqual(rank, F(f"{track}fixed_by")), then=F(f"{track}fixed_{name}"))
    return Coalesce(Case(fixed), name, f"{track}home_{name}")


def _position_sql(name: str, track: str) -> str:
    """The same as `position`, for a value `o`."""
    return (
        f"coalesce(CASE WHEN {rank_of('o')} <= {track}.fixed_by THEN {track}.fixed_{name} END, "
        f"o.{name}, {track}.home_{name})"
    )


def day_of(time: int) -> int:
    """Return a time's `Leg.day`. SQL's division rounds towards zero, and Python's does not."""
    days = abs(int(time)) // DAY
    return days if time >= 0 else -days


def extend_legs(keys: Collection[int], values: str, condition: str = "true") -> None:
    """Widen some tracks' legs to hold the values of a table or subquery, which is called `o`."""
    least, most = ("least", "greatest") if connection.vendor == "postgresql" else ("min", "max")
    execute(
        f"""INSERT INTO {LEGS} (track_id, "day", western, west, south, east, north)
        SELECT id, "day", x < 0, min(x), min(y), max(x), max(y) FROM (
            SELECT t.id, o."time" / {DAY} AS "day",
                {_position_sql("lon", "t")} AS x, {_position_sql("lat", "t")} AS y
            FROM {values} o JOIN {SERIES} s ON s.id = o.series_id
                JOIN {TRACKS} t ON t.id = s.track_id
            WHERE t.id IN ({listed(keys)}) AND {condition}
        ) AS placed WHERE true GROUP BY id, "day", x < 0
        ON CONFLICT (track_id, "day", western) DO UPDATE SET
            west = {least}({LEGS}.west, excluded.west),
            south = {least}({LEGS}.south, excluded.south),
            east = {most}({LEGS}.east, excluded.east),
            north = {most}({LEGS}.north, excluded.north)"""
    )


def retrace(keys: Collection[int], span: tuple[int, int] | None = None) -> None:
    """Find some tracks' legs again, on all days or on those of a span, and whether they move."""
    if not keys:
        return
    legs, condition = Leg.objects.filter(track__in=among(keys)), "true"
    if span:
        first, last = map(day_of, span)
        legs = legs.filter(day__range=(first, last))
        condition = f'o."time" BETWEEN {(first - 1) * DAY} AND {(last + 1) * DAY}'
    legs.delete()
    extend_legs(keys, OBSERVATIONS, condition)
    # A replaced value may return, so a track with one that was elsewhere keeps its legs.
    lon, lat = (f"coalesce({TRACKS}.fixed_{n}, {TRACKS}.home_{n})" for n in ("lon", "lat"))
    execute(
        f"""UPDATE {TRACKS} SET moving = EXISTS (
            SELECT 1 FROM {LEGS} WHERE track_id = {TRACKS}.id
            AND (west <> {lon} OR east <> {lon} OR south <> {lat} OR north <> {lat})
        ) OR EXISTS (
            SELECT 1 FROM {SERIES} s JOIN {REPLACED} o ON o.series_id = s.id
            WHERE s.track_id = {TRACKS}.id AND {_position_sql("lon", TRACKS)} <> {lon}
            OR s.track_id = {TRACKS}.id AND {_position_sql("lat", TRACKS)} <> {lat}
        ) WHERE id IN ({listed(keys)})"""
    )
    Leg.objects.filter(track__in=Track.objects.filter(pk__in=among(keys), moving=False)).delete()
    find_last_positions(keys)


def find_last_positions(keys: Collection[int]) -> None:
    """Put each track where its newest value was measured. Its series must be up to date."""
    newest = f'SELECT id FROM {SERIES} WHERE track_id = {TRACKS}.id ORDER BY "end" DESC, id LIMIT 1'
    execute(
        f"""UPDATE {TRACKS} SET (lon, lat) = (
            SELECT {_position_sql("lon", TRACKS)}, {_position_sql("lat", TRACKS)}
            FROM {OBSERVATIONS} o WHERE o.series_id = ({newest})
            ORDER BY o."time" DESC, o."level" DESC LIMIT 1
        ) WHERE id IN ({listed(keys)})"""
    )


def bounds_of(instance: Instance) -> Bounds | None:
    """Return the box around all that an instance holds, or None if it holds nothing."""
    fixed = instance.tracks.filter(moving=False).values_list("lon", "lat")
    boxes = [(lon, lat, lon, lat) for lon, lat in fixed]
    legs = Leg.objects.filter(track__in=instance.tracks.filter(moving=True))
    sides = Min("west"), Min("south"), Max("east"), Max("north")
    boxes += [row[2:] for row in legs.values_list("track", "western").annotate(*sides)]
    return Bounds.around(*np.array(boxes).T) if boxes else None
