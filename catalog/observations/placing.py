"""The locations and tracks of one delivery, and the positions that its values are stored with."""

from collections.abc import Sequence

import numpy as np

from catalog.models import Delivery, Leg, Location, Track
from catalog.observations import tracks
from catalog.observations.sql import among, update_rows
from catalog.observations.stock import Stock
from catalog.observations.tables.batches import LONGEST_ID, Batch, Station
from catalog.sampling.bounds import Bounds
from catalog.sampling.stations.positions import apart, without_rounding

IDS_AT_ONCE = 10_000
NAMED = 5


class Placer:
    def __init__(self, stock: Stock, delivery: Delivery) -> None:
        self.stock, self.instance, self.delivery = stock, stock.instance, delivery
        self.fixed = bool(delivery.options.get("fixed"))
        self.places: dict[str, Station] = {}
        """Each station as the delivery last had it."""
        self.locations: dict[str, Location] = {}
        self.tracks: dict[str, Track] = {}
        self.new: set[int] = set()
        """The keys of the tracks that the delivery has made."""
        self.elsewhere: set[str] = set()
        """The stations that have a value away from their last position."""

    def find(self, places: Sequence[Station]) -> list[Track]:
        """Return each station's track, which is made if there is none."""
        self.places.update((place.id, place) for place in places)
        unseen = list(dict.fromkeys(place.id for place in places if place.id not in self.tracks))
        for start in range(0, len(unseen), IDS_AT_ONCE):
            self._load(unseen[start : start + IDS_AT_ONCE])
        return [self.tracks[place.id] for place in places]

    def _load(self, ids: list[str]) -> None:
        collection = self.instance.collection
        known = collection.locations.filter(identifier__in=ids).order_by()
        known = known.only("collection", "identifier", "label", "properties", "found", "station")
        locations = {row.identifier: row for row in known}
        keys = among(row.pk for row in locations.values())
        held = {row.location_id: row for row in self.instance.tracks.filter(location__in=keys)}
        made = []
        for id in ids:
            if id not in locations:
                place = self.places[id]
                locations[id] = Location(collection=collection, identifier=id)
                _describe(locations[id], place)
                made.append(locations[id].move_to(place.lon, place.lat))
        Location.objects.bulk_create(made, batch_size=2000)
        new = []
        for id in ids:
            if (track := held.get(locations[id].pk)) is None:
                lon, lat = self.places[id].lon, self.places[id].lat
                track = Track(instance=self.instance, location_id=locations[id].pk)
                track.lon, track.lat, track.home_lon, track.home_lat = lon, lat, lon, lat
                new.append(track)
            self.tracks[id] = track
        self.new.update(track.pk for track in Track.objects.bulk_create(new, batch_size=2000))
        self.locations |= locations
        self.stock.touched.update(row.pk for row in locations.values())

    def positions(self, batch: Batch, own: list[Track]) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the values' positions, with NaN at home. None says that all are at home."""
        # A position is one complex number here, so that one comparison tests both its parts.
        given = np.array([complex(place.lon, place.lat) for place in batch.places])[batch.place]
        if batch.lon is not None and batch.lat is not None:
            measured = batch.lon + 1j * batch.lat
            given = np.where(np.isnan(measured), given, measured)
        last = np.array([complex(track.lon, track.lat) for track in own])[batch.place]
        home = np.array([complex(track.home_lon, track.home_lat) for track in own])[batch.place]
        differs = given != last
        if differs.any():
            rows = np.isin(batch.place, batch.place[differs])
            anchors = home[rows], last[rows]
            given[rows] = without_rounding(
                batch.place[rows], batch.time[rows], given[rows], anchors
            )
            away = np.unique(batch.place[given != last])
            self.elsewhere.update(batch.places[number].id for number in away.tolist())
        if self.fixed:
            return None
        if not self.stock.remeasure and (differs.any() or self.new):
            lon, lat = (found := np.unique(given)).real, found.imag
            self.stock.widen(Bounds.around(lon, lat, lon, lat))
        if (at_home := given == home).all():
            return None
        return np.where(at_home, np.nan, given.real), np.where(at_home, np.nan, given.imag)

    def drop_empty(self) -> None:
        """Forget the tracks that were made for stations that then had no values."""
        empty = Track.objects.filter(pk__in=among(self.new), series=None)
        keys = set(empty.values_list("pk", flat=True))
        Track.objects.filter(pk__in=among(keys)).delete()
        self.tracks = {id: track for id, track in self.tracks.items() if track.pk not in keys}

    def finish(self, added: str | None, span: tuple[int, int]) -> list[str]:
        """Bring the locations and tracks into step with the stored values, and return remarks.

        `added` is a subquery for the delivery's rows, if none has replaced a value elsewhere.
        """
        changed = [row for id, row in self.locations.items() if _describe(row, self.places[id])]
        update_rows(changed, ["label", "properties", "found", "station"])
        if self.fixed:
            return self._fix()
        started = [id for id, t in self.tracks.items() if id in self.elsewhere and not t.moving]
        if moving := [track.pk for track in self.tracks.values() if track.moving]:
            if added:
                tracks.extend_legs(moving, added)
                tracks.find_last_positions(moving)
            else:
                tracks.retrace(moving, span)
                self.stock.remeasure = True
        if not started:
            return []
        tracks.retrace([self.tracks[id].pk for id in started])
        self.stock.remeasure = True
        self.stock.inventory.removals += 1
        return [
            f"Some stations have several positions, and each value is served at its own: "
            f"{_some(started)}. If the positions are corrections of one, pass --fixed."
        ]

    def _fix(self) -> list[str]:
        """Put all that each station has measured so far at the position that it has now."""
        later = self.instance.deliveries.filter(pk__gt=self.delivery.pk, withdrawn=None).exists()
        fixes, changed = [], []
        for id, track in self.tracks.items():
            lon, lat = self.places[id].lon, self.places[id].lat
            fixes.append((track.location_id, lon, lat))
            if track.fixed_by > self.delivery.pk:
                continue
            if track.moving or (lon, lat) != (track.lon, track.lat):
                self.stock.remeasure = True
                if track.moving or apart(complex(lon, lat), complex(track.lon, track.lat)):
                    self.elsewhere.add(id)
            track.fixed_by, track.fixed_lon, track.fixed_lat = self.delivery.pk, lon, lat
            track.lon, track.lat, track.moving = lon, lat, False
            changed.append(track)
        self.delivery.fixes = np.array(fixes, tracks.FIX).tobytes()
        update_rows(changed, ["lon", "lat", "moving", "fixed_by", "fixed_lon", "fixed_lat"])
        keys = [track.pk for track in changed]
        if later:
            # Those deliveries keep their own positions.
            tracks.retrace(keys)
        else:
            Leg.objects.filter(track__in=among(keys)).delete()
        self.stock.remeasure |= later or bool(self.new)
        if not (ids := [id for id in self.tracks if id in self.elsewhere]):
            return []
        return [f"Some stations have several positions, and the last is used: {_some(ids)}."]


def _some(ids: list[str]) -> str:
    return ", ".join(ids[:NAMED]) + (", …" if len(ids) > NAMED else "")


def _describe(location: Location, place: Station) -> bool:
    """Take a file's label and properties, if it has any, and return whether anything changed."""
    said = {"label": place.label[:LONGEST_ID], "properties": dict(place.properties)}
    said = {name: value for name, value in said.items() if value}
    before = location.station, location.label, location.properties, dict(location.found)
    location.station = True
    location.update_from_source(**said)
    return before != (True, location.label, location.properties, location.found)
