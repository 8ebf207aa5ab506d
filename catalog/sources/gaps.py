"""Numbers that stand for gaps in a grid: those that the publisher names, and likely ones."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from catalog.sampling.packing import Packing
from catalog.sampling.variable import Index, Variable
from catalog.sources.base import Options
from ogcapi.errors import SourceError, Unavailable

TOLERANCE = 4 * float(np.finfo("f4").eps)
"""The relative difference within which GDAL takes a float to be its nodata value."""
HUGE = 1e30
"""Marks from here on are the largest float, rounded in many ways. Nothing real lies beyond."""
MARK_DIGITS = re.compile(r"(9{2,}|8{3,}|7{3,}|3276[78]|65535|214748\d)0*")
WINDOW = 4096
"""Cells in each of the nine windows that are looked at in a map."""
MOST_DECODED = 16_000_000
MOST_PARAMETERS = 32


def given_marks(options: Options) -> list[str]:
    """Return what --missing was given, whether it is stored as a list or as one text."""
    given: Any = options.get("missing")
    if isinstance(given, str):
        return given.split()
    if isinstance(given, list | tuple):
        return [str(mark).strip() for mark in given]
    return [] if given is None else [str(given)]


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def with_stored_marks(packing: Packing, stored: np.dtype, marks: Iterable[float]) -> Packing:
    """Return a packing in which these stored numbers are gaps too."""
    for mark in filter(math.isfinite, marks):
        if stored.kind != "f":
            if mark == int(mark):
                packing = replace(packing, missing=(*packing.missing, int(mark)))
        elif abs(mark) < HUGE:
            packing = replace(packing, missing=(*packing.missing, mark), tolerance=TOLERANCE)
        else:
            limit = min(abs(mark), float(np.finfo(stored).max)) * 0.999
            if mark < 0 and packing.low is None:
                packing = replace(packing, low=-limit)
            elif mark > 0 and packing.high is None:
                packing = replace(packing, high=limit)
    return packing


def _stored_numbers(packing: Packing, stored: np.dtype, marks: Sequence[float]) -> Iterator[float]:
    """A publisher may know a mark as it is stored, or have seen it in an answer."""
    for mark in marks:
        yield mark
        if packing.scaled and packing.scale and math.isfinite(mark):
            packed = (mark - packing.offset) / packing.scale
            if stored.kind == "f":
                yield packed
            elif abs(packed) < 2**63 and abs(packed - round(packed)) < 0.05:
                yield round(packed)


def mark_gaps(variables: dict[str, Variable], options: Options) -> dict[str, Variable]:
    """Return the variables with the numbers that --missing names as gaps."""
    marks = [float(text) for text in given_marks(options) if is_number(text)]
    if not marks:
        return variables
    marked = {}
    for name, variable in variables.items():
        packing = variable.packing
        stored = variable.array.dtype if packing.view is None else packing.view
        packing = with_stored_marks(packing, stored, _stored_numbers(packing, stored, marks))
        marked[name] = replace(variable, packing=packing)
    return marked


def windows(shape: Sequence[int]) -> Index:
    """Return the positions of a few cells at the ends and in the middle of each dimension."""
    side = round(WINDOW ** (1 / len(shape)))
    index = []
    for size in shape:
        starts = np.linspace(0, max(size - side, 0), 3).astype(int)
        index.append(np.unique(starts[:, None] + np.arange(min(side, size))))
    return index


def _looks_like_a_mark(value: float) -> bool:
    if abs(value) >= 1e19:
        return True
    digits = f"{abs(value):.6e}".partition("e")[0].replace(".", "")
    return (value <= -99 or value >= 999) and bool(MARK_DIGITS.fullmatch(digits))


def _suspect(values: np.ndarray) -> np.floating | None:
    """Return the lowest or highest value, if it looks like a mark and lies far from the rest."""
    values = np.unique(values[np.isfinite(values)])
    if not len(values):
        return None
    ends = [value for value in (*values[:3], *values[-3:]) if _looks_like_a_mark(float(value))]
    others = values[~np.isin(values, ends)].astype(np.float64)
    for value in values[0], values[-1]:
        if value not in ends:
            continue
        if not len(others) or np.abs(others - float(value)).min() > np.ptp(others):
            return value
    return None


def suspect_marks(variables: Iterable[Variable]) -> list[str]:
    """Return a warning for each likely mark in parts of each parameter's last map."""
    names_by_mark: dict[str, list[str]] = {}
    budget = MOST_DECODED
    for variable in list(variables)[:MOST_PARAMETERS]:
        last = [axis.positions[-1:] for axis in variable.axes]
        index = [*last, *windows(variable.layout.shape)]
        cost = variable.decoded(index)
        if cost > budget or not variable.parameter.blends:
            continue
        budget -= cost
        # Values that cannot be read are reported to whoever asks for them.
        with suppress(SourceError, Unavailable):
            if (mark := _suspect(variable.read(index))) is not None:
                names = names_by_mark.setdefault(str(mark).removesuffix(".0"), [])
                names.append(f"'{variable.parameter.name}'")
    return [
        f"{mark} in {', '.join(names)} looks like a mark for gaps, but is served as a number. "
        f"If it is one, give --missing={mark}."
        for mark, names in names_by_mark.items()
    ]
