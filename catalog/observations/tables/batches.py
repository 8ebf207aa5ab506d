"""What every file of stations is read into."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.source import Metadata
from ogcapi.errors import SourceError

LONGEST_ID = 300
REPORTED = 10


class Station(NamedTuple):
    id: str
    lon: float
    lat: float
    label: str = ""
    properties: Mapping[str, Any] = {}


class Batch(NamedTuple):
    """Arrays with an entry for each value. A gap, and the level of what has none, is NaN."""

    places: list[Station]
    parameters: list[ParameterInfo]
    place: np.ndarray
    parameter: np.ndarray
    time: np.ndarray
    level: np.ndarray
    value: np.ndarray
    done: float
    """The share of the file read so far."""
    lon: np.ndarray | None = None
    """Where each value was measured. If it is None, or NaN, that is its station's position."""
    lat: np.ndarray | None = None


class StationFile(ABC):
    name: str
    notes: list[str]
    """For the publisher; complete once the batches have been read."""
    calendar: str = calendars.GREGORIAN
    """Empty if the values have no times."""
    level: dict[str, str] | None = None
    """The label, units and direction of its vertical axis."""
    metadata: Metadata = Metadata()

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """Raises SourceError."""

    @property
    def reading(self) -> dict[str, Any]:
        """How the file was read, as plain JSON. It is complete once the batches have been read.

        `columns` gives each header's `role` and `unit`. Every other member is a line of text,
        under a name that can be shown to the publisher, such as `time zone`.
        """
        return {"columns": {}}


class BadRowError(SourceError):
    """A row that cannot be read. `problem` names its line and column, and gives no advice."""

    def __init__(self, problem: str) -> None:
        super().__init__(f"{problem} Correct it, or pass --skip-bad-rows.")
        self.problem = re.sub(r" \(--[^()]*\)(?=\.$)", "", problem)


class BadRows:
    """Stops at the first one, or counts them all and remembers a few."""

    def __init__(self, skip: bool) -> None:
        self.skip, self.count = skip, 0
        self.examples: list[str] = []

    @property
    def wants_more(self) -> bool:
        return len(self.examples) < REPORTED

    def add(self, message: str, count: int = 1) -> None:
        if not self.skip:
            raise BadRowError(message)
        self.count += count
        if self.wants_more:
            self.examples.append(message)

    @property
    def notes(self) -> list[str]:
        if not self.count:
            return []
        rows = "1 bad row was" if self.count == 1 else f"{self.count:,} bad rows were"
        some = "" if self.wants_more else f" The first {len(self.examples)}:"
        return [f"{rows} skipped.{some}", *self.examples]


def place_id(lon: float, lat: float) -> str:
    """For a place that has no id of its own."""
    return "_".join(
        f"{round(degrees, 6) + 0:.6f}".rstrip("0").rstrip(".") for degrees in (lon, lat)
    )


def stem_of(name: str) -> str:
    """Return the id of a station that only its file's name tells: `a` for `a.csv.gz`."""
    return PurePath(name.removesuffix(".gz")).stem[:LONGEST_ID]


def last_of_each(place: np.ndarray, time: np.ndarray, count: int) -> np.ndarray:
    """Return the index of each place's newest entry. Of several at that time, it is the last."""
    newest = np.full(count, np.iinfo(np.int64).min)
    np.maximum.at(newest, place, time)
    candidates = np.flatnonzero(time == newest[place])
    last = np.zeros(count, np.intp)
    np.maximum.at(last, place[candidates], candidates)
    return last


def own_positions(
    places: list[Station], place: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> bool:
    """Whether any value was measured somewhere other than at its station's last position."""
    x, y = np.array([(station.lon, station.lat) for station in places]).T
    return bool((lon != x[place]).any() or (lat != y[place]).any())


def to_lonlat(x: np.ndarray, y: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """`crs` comes from the publisher or the file; without one they are degrees already."""
    if not crs:
        return x, y
    from pyproj.exceptions import ProjError

    from catalog.sampling.crs import Crs

    try:
        lon, lat = Crs("native", crs).to_lonlat(x, y)
    except ProjError:
        raise SourceError(f"--crs {crs[:60]} is not a known CRS. Try EPSG:27700.") from None
    return lon.round(9), lat.round(9)
