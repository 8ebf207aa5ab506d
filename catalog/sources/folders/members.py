"""One file of a collection: its summary, and a bounded number of them kept open."""

import hashlib
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from catalog.sampling.axes import LEVEL, TIME, TimeAxis
from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Index, Variable
from catalog.sources.base import Options
from catalog.sources.cf.source import run_names
from catalog.sources.files import stamp_of
from catalog.sources.folders import grids
from catalog.sources.geotiff.sidecars import TIFF_SUFFIXES, sidecar_stamp
from catalog.sources.kinds import ARCHIVE, GRIB, ZARR, FileKind, is_zarr, open_file, run_name, sniff
from catalog.storage.blobs import Blob, file_stamp
from catalog.storage.caches import Lru
from catalog.storage.finding import open_blob, recent_version
from catalog.storage.indexes import remembered
from catalog.storage.paths import digest, is_url
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable

T = TypeVar("T")
FILES_PER_SOURCE = 4
"""With OPEN_SOURCES, it bounds the files that a process keeps open for all folders."""
NOTED_AT_ONCE = 8
"""Parameters of a file whose bytes are located at publishing; the rest wait for a query."""
MOST_COMPARED = 20_000_000
"""Values of a field with no time that are read, to learn whether every file has the same."""

_open = Lru[Any](lambda: FILES_PER_SOURCE * settings.OPEN_SOURCES)


def stamp_function(location: str) -> Callable[[str], str | None]:
    """What tells its versions apart, or gives None once it is gone. A request calls it often."""
    if is_url(location):
        return recent_version
    if is_zarr(location):
        return lambda store: stamp_of(store) if is_zarr(store) else None
    if location.lower().endswith(TIFF_SUFFIXES):
        return _stamp_with_sidecar
    return file_stamp


def _stamp_with_sidecar(location: str) -> str | None:
    stamp = file_stamp(location)
    return stamp and stamp + sidecar_stamp(location)


class Stored(NamedTuple):
    """How one file keeps a parameter. An `index` is on the axes but time, and then the cells."""

    variable: Variable
    positions: list[np.ndarray]
    """Of each axis's values in the file."""
    time: int | None
    """Which of the axes is time."""
    changed: Callable[[], bool]

    def _wanted(self, steps: np.ndarray, index: Index) -> Index:
        wanted = list(index)
        if self.time is not None:
            wanted.insert(self.time, steps)
        for i, positions in enumerate(self.positions):
            wanted[i] = positions[wanted[i]]
        return wanted

    def read(self, steps: np.ndarray, index: Index) -> np.ndarray:
        values = self.variable.read(self._wanted(steps, index))
        return values if self.time is None else np.moveaxis(values, self.time, 0)

    def coarser(self, stride: float) -> "Stored":
        array = self.variable.array.coarser(stride)
        return self._replace(variable=replace(self.variable, array=array))

    def written(self, steps: np.ndarray, index: Index) -> int:
        return self.variable.written(self._wanted(steps, index))


@dataclass(eq=False)
class Member:
    """One version of a file. Once the file has changed, it can no longer be read."""

    location: str
    name: str
    """Its path below the folder that was published."""
    stamp: str
    options: Options
    origin: str
    """The file that was published: this one, or the archive that it was unpacked from."""
    label: str
    """What messages call it."""
    get_stamp: Callable[[str], str | None]
    summary: dict[str, Any] = field(init=False)
    """Its kind, if it is gridded, and what is needed to join it without opening it."""

    def __post_init__(self) -> None:
        name = f"summary-of-{digest(dict(self.options))}"
        self.summary = remembered(self.location, name, self.stamp, self._summarise)

    @cached_property
    def timed(self) -> bool:
        return any(facts["times"] for facts in self.summary["variables"].values())

    @cached_property
    def time_facts(self) -> dict[str, Any]:
        """The times of its parameter that has the most of them."""
        facts = max(self.summary["variables"].values(), key=lambda facts: len(facts["times"] or ()))
        return {name: facts[name] for name in ("times", "bounds", "calendar")}

    def _kept(self, what: Hashable, make: Callable[[], T]) -> T:
        key = what, self.location, self.stamp
        if (held := _open.get(key)) is not None and not held.changed():
            return held
        opened = make()
        if self.get_stamp(self.location) != self.stamp:
            raise Unavailable(f"{self.location} changed while it was being read.")
        _open.put(key, opened)
        return opened

    def blob(self) -> Blob:
        return self._kept("blob", lambda: open_blob(self.location))

    def source(self) -> GridSource:
        what = digest(dict(self.options))
        return self._kept(what, lambda: open_file(self.location, self.options))

    def _summarise(self) -> dict[str, Any]:
        readable = is_url(self.location) or Path(self.location).is_file() or is_zarr(self.location)
        if (kind := sniff(self.location) if readable else None) in (None, GRIB, ARCHIVE):
            return {"kind": kind and kind.name}
        assert kind
        source = self.source()
        for name in list(source.variables)[:NOTED_AT_ONCE]:
            self._note(name)
        digests = {layout: grids.digest_of(layout) for layout in source.layouts}
        variables = {n: _describe(v, digests[v.layout]) for n, v in source.variables.items()}
        if any(facts["times"] for facts in variables.values()):
            for name, variable in source.variables.items():
                if not variables[name]["times"]:
                    variables[name]["values"] = _values_digest(variable, self.stamp)
        return {
            "kind": kind.name,
            "run": run_name(source.metadata.reference_time),
            "runs": self._run_names(kind, source),
            "versioned": kind is not ZARR or source.version is not None,
            "grids": {key: grids.describe(layout) for layout, key in digests.items()},
            "variables": variables,
            "warnings": list(source.warnings),
        }

    def _run_names(self, kind: FileKind, source: GridSource) -> list[str]:
        """Return its runs, if it is laid out as reference time by lead time."""
        # Until a run is chosen, one of those two is a custom dimension.
        if kind.dataset and source.axes.keys() - {TIME, LEVEL} and "run" not in self.options:
            return run_names(self.location, self.options)
        return []

    def parts_of(self, run: str) -> list["Member"]:
        """Return what it holds of a run: itself, one of its several runs, or nothing."""
        if run in self.summary["runs"]:
            return [replace(self, options={**self.options, "run": run})]
        return [self] if not self.summary["runs"] and self.summary["run"] in (run, "") else []

    def _note(self, name: str) -> dict[str, Any]:
        from catalog.sources.netcdf import chunk_index

        def make() -> dict[str, Any]:
            variable = self.source().variables[name]
            axes = variable.axes
            return {
                "time": next((i for i, a in enumerate(axes) if isinstance(a, TimeAxis)), None),
                "positions": [axis.positions.tolist() for axis in axes],
                "shortcut": {} if is_url(self.location) else chunk_index.note_of(variable),
            }

        return remembered(self.location, digest(name, dict(self.options)), self.stamp, make)

    def _stored(self, name: str, like: Variable) -> Stored:
        from catalog.sources.netcdf import chunk_index

        note = self._note(name)
        if note["shortcut"]:
            blob = open_blob(self.location)
            array, dimensions, packing = chunk_index.follow(note["shortcut"], blob)
            variable = replace(like, array=array, dimensions=dimensions, packing=packing)
            changed = blob.changed
        else:
            variable, changed = (source := self.source()).variables[name], source.changed
        return Stored(variable, list(map(np.array, note["positions"])), note["time"], changed)

    def stored(self, name: str, like: Variable) -> Stored:
        """Its own part of the parameter that `like` is in another file."""
        try:
            return self._kept((name, *self.options.items()), lambda: self._stored(name, like))
        except SourceError as error:
            raise Unavailable(str(error)) from error


def _values_digest(variable: Variable, stamp: str) -> str:
    """Return text that differs if the values do. Those too many to read are taken to differ."""
    index = [*(axis.positions for axis in variable.axes), *map(np.arange, variable.layout.shape)]
    if math.prod(map(len, index)) > MOST_COMPARED:
        return stamp
    values = variable.read(index) + 0
    values[np.isnan(values)] = np.nan
    return hashlib.sha256(values.tobytes()).hexdigest()[:16]


def _time_of(variable: Variable) -> TimeAxis | None:
    return next((axis for axis in variable.axes if isinstance(axis, TimeAxis)), None)


def _describe(variable: Variable, grid: str) -> dict[str, Any]:
    time, parameter = _time_of(variable), variable.parameter
    axes = {
        axis.name: {
            "values": axis.values.tolist(),
            "units": axis.units,
            "digest": digest(axis.text().tolist()),
        }
        for axis in variable.axes
        if axis is not time
    }
    return {
        "grid": grid,
        "unit": parameter.unit,
        "double": variable.packing.dtype.itemsize > 4,
        "whole": parameter.data_type == "integer",
        "categories": [[int(code), text] for code, text in parameter.categories.items()],
        "method": parameter.method,
        "duration": parameter.duration,
        "grid_relative": parameter.grid_relative,
        "axes": axes,
        "calendar": None if time is None else time.calendar,
        "times": None if time is None else time.values.tolist(),
        "bounds": None if time is None or time.bounds is None else time.bounds.tolist(),
    }
