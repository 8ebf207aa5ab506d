"""An instance's inventory while its values are changed. The caller holds the collection's lock."""

from dataclasses import asdict
from uuid import uuid4

import numpy as np
import pandas as pd

from catalog.computing.units import same_unit
from catalog.models import Instance, Inventory, Observation
from catalog.models.observations import NO_LEVEL
from catalog.observations import tracks
from catalog.observations.steps import Steps
from catalog.observations.tables.batches import Batch, StationFile
from catalog.sampling import calendars
from catalog.sampling.bounds import WORLD, Bounds
from catalog.sampling.sample import ParameterInfo
from ogcapi.errors import SourceError

AFRESH = "Publish it under another --id, or unpublish the collection first."
MOST_CATEGORIES = 1_000
"""Numbers and words share a parameter only while there are at most this many numbers."""


class Stock:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        found = Inventory.objects.filter(instance=instance).first()
        self.inventory = found or Inventory(instance=instance)
        self.contents = self.inventory.contents
        self.times = Steps("i8", self.inventory.times)
        self.levels = Steps("f8", self.inventory.levels)
        self.parameters = {row["name"]: row for row in self.contents.get("parameters", [])}
        self.levelled = set(self.contents.get("levelled", []))
        self.touched: set[int] = set()
        """The keys of the locations whose series or positions may have changed."""
        self.reshaped = not found
        """Whether series were made or dropped, so that the locations' parameters have changed."""
        self.remeasure = not found
        """Whether the bounds may have shrunk."""
        self._described = self._description()

    def _description(self) -> str:
        return repr([self.parameters, self.contents.get("metadata")])

    @property
    def redescribed(self) -> bool:
        """Whether the parameters or the metadata are no longer those that it started with."""
        return self._described != self._description()

    @property
    def calendar(self) -> str:
        return self.contents.get("calendar", "")

    def agree(self, file: StationFile, *, levelled: bool) -> None:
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
        if "keywords" in said:
            said["keywords"] = list(said["keywords"])
        self.contents["metadata"] = self.contents.get("metadata", {}) | said

    def describe(self, file: StationFile, batch: Batch) -> np.ndarray:
        """Take note of a batch's parameters, and return its values in the collection's codes."""
        values = batch.value
        for number in np.sort(pd.unique(batch.parameter)).tolist():
            parameter = batch.parameters[number]
            held = self.parameters.get(parameter.name, {})
            if held.get("unit") and parameter.unit and not same_unit(held["unit"], parameter.unit):
                raise SourceError(
                    f"{file.name} has {parameter.name} in {parameter.unit}, "
                    f"but the collection has it in {held['unit']}. {AFRESH}"
                )
            found = {name: value for name, value in asdict(parameter).items() if value}
            categories = {str(code): label for code, label in parameter.categories.items()}
            if parameter.from_text or held.get("from_text") or _clash(held, categories):
                own = batch.parameter == number
                categories = self._categories(file, parameter.name)
                values = values.copy() if values is batch.value else values
                values[own] = _recoded(file, parameter, values[own], categories)
                found["data_type"] = "integer"
            if categories:
                found["categories"] = held.get("categories", {}) | categories
            self.parameters[parameter.name] = held | found
        return values

    def _categories(self, file: StationFile, name: str) -> dict[str, str]:
        """Return the labels by their codes. They outlive the parameter, to keep codes stable."""
        held = self.parameters.get(name, {})
        known = self.contents.setdefault("codes", {}).setdefault(name, {})
        if held and not held.get("categories"):
            # Until now its cells were all numbers. Each becomes the category of that name.
            stored = Observation.objects.filter(series__instance=self.instance)
            stored = stored.filter(series__parameter=name).exclude(value=None)
            distinct = stored.values_list("value", flat=True).distinct()[: MOST_CATEGORIES + 1]
            numbers = np.array(list(distinct), float)
            if len(numbers) > MOST_CATEGORIES or (numbers % 1).any():
                raise SourceError(
                    f"{file.name} has words in {name}, but the collection has numbers. {AFRESH}"
                )
            known.update((str(int(number)), str(int(number))) for number in sorted(numbers))
        known.update(held.get("categories", {}))
        return known

    def add_steps(self, batch: Batch) -> None:
        levelled = ~np.isnan(batch.level)
        self.times.add(pd.unique(batch.time))
        self.levels.add(pd.unique(batch.level[levelled]))
        self.levelled.update(batch.parameters[n].name for n in pd.unique(batch.parameter[levelled]))

    def widen(self, bounds: Bounds) -> None:
        if self.contents.get("stations"):
            self.contents["bounds"] = Bounds.union([Bounds(*self.contents["bounds"]), bounds])
        else:
            self.remeasure = True

    def recount(self, first: int, last: int) -> None:
        """Find again which times and levels there are, after values in a span were removed."""
        stored = Observation.objects.filter(series__in=self.instance.series.values("pk"))
        times = stored.values_list("time", flat=True)
        if self.times.too_many:
            self.times = Steps("i8")
        else:
            self.times.discard(first, last)
            times = times.filter(time__range=(first, last))
        self.times.add(np.fromiter(times.distinct().iterator(100_000), np.int64))
        if self.levelled:
            deep = stored.exclude(level=NO_LEVEL)
            levels = deep.values_list("level", flat=True).distinct()
            self.levels = Steps("f8")
            self.levels.add(np.fromiter(levels.iterator(100_000), float))
            self.levelled = set(deep.values_list("series__parameter", flat=True).distinct())
        self.drop_unused()

    def drop_unused(self) -> list[str]:
        """Forget the parameters that have no series, and return their names."""
        held = set(self.instance.series.values_list("parameter", flat=True).distinct())
        unused = [name for name in self.parameters if name not in held]
        self.parameters = {name: row for name, row in self.parameters.items() if name in held}
        self.levelled &= held
        if not self.levelled:
            self.contents.pop("level", None)
        if not held:
            self.times, self.levels = Steps("i8"), Steps("f8")
            self.contents.pop("calendar", None)
            self.contents.pop("metadata", None)
        return unused

    def save(self) -> None:
        if self.reshaped:
            self.contents["stations"] = self.instance.tracks.count()
        if self.remeasure:
            self.contents["bounds"] = tracks.bounds_of(self.instance) or WORLD
            self.contents["moves"] = self.instance.tracks.filter(moving=True).exists()
        self.contents["parameters"] = list(self.parameters.values())
        self.contents["levelled"] = sorted(self.levelled)
        self.inventory.times, self.inventory.levels = bytes(self.times), bytes(self.levels)
        self.inventory.version = uuid4().hex
        self.inventory.save()


def _clash(held: dict, categories: dict[str, str]) -> bool:
    """Whether a file gives a code another meaning than the collection does."""
    known = held.get("categories", {})
    return any(known.get(code, label) != label for code, label in categories.items())


def _recoded(
    file: StationFile, parameter: ParameterInfo, values: np.ndarray, categories: dict[str, str]
) -> np.ndarray:
    """Turn a file's codes into those of `categories`, which gains the labels that it lacks."""
    index, own = pd.factorize(values)
    if not parameter.categories and (len(own) > MOST_CATEGORIES or (own % 1).any()):
        raise SourceError(
            f"{file.name} has numbers in {parameter.name}, but the collection has words. {AFRESH}"
        )
    codes = {label: int(code) for code, label in categories.items()}
    free = max(codes.values(), default=-1) + 1
    labels = [parameter.categories.get(int(code), str(int(code))) for code in own.tolist()]
    for label in [*parameter.categories.values(), *labels]:
        if label not in codes:
            codes[label], categories[str(free)] = free, label
            free += 1
    # A gap has the index -1.
    return np.array([*(codes[label] for label in labels), np.nan])[index]
