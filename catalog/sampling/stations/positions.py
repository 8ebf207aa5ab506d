"""Telling a station that moves from one whose position is only rounded in different ways.

A position is a complex number here: its longitude plus its latitude times `1j`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from catalog.sampling.bounds import geocentric

ROUNDING = 100.0
"""Positions that are less than this many metres apart are one."""


def apart(one: Any, other: Any) -> np.ndarray:
    """Return which pairs of positions are too far apart to be one."""
    between = geocentric(np.real(one), np.imag(one)) - geocentric(np.real(other), np.imag(other))
    return (between**2).sum(axis=-1) >= ROUNDING**2


def without_rounding(
    station: np.ndarray, time: np.ndarray, position: np.ndarray, anchors: Sequence[np.ndarray]
) -> np.ndarray:
    """Give each stay of a station one position, and leave those of a journey as they are.

    A stay is a run of values that are all near the last of them. It is put at an anchor, such
    as the station's earlier position, if it is near one. Each anchor has an entry for each value,
    and a later anchor is preferred.
    """
    order = np.lexsort((time, station))
    station, position = station[order], position[order]
    # Many values share a position, which need be measured only once.
    new = np.append(True, (station[1:] != station[:-1]) | (position[1:] != position[:-1]))
    rows, station, position = order[new], station[new], position[new]
    begins = np.append(True, (station[1:] != station[:-1]) | apart(position[1:], position[:-1]))
    starts, run = np.flatnonzero(begins), np.cumsum(begins) - 1
    ends = np.append(starts[1:], len(position)) - 1
    found = position
    for anchor in position[ends][run], *(anchor[rows] for anchor in anchors):
        strays = np.logical_or.reduceat(apart(position, anchor), starts)
        found = np.where(strays[run], found, anchor)
    result = np.empty(len(order), complex)
    result[order] = found[np.cumsum(new) - 1]
    return result
