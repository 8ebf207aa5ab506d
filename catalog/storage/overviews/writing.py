"""Writing overviews map by map. It needs the settings but no database, so any worker can do it."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast
from uuid import uuid4

import numpy as np

from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Variable
from catalog.storage.copies.reading import version_of
from catalog.storage.copies.shards import CHANGED, CODEC, DRAFT
from catalog.storage.overviews.reading import (
    FIRST_FACTOR,
    OFFSET,
    SIDE,
    OverviewFiles,
    factors_of,
    folder_for,
    wanted_files,
)
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress


class MapTask(NamedTuple):
    opener: Callable[[], GridSource]
    version: str
    parameter: str
    positions: tuple[int, ...]


def _index(variable: Variable, positions: tuple[int, ...]) -> list[np.ndarray]:
    rows, columns = (np.arange(0, size, FIRST_FACTOR) for size in variable.layout.shape)
    return [*(np.array([position]) for position in positions), rows, columns]


def is_written(files: OverviewFiles, positions: tuple[int, ...]) -> bool:
    with suppress(SourceError, Unavailable, OSError):
        if level := files.level(positions, FIRST_FACTOR):
            written = files.variable.written(_index(files.variable, positions))
            return written <= level.original_written
    return False


def write_overviews(
    source: GridSource, description: dict[str, Any], map: Callable[..., Any], progress: Progress
) -> bool:
    """Write the overviews that a source lacks, and return whether there were any."""
    assert source.opener
    folder, version = folder_for(description), version_of(source)
    maps = [(files, positions) for files in wanted_files(source) for positions in files.maps()]
    current = {files.path(positions) for files, positions in maps}
    for path in set(folder.glob("*")) - current:
        if path.suffix != DRAFT:
            path.unlink(missing_ok=True)
    tasks = [
        MapTask(source.opener, version, files.variable.parameter.name, positions)
        for files, positions in maps
        if not is_written(files, positions)
    ]
    if tasks:
        folder.mkdir(parents=True, exist_ok=True)
    for done, _ in enumerate(map(write_map, tasks), 1):
        progress("Writing overviews", done, len(tasks))
    for draft in folder.glob(f"*{DRAFT}"):
        draft.unlink(missing_ok=True)
    return bool(tasks)


def write_map(task: MapTask) -> None:
    """Write one map's file, which appears whole or not at all."""
    source = task.opener()
    if version_of(source) != task.version:
        raise SourceError(CHANGED)
    files = cast(OverviewFiles, source.variables[task.parameter].overviews)
    path = files.path(task.positions)
    draft = path.with_name(f"{uuid4().hex}{DRAFT}")
    try:
        _write(draft, files.variable, task.positions)
        if source.changed():
            raise SourceError(CHANGED)
        draft.replace(path)
    except FileNotFoundError:
        # Another `optimize` has finished first, and has cleared the drafts away.
        if not path.exists():
            raise
    finally:
        draft.unlink(missing_ok=True)


def _write(path: Path, variable: Variable, positions: tuple[int, ...]) -> None:
    """Read and write a stripe of chunks at a time, so that a map of any size fits in memory."""
    *steps, rows, columns = index = _index(variable, positions)
    written, shape = variable.written(index), variable.layout.shape
    stripes: Iterable[np.ndarray] = (
        variable.read([*steps, rows[top : top + SIDE], columns]).reshape(-1, len(columns))
        for top in range(0, len(rows), SIDE)
    )
    extents: list[list[tuple[int, int]]] = []
    with path.open("wb") as file:
        for _ in factors_of(shape):
            extents.append([])
            stripes = _halved(_saved(stripes, file, extents[-1]))
        for _ in stripes:
            pass
        table = [number for own in extents for extent in own for number in extent]
        file.write(np.array([*table, written], OFFSET).tobytes())
        file.flush()
        os.fsync(file.fileno())


def _saved(
    stripes: Iterable[np.ndarray], file: BinaryIO, extents: list[tuple[int, int]]
) -> Iterator[np.ndarray]:
    """Write each stripe's chunks, note where they are, and pass the stripe on."""
    for stripe in stripes:
        for left in range(0, stripe.shape[1], SIDE):
            part = stripe[:, left : left + SIDE]
            chunk = np.full((SIDE, SIDE), np.nan, stripe.dtype.newbyteorder("<"))
            chunk[: part.shape[0], : part.shape[1]] = part
            start = file.tell()
            file.write(CODEC.encode(chunk))
            extents.append((start, file.tell()))
        yield stripe


def _halved(stripes: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Make one stripe of the next level from each two."""
    for pair in zip_longest(stripes, stripes):
        yield np.vstack([stripe[::2, ::2] for stripe in pair if stripe is not None])
