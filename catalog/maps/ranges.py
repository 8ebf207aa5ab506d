"""Finding where a parameter's values lie, and keeping that for every worker and later request.

It is kept in a file in the home folder, so that drawing a map never writes to the database.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from catalog.api.published import Published, limits
from catalog.computing.colours import Spread, find_spread
from catalog.sampling.axes import LEVEL, TIME, Axis
from catalog.sampling.cells import Picks, Window
from catalog.sampling.query import Query
from catalog.sampling.shapes import Box
from catalog.sampling.source import Source
from catalog.sampling.variable import Variable
from catalog.storage import indexes
from catalog.storage.caches import Lru
from catalog.storage.paths import digest
from ogcapi.conf import settings
from ogcapi.errors import TooLarge
from ogcapi.times import EPOCH, Interval, format_datetime, parse_instant

CELLS = 40_000
"""How many cells of one map are looked at."""
MOST_MAPS = 16
MOST_DECODED = 8_000_000
"""Fewer maps are looked at if they would take more values than this to decompress."""
PATCHES = 6
"""Along each side of a raster that is too large to be looked at all over."""
MOST_OBSERVATIONS = 500_000
GOLDEN = (math.sqrt(5) - 1) / 2
CHECKS_KEPT = 8

_in_memory = Lru[dict[str, Any]](lambda: 1_000)


def is_vertical(axis: Axis) -> bool:
    return axis.name == LEVEL or bool(axis.positive)


def remembered_spread(published: Published, name: str, steps: Sequence[Axis] = ()) -> Spread | None:
    """Return a parameter's spread at the level in `steps`, in the unit that it is published in.

    It is the same for all of a collection's instances and times. When the newest data changes,
    that is looked at once, and the spread is replaced only if it no longer suits.
    """
    source, collection = published.source, published.collection
    levels = {axis.name: axis for axis in steps if is_vertical(axis)}

    def look() -> Spread | None:
        if source.gridded:
            return find_spread(_grid_values(source.variable(name), levels))
        return find_spread(_observed_values(source, name))

    if source.private:
        # What one caller may see must not be shown to another, even as a range.
        return look()
    formulas = []
    if name in published.rows and published.rows[name].formula:
        formulas = [(row.name, *row.definition) for row in published.rows.values() if row.formula]
    place = [(axis.name, axis.values.tolist()) for axis in levels.values()]
    key = digest(name, source.parameters[name].unit, formulas, place)
    path = indexes.ranges_folder(collection.pk) / f"{key}.json"

    # The copy in memory serves where the home folder cannot be written to.
    record = indexes.load(path, "") or _in_memory.get(path) or {"spread": None, "checked": []}
    known = _spread(record["spread"])
    edition = digest(published.data.pk, published.data.updated, source.version)
    newest = published.data.pk == collection.latest_id
    if (edition in record["checked"] and (known or not source.live)) or (known and not newest):
        return known
    found = look()
    if known and (found is None or known.suits(found)):
        codes = {*known.codes, *(found.codes if found else ())}
        found = known._replace(codes=tuple(sorted(codes)) if known.codes else ())
    record = {"spread": found and list(found), "checked": [edition, *record["checked"]]}
    del record["checked"][CHECKS_KEPT:]
    indexes.save(path, "", record)
    if not path.exists():
        _in_memory.put(path, record)
    return found


def _spread(stored: list[Any] | None) -> Spread | None:
    if stored is None:
        return None
    low, high, codes = stored
    return Spread(low, high, tuple(codes))


def spread_of_statistic(key: Any, look: Callable[[], np.ndarray]) -> Spread | None:
    """Return the spread of values that depend only on `key`, so that workers need not share it."""
    name = settings.HOME, digest(key)
    if (record := _in_memory.get(name)) is None:
        _in_memory.put(name, record := {"spread": find_spread(look())})
    return record["spread"]


def sample_cells(variable: Variable, steps: Sequence[Axis]) -> tuple[Variable, Window | Picks]:
    """Choose cells from all over a variable, and the overview of it that they are read from."""
    shape = variable.layout.shape
    if len(shape) == 1:
        return variable, Picks(_evenly(shape[0], CELLS), tile=shape[0])
    side = math.isqrt(CELLS)
    variable = variable.coarser(min(shape) / side)
    cells = Window(*(_evenly(size, side) for size in shape))
    one_map = [axis.take(slice(1)) for axis in steps]
    if cells.cost(variable, one_map).decoded > 4 * MOST_DECODED:
        run = np.arange(side // PATCHES)
        middles = (np.arange(PATCHES) + 0.5) / PATCHES
        starts = [(middles * size).astype(int)[:, None] for size in shape]
        rows, columns = (
            np.unique(np.minimum(start + run, size - 1))
            for start, size in zip(starts, shape, strict=True)
        )
        cells = Window(rows, columns)
    return variable, cells


def _evenly(size: int, most: int) -> np.ndarray:
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def _grid_values(variable: Variable, levels: dict[str, Axis]) -> np.ndarray:
    axes = [levels.get(axis.name, axis) for axis in variable.axes]
    if not all(map(len, axes)):
        return np.empty(0)
    variable, cells = sample_cells(variable, axes)
    each = cells.cost(variable, [axis.take(slice(1)) for axis in axes]).decoded
    count = min(max(MOST_DECODED // max(each, 1), 3), MOST_MAPS)
    return np.concatenate([cells.read(variable, steps).ravel() for steps in _maps(axes, count)])


def _maps(axes: Sequence[Axis], count: int) -> Iterator[list[Axis]]:
    """Choose the last map, the first, and others at uneven distances that follow no daily cycle."""
    shape = [len(axis) for axis in axes]
    total = math.prod(shape)
    numbers = range(total)
    if total > count:
        uneven = (int(turn * GOLDEN % 1 * total) for turn in range(count - 1))
        numbers = sorted({total - 1, *uneven})  # type: ignore[assignment]
    for number in numbers:
        index = np.unravel_index(number, shape) if shape else ()
        yield [axis.take(slice(i, i + 1)) for axis, i in zip(axes, index, strict=True)]


def _observed_values(source: Source, name: str) -> np.ndarray:
    """Read all of a parameter's observations, or the latest if there are too many."""
    most = limits()._replace(returned=MOST_OBSERVATIONS)
    query = Query(Box(-180, -90, 180, 90), (name,), limits=most)
    times = source.axes.get(TIME)
    first, last = (0, 0) if times is None or not len(times) else times.ascending[[0, -1]].tolist()
    for share in (0.25**power for power in range(1, 12)):
        try:
            plan = source.plan(query)
            plan.cost.check(most)
            found = [s.values[name].ravel() for s in plan.run(source) if name in s.values]
            return np.concatenate([np.empty(0), *found])
        except TooLarge:
            start = EPOCH + timedelta(microseconds=last - int((last - first) * share))
            since = Interval(parse_instant(format_datetime(start))[0], None)
            query = replace(query, times=(since,))
    return np.empty(0)
