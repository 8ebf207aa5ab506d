"""Taking stored values away: a delivery's, or the old ones. The caller holds the lock."""

from collections.abc import Collection, Iterator
from datetime import datetime

import numpy as np
from django.db.models import Exists, F, OuterRef

from catalog.models import Delivery, Instance, Observation, ReplacedValue, Series, Track
from catalog.observations import series, tracks
from catalog.observations.ranks import previous_version, rank_of
from catalog.observations.sql import (
    COLUMNS,
    KEY,
    OBSERVATIONS,
    REPLACED,
    SERIES,
    among,
    execute,
    listed,
    same_key,
    select,
    update_rows,
)
from catalog.observations.stock import Stock
from catalog.sampling import calendars
from ogcapi.times import EPOCH, MICROSECOND

STEP = 20_000
"""About how many old values are deleted in one transaction, for which other writers wait."""
EARLIEST = -(2**62)


def stored_time(moment: datetime, calendar: str) -> int:
    """Return a real date and time as the observations of a calendar count it."""
    return int(calendars.from_unix(np.array([(moment - EPOCH) // MICROSECOND]), calendar)[0])


def remove_values(stock: Stock, delivery: Delivery, *, misread: bool = False) -> int | None:
    """Take a delivery's values away, and serve again those that it had replaced.

    What it only repeated from its file's earlier versions returns too, unless it was `misread`.
    Return the lowest rank of the repeated values that do not return, if there are any.
    """
    if delivery.first_time is None or delivery.last_time is None:
        return None
    span = delivery.first_time, delivery.last_time
    keys: set[int] = set()
    for model in Observation, ReplacedValue:
        own = model.objects.filter(series=OuterRef("pk"), time__range=span, delivery=delivery)
        keys.update(stock.instance.series.filter(Exists(own)).values_list("pk", flat=True))
    touched = Series.objects.filter(pk__in=among(keys))
    touched.update(count=F("count") - series.size(span))
    within = f'series_id IN ({listed(keys)}) AND "time" BETWEEN {span[0]:d} AND {span[1]:d}'
    mine = f"{within} AND delivery_id = {delivery.pk:d}"
    previous = 0 if misread else previous_version(delivery)
    ranks: list[int | None] = []
    for table in OBSERVATIONS, REPLACED:
        lost = f"{mine} AND since > {previous:d}" if previous else mine
        ranks += select(f"SELECT min(since) FROM {table} WHERE {lost}")[0]
        if previous:
            execute(
                f"""INSERT INTO {REPLACED} ({COLUMNS})
                SELECT {KEY}, "value", lon, lat, {previous:d}, since FROM {table}
                WHERE {mine} AND since <= {previous:d} ON CONFLICT DO NOTHING"""
            )
        execute(f"DELETE FROM {table} WHERE {mine}")
    _restore(within)
    touched.update(count=F("count") + series.size(span))
    unfixed = _unfix(stock, delivery)
    _tidy(stock, keys, span, unfixed)
    stock.recount(*span)
    stock.inventory.removals += 1
    delivery.first_time = delivery.last_time = None
    delivery.fixes = b""
    return min((rank for rank in ranks if rank is not None), default=None)


def count_served(delivery: Delivery) -> tuple[int, int]:
    """Return how many of a delivery's values are served, and how many of them cover another."""
    if delivery.first_time is None:
        return 0, 0
    below = f"SELECT 1 FROM {REPLACED} r WHERE {same_key('r', 'o')}"
    return select(
        f"""SELECT count(*), count(*) FILTER (WHERE since <= %s OR EXISTS ({below}))
        FROM {OBSERVATIONS} o WHERE delivery_id = %s AND "time" BETWEEN %s AND %s
        AND series_id IN (SELECT id FROM {SERIES} WHERE instance_id = %s)
        AND ("value" IS NOT NULL OR EXISTS ({below}))""",
        [
            previous_version(delivery) or -1,
            delivery.pk,
            delivery.first_time,
            delivery.last_time,
            delivery.instance_id,
        ],
    )[0]


def _restore(within: str) -> None:
    """Where no value is served, serve the highest in rank of those that were replaced."""
    latest = (
        f"SELECT r.delivery_id FROM {REPLACED} r WHERE {same_key('r', REPLACED)} "
        f"ORDER BY {rank_of('r')} DESC, r.delivery_id DESC LIMIT 1"
    )
    execute(
        f"""INSERT INTO {OBSERVATIONS} ({COLUMNS}) SELECT {COLUMNS} FROM {REPLACED}
        WHERE {within} AND delivery_id = ({latest}) ON CONFLICT DO NOTHING"""
    )
    served = f"SELECT o.delivery_id FROM {OBSERVATIONS} o WHERE {same_key('o', REPLACED)}"
    execute(f"DELETE FROM {REPLACED} WHERE {within} AND delivery_id = ({served})")


def _unfix(stock: Stock, delivery: Delivery) -> list[int]:
    """Give the tracks that a delivery had fixed their fixes from before, and return their keys."""
    rows = list(stock.instance.tracks.filter(fixed_by=delivery.pk))
    waiting = {track.location_id: track for track in rows}
    for track in rows:
        track.fixed_by, track.fixed_lon, track.fixed_lat = 0, None, None
    earlier = stock.instance.deliveries.filter(pk__lt=delivery.pk).exclude(fixes=b"")
    for key, fixes in earlier.values_list("pk", "fixes").iterator(20) if rows else ():
        for location, lon, lat in np.frombuffer(fixes, tracks.FIX).tolist():
            if found := waiting.pop(location, None):
                found.fixed_by, found.fixed_lon, found.fixed_lat = key, lon, lat
        if not waiting:
            break
    update_rows(rows, ["fixed_by", "fixed_lon", "fixed_lat"])
    stock.touched.update(track.location_id for track in rows)
    return [track.pk for track in rows]


def _tidy(
    stock: Stock, keys: Collection[int], span: tuple[int, int], unfixed: Collection[int] = ()
) -> None:
    """Bring series that have lost values in a span, and their tracks, into step with the rest."""
    owners = dict(Series.objects.filter(pk__in=among(keys)).values_list("track", "location"))
    stock.touched.update(owners.values())
    stock.remeasure = True
    if series.drop_empty(keys):
        Track.objects.filter(pk__in=among(owners), series=None).delete()
        stock.reshaped = True
    series.find_spans(keys, stock.calendar)
    moving = Track.objects.filter(pk__in=among(set(owners) - set(unfixed)), moving=True)
    tracks.retrace(list(moving.values_list("pk", flat=True)), span)
    tracks.retrace(unfixed)


def steps_before(instance: Instance, cutoff: int) -> Iterator[tuple[list[int], int]]:
    """Plan the deletion of old values: each step is some series, and the time to delete up to."""
    span = EARLIEST, cutoff - 1
    group: list[int] = []
    total = 0
    for key, size in list(instance.series.order_by("pk").values_list("pk", series.size(span))):
        times = Observation.objects.filter(series=key, time__lt=cutoff).order_by("time")
        while size > STEP:
            if end := times.values_list("time", flat=True)[STEP - 1 : STEP]:
                yield [key], end[0]
            size -= STEP
        if size:
            group.append(key)
            total += size
        if total >= STEP:
            yield group, span[1]
            group, total = [], 0
    if group:
        yield group, span[1]


def remove_until(stock: Stock, keys: list[int], last: int) -> int:
    """Delete some series' values up to a time, and return how many. `Stock.recount` must follow."""
    span = EARLIEST, last
    Series.objects.filter(pk__in=among(keys)).update(count=F("count") - series.size(span))
    within = f'series_id IN ({listed(keys)}) AND "time" <= {last:d}'
    execute(f"DELETE FROM {REPLACED} WHERE {within}")
    count = execute(f"DELETE FROM {OBSERVATIONS} WHERE {within}")
    _tidy(stock, keys, span)
    return count
