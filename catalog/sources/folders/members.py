"""One file of a collection: its summary, and a bounded number of them kept open."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from catalog.sampling.axes import TimeAxis
from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import GridLayout, Layout, Scattered
from catalog.sampling.variable import Index, Variable
from catalog.sources.base import Options
from catalog.sources.files import stamp_of
from catalog.sources.kinds import GRIB, ZARR, is_zarr, open_file, run_name, sniff
from catalog.sources.netcdf import chunk_index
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

_open = Lru[Any](lambda: FILES_PER_SOURCE * settings.OPEN_SOURCES)


def stamp_function(location: str) -> Callable[[str], str | None]:
    """What tells its versions apart, or gives None once it is gone. A request calls it often."""
    if is_url(location):
        return recent_version
    if is_zarr(location):
        return lambda store: stamp_of(store) if is_zarr(store) else None
    return file_stamp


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
    summary: dict[str, Any] = field(init=False)
    """Its kind, if it is gridded, and what is needed to join it without opening it."""

    def __post_init__(self) -> None:
        name = f"summary-{digest(dict(self.options))}"
        self.summary = remembered(self.location, name, self.stamp, self._summarise)

    @property
    def timed(self) -> bool:
        return any(facts["times"] for facts in self.summary["variables"].values())

    def _kept(self, what: Hashable, make: Callable[[], T]) -> T:
        key = what, self.location, self.stamp
        if (held := _open.get(key)) is not None and not held.changed():
            return held
        opened = make()
        if stamp_function(self.location)(self.location) != self.stamp:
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
        if (kind := sniff(self.location) if readable else None) in (None, GRIB):
            return {"kind": kind and kind.name}
        assert kind
        source = self.source()
        for name in list(source.variables)[:NOTED_AT_ONCE]:
            self._note(name)
        grids = {layout: _grid_digest(layout) for layout in source.layouts}
        return {
            "kind": kind.name,
            "run": run_name(source.metadata.reference_time),
            "versioned": kind is not ZARR or source.version is not None,
            "variables": {n: _describe(v, grids[v.layout]) for n, v in source.variables.items()},
        }

    def _note(self, name: str) -> dict[str, Any]:
        def make() -> dict[str, Any]:
            variable = self.source().variables[name]
            axes = variable.axes
            return {
                "time": next((i for i, a in enumerate(axes) if isinstance(a, TimeAxis)), None),
                "positions": [axis.positions.tolist() for axis in axes],
                "shortcut": {} if is_url(self.location) else chunk_index.note_of(variable),
            }

        return remembered(self.location, digest(name, dict(self.options)), self.stamp, make)

    def _stored(self, like: Variable) -> Stored:
        note = self._note(name := like.parameter.name)
        if note["shortcut"]:
            blob = open_blob(self.location)
            array, dimensions, packing = chunk_index.follow(note["shortcut"], blob)
            variable = replace(like, array=array, dimensions=dimensions, packing=packing)
            changed = blob.changed
        else:
            variable, changed = (source := self.source()).variables[name], source.changed
        return Stored(variable, list(map(np.array, note["positions"])), note["time"], changed)

    def stored(self, like: Variable) -> Stored:
        """Its own part of the parameter that `like` is in another file."""
        try:
            return self._kept(
                (like.parameter.name, *self.options.items()), lambda: self._stored(like)
            )
        except SourceError as error:
            raise Unavailable(str(error)) from error


def _single(values: np.ndarray) -> bytes:
    """Rounded, so that the same coordinates in single and in double precision agree."""
    return (np.nan_to_num(values, nan=1e30).round(6).astype(np.float32) + 0).tobytes()


def _grid_digest(layout: Layout) -> str:
    if isinstance(layout, GridLayout):
        # Its corners stand for the CRS, which can be written in many ways.
        corners = np.round(
            layout.crs.to_lonlat(layout.x.edges[[0, -1]], layout.y.edges[[0, -1]]), 4
        )
        arrays = [layout.x.stored, layout.y.stored, np.nan_to_num(corners, posinf=0, neginf=0)]
    else:
        assert isinstance(layout, Scattered)
        arrays = [layout.lon, layout.lat]
    cells = " × ".join(map(str, layout.shape))
    return f"{cells} {hashlib.sha256(b''.join(map(_single, arrays))).hexdigest()[:16]}"


def _describe(variable: Variable, grid: str) -> dict[str, Any]:
    time = next((axis for axis in variable.axes if isinstance(axis, TimeAxis)), None)
    others = [axis for axis in variable.axes if axis is not time]
    return {
        "grid": grid,
        "unit": variable.parameter.unit,
        "double": variable.packing.dtype.itemsize > 4,
        "axes": {axis.name: digest(axis.text().tolist(), axis.units) for axis in others},
        "calendar": None if time is None else time.calendar,
        "times": None if time is None else time.values.tolist(),
        "bounds": None if time is None or time.bounds is None else time.bounds.tolist(),
    }
