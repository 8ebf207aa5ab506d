"""The area that shapes share with each cell of a longitude-latitude grid.

Boundaries are cut at the cells' edges. By Green's theorem, each piece then adds or takes away the
strip between itself and the south pole: a part of its own cell, and the whole of those below.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from catalog.computing.rings import POLE, Floats, Rings
from catalog.sampling.layouts import Rectilinear

CELLS = 250_000
"""About how many cells are held at once."""
SLIVER = 1e-6
"""A smaller share of a cell is rounding."""


class Stencil(NamedTuple):
    """An entry for each pair of a shape and a cell, by ascending shape."""

    owners: np.ndarray
    cells: np.ndarray
    weights: np.ndarray


class Lattice:
    """A layout's columns and rows, with a further one, at position -1, on each side."""

    def __init__(self, layout: Rectilinear) -> None:
        x, y = layout.x, layout.y
        turn = np.append(x.edges[:-1], min(x.edges[-1], x.edges[0] + 360))
        self.west, self.columns = x.edges[0], np.append(x.positions, -1)
        # An edge may leave the turn that it starts in.
        self.meridians = np.concatenate([turn - 360, turn, turn + 360, [turn[0] + 720]])
        self.widths = np.diff(self.meridians)
        self.parallels = np.concatenate([[-91], y.edges, [91]])
        self.rows = np.concatenate([[-1], y.positions, [-1]])
        self.sines = np.sin(np.radians(np.clip(self.parallels, -90, 90)))
        self.heights = np.diff(self.sines)


def overlaps(rings: Rings, north: np.ndarray, layout: Rectilinear) -> Iterator[Stencil]:
    """Yield the area that each ring shares with each cell, in batches.

    Edges are taken as straight in degrees. `north` says, for each ring that goes round the globe,
    whether it holds the north pole or the south one.
    """
    lattice = Lattice(layout)
    for owners, rows, columns, areas in _cells(rings, north, lattice):
        kept = areas > SLIVER * lattice.widths[columns] * lattice.heights[rows]
        kept &= lattice.rows[rows] >= 0
        if kept.any():
            cells = lattice.rows[rows] * layout.shape[1] + lattice.columns[columns]
            owners = owners[kept].astype(np.int32)
            yield Stencil(owners, cells[kept], areas[kept].astype(np.float32))


def cut_runs(lines: Floats, a: Floats, b: Floats) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Cut runs from a to b at lines: each piece's run, the line before it, and its two ends."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    firsts = np.searchsorted(lines, low, "right") - 1
    counts = np.maximum(np.searchsorted(lines, high) - firsts, 1)
    runs = np.repeat(np.arange(len(a)), counts)
    places = np.arange(len(runs)) + (firsts - np.cumsum(counts) + counts)[runs]
    before, after = lines[places], lines[places + 1]
    return runs, places, np.clip(a[runs], before, after), np.clip(b[runs], before, after)


def _pieces(rings: Rings, lattice: Lattice) -> tuple[np.ndarray, Floats, Floats]:
    """For each piece of boundary: a key that sorts by ring, column and row, the degrees that it
    runs east, and the area between it and its cell's southern edge.
    """
    (lon, lat), turns = rings.points.T, rings.turns()
    ends = lat[rings.following]
    # An edge to a pole is a meridian, and a meridian has no strip.
    edges = np.flatnonzero((turns != 0) & (np.maximum(np.abs(lat), np.abs(ends)) <= POLE))
    x, y = (lon[edges] - lattice.west) % 360 + lattice.west, lat[edges]
    slopes = (ends[edges] - y) / turns[edges]
    runs, columns, x0, x1 = cut_runs(lattice.meridians, x, x + turns[edges])
    columns %= len(lattice.columns)
    on = lattice.columns[columns] >= 0
    runs, columns, x0, x1 = runs[on], columns[on], x0[on], x1[on]
    y0, y1 = (y[runs] + (end - x[runs]) * slopes[runs] for end in (x0, x1))
    parts, rows, low, high = cut_runs(lattice.parallels, y0, y1)
    rises = (y1 - y0)[parts]
    east = (x1 - x0)[parts] * np.divide(high - low, rises, np.ones(len(rows)), where=rises != 0)
    mean_sines = np.sin(np.radians(low + high) / 2) * np.sinc((high - low) / 360)
    strips = rings.owners[edges][runs] * len(lattice.columns) + columns
    keys = strips[parts] * len(lattice.rows) + rows
    return keys, east, east * (mean_sines - lattice.sines[rows])


def _cells(rings: Rings, north: np.ndarray, lattice: Lattice) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield ring, row, column and area, in batches."""
    keys, east, own = _pieces(rings, lattice)
    if not len(keys):
        return
    keys, crossed = np.unique(keys, return_inverse=True)
    east, own = (np.bincount(crossed, part).astype(float) for part in (east, own))
    strips, rows = np.divmod(keys, len(lattice.rows))
    owners, columns = np.divmod(strips, len(lattice.columns))

    # How far the boundary runs east to the north of each crossed cell, in its column.
    opens = np.diff(strips, prepend=-1) != 0
    closes, strip = np.roll(opens, -1), np.cumsum(opens) - 1
    running = np.cumsum(east)
    above = running[closes][strip] - running
    net = np.bincount(strip, east)[strip]
    # What does not cancel in a column goes round a pole, whose side of the map closes the ring.
    north = north[owners]
    above -= np.where(north, net, 0)
    south_cap = opens & ~north & (np.abs(net) > SLIVER * lattice.widths[columns])

    # Each crossed cell is followed by whole cells, up to the next one that is crossed.
    stops = np.where(closes, len(lattice.rows), np.roll(rows, -1))
    stops = np.where(np.abs(above) > SLIVER * lattice.widths[columns], stops, rows + 1)
    starts = np.where(south_cap, 0, rows)
    counts = stops - starts
    totals = np.cumsum(counts)
    cuts = np.unique([0, *np.searchsorted(totals, np.arange(0, totals[-1], CELLS)), len(counts)])
    for first, stop in pairwise(cuts):
        runs = np.repeat(np.arange(first, stop), counts[first:stop])
        at = np.arange(totals[first] - counts[first], totals[stop - 1]) + (stops - totals)[runs]
        widths = np.where(at < rows[runs], net[runs], above[runs])
        areas = widths * lattice.heights[at] + np.where(at == rows[runs], own[runs], 0)
        # The sign only tells which way the ring runs.
        yield owners[runs], at, columns[runs], np.abs(areas)
