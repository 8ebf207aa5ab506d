"""Storing the values of one delivery. The caller holds the transaction and the lock."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pandas as pd
from django.db.models import Count

from catalog.models import Delivery, Series, Track
from catalog.models.observations import NO_LEVEL
from catalog.observations import series as counts
from catalog.observations.placing import Placer
from catalog.observations.ranks import Standing, previous_version
from catalog.observations.removing import stored_time
from catalog.observations.sql import among
from catalog.observations.staging import MERGED, Merged, Stage
from catalog.observations.stock import Stock
from catalog.observations.tables.batches import Batch, Station, StationFile
from catalog.sampling import calendars
from ogcapi.progress import Progress, quietly

EACH_VALUE = ("place", "parameter", "time", "level", "value", "lon", "lat")


@dataclass
class Receipt:
    """What a delivery did. The delivery itself has the counts `added`, `corrected`, `unchanged`."""

    delivery: Delivery
    values: int = 0
    """How many values were read and are not older than the collection retains."""
    expired: int = 0
    places: dict[str, Station] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Where it differs from the last delivery, in its options or in how it was read."""


class Importer:
    """Reads one file into a saved delivery that has no values yet."""

    def __init__(
        self,
        stock: Stock,
        delivery: Delivery,
        cutoff: datetime | None = None,
        standing: Standing | None = None,
    ) -> None:
        """Values from before the `cutoff` are left out."""
        self.stock, self.delivery, self.cutoff = stock, delivery, cutoff
        self.standing = standing or Standing(previous_version(delivery))
        self.placer, self.stage = Placer(stock, delivery), Stage(delivery, self.standing)
        self.receipt = Receipt(delivery, places=self.placer.places)
        self.series: dict[tuple[int, str], int] = {}
        """The keys of the series of the tracks that have been seen, by track and parameter."""
        self.seen: set[int] = set()
        self.touched: set[int] = set()
        self.new: set[int] = set()
        self.valued: set[int] = set()
        self.ends: list[int] = []

    def read(self, file: StationFile, progress: Progress = quietly) -> Receipt:
        for batch in file.batches():
            progress("Reading", round(batch.done * 100), 100)
            if len((batch := self._retained(file, batch)).value):
                self._add(file, batch)
        self.receipt.remarks += self._finish()
        if self.receipt.expired:
            expired = counted(self.receipt.expired, "value")
            self.receipt.remarks.append(f"Left out as older than --retain allows: {expired}.")
        self.receipt.remarks += file.notes
        self.delivery.reading = file.reading
        self.delivery.first_time = min(self.ends, default=None)
        self.delivery.last_time = max(self.ends, default=None)
        self.delivery.save()
        return self.receipt

    def _retained(self, file: StationFile, batch: Batch) -> Batch:
        if not (self.cutoff and file.calendar):
            return batch
        kept = batch.time >= stored_time(self.cutoff, file.calendar)
        self.receipt.expired += int((~kept & ~np.isnan(batch.value)).sum())
        columns = {name: getattr(batch, name) for name in EACH_VALUE}
        return batch._replace(**{n: c[kept] for n, c in columns.items() if c is not None})

    def _add(self, file: StationFile, batch: Batch) -> None:
        levelled = ~np.isnan(batch.level)
        self.stock.agree(file, levelled=bool(levelled.any()))
        values = self.stock.describe(file, batch)
        tracks = self.placer.find(batch.places)
        codes, pairs = pd.factorize(batch.place * len(batch.parameters) + batch.parameter)
        places, numbers = (part.tolist() for part in np.divmod(pairs, len(batch.parameters)))
        names = [batch.parameters[number].name for number in numbers]
        series = self._series([tracks[place] for place in places], names)[codes]
        level = np.where(levelled, batch.level, NO_LEVEL)
        self.stage.add(series, batch.time, level, values, self.placer.positions(batch, tracks))
        measured = ~np.isnan(values)
        self.valued.update(pd.unique(series[measured]).tolist())
        self.receipt.values += int(measured.sum())
        self.ends += [int(batch.time.min()), int(batch.time.max())]
        self.stock.add_steps(batch)

    def _series(self, tracks: list[Track], names: list[str]) -> np.ndarray:
        """Return the key of each track's series of a parameter, which is made if there is none."""
        if unseen := {track.pk for track in tracks} - self.seen - self.placer.new:
            rows = Series.objects.filter(track__in=among(unseen))
            for track, name, key in rows.values_list("track", "parameter", "pk"):
                self.series[track, name] = key
            self.seen |= unseen
        pairs = [(track.pk, name) for track, name in zip(tracks, names, strict=True)]
        new = {
            pair: Series(
                instance_id=track.instance_id,
                location_id=track.location_id,
                track_id=track.pk,
                parameter=pair[1],
            )
            for track, pair in zip(tracks, pairs, strict=True)
            if pair not in self.series
        }
        Series.objects.bulk_create(new.values(), batch_size=2000)
        self.series.update((pair, row.pk) for pair, row in new.items())
        self.new.update(row.pk for row in new.values())
        found = [self.series[pair] for pair in pairs]
        self.touched.update(found)
        return np.array(found, np.int64)

    def _finish(self) -> list[str]:
        """Store what is staged, and return remarks."""
        stock, delivery = self.stock, self.delivery
        remarks: list[str] = []
        self._drop_empty(remarks)
        stock.reshaped |= bool(self.new or self.placer.new)
        staged, merging = self.stage.count, bool(self.touched - self.new)
        merged = self._merge() if merging else self._store_new()
        added = None
        if merging and not (merged.moved or merged.outranked):
            added = f"(SELECT *, {delivery.pk:d} AS delivery_id FROM {MERGED})"
        if self.standing != Standing() and delivery.path:
            # A repeated row may be served where --fixed has put it, and not where the file says.
            stock.remeasure |= any(track.fixed_by for track in self.placer.tracks.values())
        if self.ends:
            remarks += self.placer.finish(added, (min(self.ends), max(self.ends)))
        self.stage.close(merged=merging)
        stock.inventory.corrections += bool(merged.corrected)
        delivery.added, delivery.corrected = merged.added, merged.corrected
        delivery.unchanged = merged.unchanged
        if not merging and staged > merged.rows:
            repeats = staged - merged.rows
            remarks.insert(0, f"{repeats:,} of them repeat a station and time; the last is served.")
        hidden = counted(merged.overruled, "value")
        if merged.overruled and self.standing.rank is not None:
            self.receipt.warnings.append(
                f"{delivery.name} is from before the catalogue had deliveries, so what was "
                f"published since stays in place of {hidden} of it. To serve its own, withdraw "
                f"delivery {delivery.pk} and publish the file alone."
            )
        elif merged.overruled:
            remarks.append(f"Later deliveries replace {hidden} of {delivery.name}.")
        return remarks

    def _drop_empty(self, remarks: list[str]) -> None:
        """A station that has never measured a parameter gets no series of gaps for it."""
        if empty := self.new - self.valued:
            self.stage.leave_out(empty)
            Series.objects.filter(pk__in=among(empty)).delete()
            self.new -= empty
            self.touched -= empty
            self.series = {pair: key for pair, key in self.series.items() if key not in empty}
            if names := ", ".join(self.stock.drop_unused()):
                remarks.append(f"These have no values, and were left out: {names}.")
        if self.placer.new:
            self.placer.drop_empty()

    def _store_new(self) -> Merged:
        rows = self.stage.store_new()
        Series.objects.filter(pk__in=among(self.touched)).update(count=counts.size())
        counts.find_spans(self.touched, self.stock.calendar)
        # Where rows repeat a key, only the database can tell how many values are left.
        values = self.receipt.values
        if rows < self.stage.count:
            values = Series.objects.filter(pk__in=among(self.touched)).aggregate(
                found=Count("observations__value")
            )["found"]
        return Merged(rows, added=values, corrected=0, unchanged=0)

    def _merge(self) -> Merged:
        flags = {
            key: self.series[track, measured]
            for (track, name), key in self.series.items()
            if (measured := self.stock.parameters[name].get("flag_of"))
            and (track, measured) in self.series
        }
        if flags:
            self.stage.clear_stale_flags(flags)
        merged = self.stage.merge()
        gregorian = self.stock.calendar == calendars.GREGORIAN
        self.stage.extend_series(timed=gregorian)
        if not gregorian:
            counts.find_spans(self.touched, self.stock.calendar)
        return merged


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
