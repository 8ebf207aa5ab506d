"""Adding files of stations to an instance. The caller holds the transaction."""

from dataclasses import asdict
from uuid import uuid4

import numpy as np
import pandas as pd
from django.db.models import Count, Exists, OuterRef, Subquery

from catalog.computing.units import same_unit
from catalog.models import Instance, Inventory, Location, Observation, Series
from catalog.models.observations import NO_LEVEL
from catalog.observations.sql import Stage, among
from catalog.observations.steps import Steps
from catalog.observations.tables.batches import LONGEST_ID, Batch, Station, StationFile
from catalog.sampling import calendars
from catalog.sampling.bounds import Bounds
from catalog.sampling.sample import ParameterInfo
from ogcapi.errors import SourceError

AFRESH = "Publish it under another --id, or unpublish the collection first."
PLACED = ["label", "properties", "found", "geometry", "station", "west", "south", "east", "north"]


class Importer:
    def __init__(self, instance: Instance, inventory: Inventory) -> None:
        self.instance, self.inventory, self.contents = instance, inventory, inventory.contents
        self.times, self.levels = Steps("i8", inventory.times), Steps("f8", inventory.levels)
        self.parameters = {found["name"]: found for found in self.contents.get("parameters", [])}
        self.levelled = set(self.contents.get("levelled", []))
        self.locations = dict(instance.collection.locations.values_list("identifier", "pk"))
        rows = instance.series.values_list("location_id", "parameter", "pk")
        self.series = {(location, name): pk for location, name, pk in rows}
        self.fresh, self.before = not self.series, self._stored()
        self.places: dict[str, Station] = {}
        self.settled: dict[str, Station] = {}
        """The places that their locations were created from."""
        self.touched: set[int] = set()
        self.values, self.stage = 0, Stage()

    def _stored(self) -> int:
        return sum(self.instance.series.values_list("count", flat=True))

    def add(self, file: StationFile, batch: Batch) -> None:
        levelled = ~np.isnan(batch.level)
        self._agree(file, bool(levelled.any()))
        locations = self._locations(batch.places)
        codes, pairs = pd.factorize(batch.place * len(batch.parameters) + batch.parameter)
        places, numbers = np.divmod(pairs, len(batch.parameters))
        for number in np.unique(numbers).tolist():
            self._describe(file, batch.parameters[number])
        names = [batch.parameters[number].name for number in numbers.tolist()]
        series = self._series(list(zip(locations[places].tolist(), names, strict=True)))
        level = np.where(levelled, batch.level, NO_LEVEL)
        self.stage.add(series[codes], batch.time, level, batch.value)
        self.values += int((~np.isnan(batch.value)).sum())
        self.times.add(pd.unique(batch.time))
        self.levels.add(pd.unique(batch.level[levelled]))
        self.levelled.update(batch.parameters[n].name for n in pd.unique(batch.parameter[levelled]))

    def _agree(self, file: StationFile, levelled: bool) -> None:
        """Values that are stored together must mean the same by a time and by a level."""
        held = self.contents.setdefault("calendar", file.calendar)
        if {held, file.calendar} == {"standard", calendars.GREGORIAN}:
            self.contents["calendar"] = "standard"
        elif held != file.calendar:
            new, old = (f"{c} dates" if c else "no times" for c in (file.calendar, held))
            raise SourceError(f"{file.name} has {new}, but the collection has {old}. {AFRESH}")
        if levelled and file.level:
            level = self.contents.setdefault("level", file.level)
            units = level["units"], file.level["units"]
            if level["positive"] != file.level["positive"] or (
                all(units) and not same_unit(*units)
            ):
                new, old = ("{label} ({units})".format(**axis) for axis in (file.level, level))
                raise SourceError(f"{file.name} has {new}, but the collection has {old}. {AFRESH}")
        said = {name: value for name, value in asdict(file.metadata).items() if value}
        if "reference_time" in said:
            said["reference_time"] = said["reference_time"].isoformat()
        self.contents["metadata"] = self.contents.get("metadata", {}) | said

    def _describe(self, file: StationFile, parameter: ParameterInfo) -> None:
        held = self.parameters.get(parameter.name, {})
        if held.get("unit") and parameter.unit and not same_unit(held["unit"], parameter.unit):
            raise SourceError(
                f"{file.name} has {parameter.name} in {parameter.unit}, "
                f"but the collection has it in {held['unit']}. {AFRESH}"
            )
        found = {name: value for name, value in asdict(parameter).items() if value}
        self.parameters[parameter.name] = held | found

    def _locations(self, places: list[Station]) -> np.ndarray:
        self.places.update((place.id, place) for place in places)
        new = {place.id: place for place in places if place.id not in self.locations}
        collection = self.instance.collection
        rows = [_placed(Location(collection=collection, identifier=id), new[id]) for id in new]
        for row in Location.objects.bulk_create(rows, batch_size=2000):
            self.locations[row.identifier] = row.pk
        self.settled |= new
        return np.array([self.locations[place.id] for place in places])

    def _series(self, keys: list[tuple[int, str]]) -> np.ndarray:
        new = [key for key in dict.fromkeys(keys) if key not in self.series]
        rows = [Series(instance=self.instance, location_id=at, parameter=name) for at, name in new]
        for key, row in zip(new, Series.objects.bulk_create(rows, batch_size=2000), strict=True):
            self.series[key] = row.pk
        found = [self.series[key] for key in keys]
        self.touched.update(found)
        return np.array(found, np.int64)

    def finish(self) -> list[str]:
        """Returns remarks."""
        written = self.stage.store(fresh=self.fresh)
        self._move_locations()
        own = Observation.objects.filter(series=OuterRef("pk"))
        touched = Series.objects.filter(pk__in=among(list(self.touched)))
        touched.update(count=Subquery(own.values("series").annotate(n=Count("*")).values("n")))
        corrected = written - (self._stored() - self.before)
        touched.exclude(Exists(own.exclude(value=None))).delete()
        if calendar := self.contents.get("calendar"):
            times = own.values("time")
            first, last = (Subquery(times.order_by(order)[:1]) for order in ("time", "-time"))
            touched.update(start=first, end=last)
            if calendar != calendars.GREGORIAN:
                _to_real_dates(list(touched), calendar)
        remarks = self._take_stock()
        values, stations = _counted(self.values, "value"), _counted(len(self.places), "station")
        counts = f"Read {values} at {stations}"
        if not self.fresh:
            added = max(self._stored() - self.before, 0)
            counts += f": {added:,} added, {corrected:,} corrected"
        elif repeats := self.stage.count - written:
            remarks.append(f"{repeats:,} of them repeat a station and time; the last is served.")
        return [f"{counts}.", *remarks]

    def _move_locations(self) -> None:
        ids = [id for id, place in self.places.items() if self.settled.get(id) != place]
        changed = []
        for row in Location.objects.filter(pk__in=among([self.locations[id] for id in ids])):
            before = [repr(getattr(row, name)) for name in PLACED]
            _placed(row, self.places[row.identifier])
            if before != [repr(getattr(row, name)) for name in PLACED]:
                changed.append(row)
        Location.objects.bulk_update(changed, PLACED, batch_size=100)

    def _take_stock(self) -> list[str]:
        held = set(self.instance.series.values_list("parameter", flat=True).distinct())
        if not held:
            raise SourceError("There are no values to publish: every one is missing.")
        places = Location.objects.filter(pk__in=self.instance.series.values("location"))
        lon, lat = np.array(places.values_list("west", "south")).T
        self.contents |= {
            "parameters": [found for name, found in self.parameters.items() if name in held],
            "levelled": sorted(self.levelled & held),
            "bounds": Bounds.around(lon, lat, lon, lat),
            "stations": len(lon),
        }
        self.inventory.times, self.inventory.levels = bytes(self.times), bytes(self.levels)
        self.inventory.version = uuid4().hex
        self.inventory.save()
        empty = ", ".join(name for name in self.parameters if name not in held)
        return [f"These have no values, and were left out: {empty}."] if empty else []


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _placed(location: Location, place: Station) -> Location:
    """A file that names no label or properties leaves the earlier ones."""
    location.station = True
    location.geometry = {"type": "Point", "coordinates": [place.lon, place.lat]}
    said = {"label": place.label[:LONGEST_ID], "properties": dict(place.properties)}
    location.update_from_source(**{name: value for name, value in said.items() if value})
    lon = -180.0 if place.lon == 180 else place.lon
    return location.place(Bounds(lon, place.lat, lon, place.lat))


def _to_real_dates(rows: list[Series], calendar: str) -> None:
    """Their ends were copied from the observations, and so are counted in that calendar."""
    to_micros = Series._meta.get_field("start").get_prep_value
    for row in rows:
        ends = np.array([to_micros(row.start), to_micros(row.end)])
        row.start, row.end = calendars.to_span(ends, calendar)
    Series.objects.bulk_update(rows, ["start", "end"], batch_size=100)
