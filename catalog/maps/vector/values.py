"""What a vector tile shows of a source, and the properties that its features get."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from catalog.api.published import limits
from catalog.api.selection import aggregation_of
from catalog.computing.aggregation.pipelines import stage_for
from catalog.computing.aggregation.steps import TIME_STEP
from catalog.formats.common import fits_int32, owners, unused
from catalog.maps.selection import LayerSelection
from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis, interval_ends
from catalog.sampling.bounds import Bounds
from catalog.sampling.query import Query
from catalog.sampling.sample import ParameterInfo, Sample
from catalog.sampling.source import Source
from catalog.sampling.stations import Stations, StationSource
from catalog.sampling.stations.base import Chosen
from catalog.sampling.stations.latest import up_to_instant
from catalog.sampling.stations.series import changes, merged
from ogcapi.errors import InvalidParameter
from ogcapi.times import SECOND, Interval, parse_interval

LOCATION, LABEL, ZONE, MOMENT, STANDS_FOR = "location", "label", "zoneId", "datetime", "stands_for"
RESERVED = (LOCATION, LABEL, ZONE, MOMENT, STANDS_FOR)
"""The names of properties that a parameter gives way to."""
Properties = dict[str, np.ndarray]


class Shown(NamedTuple):
    """One parameter's value for each feature, with NaN where it has none."""

    values: np.ndarray
    times: np.ndarray | str = ""
    """As text, for each feature or for all."""
    levels: np.ndarray | float = np.nan
    counts: np.ndarray | None = None
    """How many locations each value is the mean of."""

    @classmethod
    def at(cls, values: np.ndarray, axes: Iterable[Axis]) -> "Shown":
        """Return values that share one step of each axis."""
        shown = cls(values.reshape(-1))
        for axis in axes:
            if len(axis) > 1:
                raise _several_maps(axis)
            if axis.name == TIME:
                shown = shown._replace(times=str(axis.text()[0]))
            elif axis.name == LEVEL:
                shown = shown._replace(levels=float(axis.values[0]))
        return shown


def _several_maps(axis: Axis) -> InvalidParameter:
    name = TIME_STEP if axis.name == TIME else axis.name
    return InvalidParameter(
        "aggregate",
        f"It leaves {len(axis):,} steps of {name}, and a tile shows one. Narrow datetime, "
        f"or add the step {name}:mean. Try aggregate=time:mean",
    )


OBSERVED = np.dtype(
    [
        ("station", "i8"),
        ("time", "i8"),
        *((name, "f8") for name in ("level", "lon", "lat", "value")),
    ]
)
"""A value, with the number of its station and where and when it was measured."""


class TileSelection(LayerSelection):
    """The selection of a vector tile, which may have several parameters, and stations."""

    def __init__(self, given: dict[str, Any], source: Source) -> None:
        super().__init__(given, source)
        self.query = replace(self.query, limits=limits())
        self.aggregation = aggregation_of({"aggregate": ()} | given)
        self.reductions = self.aggregation.reductions(self.source, self.query)
        self.reduced = [TIME if s.axis == TIME_STEP else s.axis for s in self.aggregation.steps]
        """The axes that `aggregate` summarises."""
        self.parameters = {name: self.source.parameters[name] for name in self.names}
        """What the tile shows, after `aggregate`."""
        if self.reductions:
            outputs = self.reductions[-1].outputs
            self.parameters = {name: output.parameter for name, output in outputs.items()}

    def refuse_area_step(self, reason: str) -> None:
        if self.aggregation.over_area:
            raise InvalidParameter("aggregate", f"{reason} Try aggregate=time:mean")

    def summarise(self, sample: Sample) -> Sample:
        """Apply `aggregate` to each place of a Sample."""
        for reduction in self.reductions:
            sample = stage_for(sample, reduction).apply_whole(sample)
        return sample

    def fields(self, *, counted: bool = False) -> dict[str, dict[str, str]]:
        """Return the names of each parameter's properties, by what they hold."""
        taken, axes = set(RESERVED), self.source.axis_names
        names = {name: {"value": unused(taken, name)} for name in self.parameters}
        whole = any(step.takes_all_time or step.cycle for step in self.aggregation.steps)
        for name, own in names.items():
            offered = {
                "label": bool(self.parameters[name].categories),
                "datetime": TIME in axes and not whole,
                "z": LEVEL in axes and LEVEL not in self.reduced,
                "count": counted,
            }
            for suffix in filter(offered.get, offered):
                own[suffix] = unused(taken, f"{own['value']}_{suffix}")
        return names

    def properties(self, found: dict[str, Shown], *, counted: bool = False) -> Properties:
        columns: Properties = {}
        for name, own in self.fields(counted=counted).items():
            if name in found:
                held = _columns(self.parameters[name], found[name])
                columns |= {field: held[role] for role, field in own.items()}
        return columns

    # The rest is for locations that measure, each at its own times.

    @property
    def store(self) -> StationSource:
        return cast(StationSource, self.source.stored)

    @property
    def calendar(self) -> str:
        return getattr(self.store.frames.get(TIME), "calendar", calendars.GREGORIAN)

    def nearest_to_now(self) -> Interval:
        """Return this moment, or the nearer end of the observations if they do not span it."""
        axis = cast(TimeAxis, self.source.axes[TIME])
        now = calendars.from_unix(np.array([int(time.time()) * SECOND]), axis.calendar)
        moment = np.clip(now, axis.values[0], axis.values[-1])
        return parse_interval(str(calendars.to_text(moment, axis.calendar)[0]))

    @property
    def lacks_time(self) -> bool:
        """Whether the observations have times, and the request neither chooses nor reduces them."""
        timed = TIME in self.source.axis_names and not self.source.empty
        return timed and not self.query.times and TIME not in self.reduced

    @property
    def ranges(self) -> np.ndarray | None:
        """The selected times, as a store takes them."""
        if not self.query.times or TIME not in self.store.frames:
            return None
        return merged(*interval_ends(self.query.times, self.calendar))

    def find_stations(self, bounds: Bounds) -> Stations:
        """Return the stations in a box, and the platforms that may have been there by then."""
        ranges = self.ranges
        if ranges is not None and not len(ranges):
            ranges = None
        return self.store.find(bounds, times=up_to_instant(ranges))

    def read(self, stations: Stations, *, last: bool) -> list[Sample]:
        if not len(stations.keys):
            return []
        query: Query = replace(self.query, shape=Chosen(stations), last=last)
        return self.source.plan(query).run(self.source)

    def observe(
        self,
        stations: Stations,
        samples: Iterable[Sample],
        regroup: Callable[[Sample], Sample] | None = None,
    ) -> dict[str, np.ndarray]:
        """Return each parameter's OBSERVED: each station's last value, at its first level.

        `regroup` cuts a platform's track into parts, each of which then has a value.
        """
        parts: dict[str, list[np.ndarray]] = {name: [] for name in self.parameters}
        for sample in samples:
            sample = self.summarise(regroup(sample) if regroup else sample)
            for name, rows in _observed(sample, stations):
                parts[name].append(rows)
        keys = ["station", "lon", "lat"] if regroup else ["station"]
        return {name: newest(found, keys) for name, found in parts.items()}

    def texts(self, times: np.ndarray) -> np.ndarray:
        """Write times, each of which is formatted only once."""
        distinct, index = np.unique(times, return_inverse=True)
        texts = calendars.to_text(distinct, self.calendar) if len(times) else np.empty(0, str)
        return texts[index]


def rows_of(sample: Sample, stations: Stations) -> np.ndarray:
    """Return the OBSERVED of a Sample's rows, without their values."""
    numbers = {id: number for number, id in enumerate(stations.ids.tolist())}
    own = np.array([numbers[id] for id in sample.ids], int)
    along = {axis.name: axis.values for axis in sample.along}
    rows = np.zeros(len(sample.x), OBSERVED)
    rows["station"] = own[owners(sample, np.arange(len(rows)))]
    rows["time"], rows["level"] = along.get(TIME, 0), along.get(LEVEL, np.nan)
    rows["lon"], rows["lat"] = sample.x, sample.y
    return rows


def _observed(sample: Sample, stations: Stations) -> Iterator[tuple[str, np.ndarray]]:
    rows = rows_of(sample, stations)
    for name, values in sample.values.items():
        rows["value"] = Shown.at(values, sample.axes).values
        yield name, rows[~np.isnan(rows["value"])]


def newest(parts: list[np.ndarray], keys: list[str]) -> np.ndarray:
    """Of the OBSERVED that share these fields, keep the one of the last time and first level."""
    rows = np.concatenate([np.empty(0, OBSERVED), *parts])
    rows = rows[np.lexsort([rows["level"], -rows["time"], *(rows[key] for key in keys[::-1])])]
    return rows[changes(*(rows[key] for key in keys))]


def _columns(parameter: ParameterInfo, shown: Shown) -> Properties:
    """Return all that could be said of one parameter's values."""
    values, gaps = shown.values, np.isnan(shown.values)
    columns = {
        "value": values,
        "datetime": np.where(gaps, "", shown.times),
        "z": np.where(gaps, np.nan, shown.levels),
    }
    if parameter.data_type == "integer" and not parameter.blends and fits_int32(values):
        columns["value"] = np.ma.array(np.nan_to_num(values).astype(np.int64), mask=gaps)
    if parameter.categories:
        codes, index = np.unique(values, return_inverse=True)
        labels = [parameter.categories.get(code, "") for code in codes.tolist()]
        columns["label"] = np.array(labels, str)[index]
    if shown.counts is not None:
        columns["count"] = np.ma.array(shown.counts, mask=gaps)
    return columns
