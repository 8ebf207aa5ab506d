"""Finding the overviews of each map of a raster, and reading them.

Each map has one file, whose name says which values it was made from, so a file is never out of
date: it is there or it is not. It holds the compressed chunks of every level, then where each
starts and stops, and last the `written` of the original.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np

from catalog.sampling.axes import TIME
from catalog.sampling.grids import GridSource
from catalog.sampling.packing import Packing
from catalog.sampling.variable import LARGE_RASTER, Array, Index, Variable
from catalog.storage.arrays.chunked import ChunkedArray, Key
from catalog.storage.arrays.codecs import DECOMPRESSORS
from catalog.storage.arrays.enlarged import EnlargedArray
from catalog.storage.blobs import FileBlob, file_stamp
from catalog.storage.caches import Lru
from catalog.storage.copies import reading as copies
from catalog.storage.paths import digest
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable

FIRST_FACTOR = 4
"""The finest level has one row and column in so many. Each further one has half as many."""
SIDE = 256
"""Of a chunk."""
OFFSET = np.dtype("<i8")
OPEN_LEVELS = 64

logger = logging.getLogger(__name__)


def folder_for(description: dict[str, Any]) -> Path:
    return settings.HOME / "overviews" / copies.folder_for(description).name


def factors_of(shape: Sequence[int]) -> list[int]:
    """Return the factor of each level. The last fits in one chunk."""
    factors = [FIRST_FACTOR]
    while max(shape) > factors[-1] * SIDE:
        factors.append(factors[-1] * 2)
    return factors


def _chunk_counts(shape: Sequence[int], factor: int) -> tuple[int, ...]:
    return tuple(math.ceil(size / factor / SIDE) for size in shape)


class Level(ChunkedArray):
    slowness = 1.0

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: np.dtype, factor: int) -> None:
        super().__init__(tuple(math.ceil(size / factor) for size in shape), dtype, (SIDE, SIDE))
        self.blob = FileBlob(str(path))
        counts = {own: math.prod(_chunk_counts(shape, own)) for own in factors_of(shape)}
        self.table = self.blob.size - (2 * sum(counts.values()) + 1) * OFFSET.itemsize
        if self.table < 0:
            raise Unavailable(f"{path} is truncated.")
        self.first = sum(count for own, count in counts.items() if own < factor)
        self.across = _chunk_counts(shape, factor)[1]
        self.original_written = self._numbers(2 * sum(counts.values()), 1)[0]

    def _numbers(self, first: int, count: int) -> list[int]:
        data = self.blob.read(self.table + first * OFFSET.itemsize, count * OFFSET.itemsize)
        return np.frombuffer(data, OFFSET).tolist()

    def decode(self, key: Key) -> np.ndarray:
        start, stop = self._numbers(2 * (self.first + key[0] * self.across + key[1]), 2)
        if not 0 <= start < stop <= self.table:
            raise Unavailable(f"{self.blob.location} is damaged.")
        data = DECOMPRESSORS["blosc"](self.blob.read(start, stop - start), self.chunk_bytes)
        return np.frombuffer(data, self.dtype.newbyteorder("<")).reshape(SIDE, SIDE)


_levels = Lru[Level](lambda: OPEN_LEVELS)


class OverviewFiles:
    """The files of one variable's overviews, which may or may not have been written."""

    def __init__(self, source: GridSource, variable: Variable, folder: Path) -> None:
        self.source, self.variable, self.folder = source, variable, folder

    @cached_property
    def _version(self) -> str:
        return copies.version_of(self.source)

    @cached_property
    def _time(self) -> tuple[int, list[str]] | None:
        """Which axis is time, and what each step is made from, where that is known."""
        variable = self.variable
        for number, axis in enumerate(variable.axes):
            dimension = variable.dimensions[number]
            if axis.name == TIME and dimension is not None:
                origins = variable.array.origins(dimension)
                return None if origins is None else (number, origins)
        return None

    def path(self, positions: Sequence[int]) -> Path:
        """Return the file of the map at these positions on the axes."""
        variable, place = self.variable, list[Any](positions)
        if self._time:
            # A step keeps its file when other steps come and go.
            number, origins = self._time
            place[number] = origins[place[number]]
        else:
            place.append(self._version)
        facts = variable.parameter.name, list(variable.layout.shape), variable.packing.dtype.str
        return self.folder / digest(copies.FORMAT, *map(str, facts), place)

    def maps(self) -> Iterator[tuple[int, ...]]:
        return product(*(axis.positions.tolist() for axis in self.variable.axes))

    def level(self, positions: Sequence[int], factor: int) -> Level | None:
        path, variable = self.path(positions), self.variable
        if not (stamp := file_stamp(str(path))):
            return None
        return _levels.get_or_put(
            (path, stamp, factor),
            lambda: Level(path, variable.layout.shape, variable.packing.dtype, factor),
        )

    def __call__(self, coarse: Variable, stride: float) -> Variable:
        """Improve on the best that a variable's own overviews offer for this stride."""
        usable = [factor for factor in factors_of(coarse.layout.shape) if factor <= stride]
        if not usable or usable[-1] ** 2 < 2 * coarse.array.thinning or not self.folder.exists():
            return coarse
        array = OverviewArray(self, coarse, usable[-1])
        dimensions, packing = tuple(range(len(array.shape))), Packing(array.dtype)
        return replace(coarse, array=array, dimensions=dimensions, packing=packing, copy=None)


class OverviewArray(Array):
    """Its dimensions are the axes, rows and columns. A map with no overview is read as stored."""

    def __init__(self, files: OverviewFiles, fallback: Variable, factor: int) -> None:
        self.files, self.fallback, self.factor = files, fallback, factor
        sizes = (int(axis.positions.max()) + 1 for axis in fallback.axes)
        self.shape, self.dtype = (*sizes, *fallback.layout.shape), fallback.packing.dtype
        self.chunks = (*[1] * len(fallback.axes), SIDE * factor, SIDE * factor)
        self.thinning = factor**2

    def _maps(self, index: Index) -> Iterator[tuple[Index, Array | None]]:
        """Yield the index of each map, and its overview if that can be used."""
        for positions in product(*(own.tolist() for own in index[:-2])):
            one = [*(np.array([position]) for position in positions), *index[-2:]]
            try:
                level = self.files.level(positions, self.factor)
            except (SourceError, Unavailable, OSError):
                level = None
            if level and self.fallback.written(one) <= level.original_written:
                yield one, EnlargedArray(level, self.shape[-2:], self.factor)
            else:
                yield one, None

    def _stored(self, index: Index) -> Variable:
        return self.fallback.cheapest(lambda variable: variable.effort(index))

    def decoded(self, index: Index) -> int:
        return sum(
            overview.decoded(one[-2:]) if overview else self._stored(one).decoded(one)
            for one, overview in self._maps(index)
        )

    def _read_map(self, index: Index, overview: Array | None) -> np.ndarray:
        try:
            if overview:
                return overview.read(index[-2:])
        except Unavailable as error:
            logger.warning("An overview is ignored; `optimize --force` mends it. %s", error)
        return self._stored(index).read(index).reshape(len(index[-2]), len(index[-1]))

    def read(self, index: Index) -> np.ndarray:
        maps = [self._read_map(one, overview) for one, overview in self._maps(index)]
        return np.stack(maps).reshape([len(positions) for positions in index])


def attach(source: GridSource, description: dict[str, Any]) -> None:
    """Let each large variable of a source that has just been opened look for its overviews."""
    for name, variable in source.variables.items():
        if variable.is_large:
            files = OverviewFiles(source, variable, folder_for(description))
            source.variables[name] = replace(variable, overviews=files)


def wanted_files(source: GridSource) -> Iterator[OverviewFiles]:
    """Yield the overviews of each large variable whose file has too few of its own."""
    for variable in source.variables.values():
        if variable.overviews:
            thinning = variable.array.coarser(math.inf).thinning
            if math.prod(variable.layout.shape) / thinning > LARGE_RASTER:
                yield cast(OverviewFiles, variable.overviews)
