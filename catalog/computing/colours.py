"""From values to colours: which palette suits a parameter, and the range that it is spread over."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catalog.computing.units import is_water
from catalog.sampling.sample import ParameterInfo
from ogcapi.palettes import (
    CATEGORICAL,
    CYCLIC,
    DEFAULTS,
    DISTINCT_COLOURS,
    DIVERGING,
    PALETTES,
    SEQUENTIAL,
    SHADES,
    Palette,
)

GAP = SHADES
"""The shade of a place that has no value. It comes after those of the colours."""
UNKNOWN_CATEGORY = (136, 136, 136)
FENCE = 3
"""A value is an outlier if it lies this many times the bulk's width outside the bulk."""
ANOMALY = re.compile(r"\b(anomal(y|ies)|anom|departure)\b")
SIGNED = re.compile(
    r"\b((east|north|up|down)ward|zonal|meridional|component|vorticity|divergence|tendency"
    r"|[uvw]\d*|\d+[uv]|[uv](grd|wnd))\b"
)
CLASSES = re.compile(r"\b(class(es|ification)?|categor(y|ies)|type|mask|land ?(cover|use))\b")


class Spread(NamedTuple):
    """Where most of a parameter's values lie."""

    low: float
    high: float
    codes: tuple[int, ...] = ()
    """All the values that were seen, if they are a few whole numbers."""

    def suits(self, other: "Spread") -> bool:
        """Return whether colours over this range also show values with the other spread well."""
        if other.low == other.high:
            return self.low <= other.low <= self.high
        width = self.high - self.low
        covers = self.low - width / 4 <= other.low and other.high <= self.high + width / 4
        return covers and other.high - other.low >= width / 10


def find_spread(values: np.ndarray) -> Spread | None:
    """Return the spread of some values without their outliers, or None if all are gaps."""
    values = values[np.isfinite(values)].astype(np.float64)
    if not len(values):
        return None
    seen, counts = np.unique(values, return_counts=True)
    codes: tuple[int, ...] = ()
    if len(seen) <= DISTINCT_COLOURS and (seen % 1 == 0).all() and np.abs(seen).max() < 2**53:
        codes = tuple(map(int, seen))
    # Most of a map of rain is dry, and the colours are for the rest.
    usual = seen[counts.argmax()]
    dominant = len(seen) > 2 and counts.max() > len(values) / 2
    if dominant:
        values = values[values != usual]
    low, high = np.percentile(values, [5, 95], method="nearest")
    reach = FENCE * (high - low) or np.inf
    values = values[(values >= low - reach) & (values <= high + reach)]
    low, high = np.percentile(values, [0.5, 99.5], method="nearest")
    if len(seen) == 2:
        low, high = seen
    if dominant and (usual == 0 or low - reach <= usual <= high + reach):
        low, high = min(low, usual), max(high, usual)
    return Spread(*_rounded_outwards(float(low), float(high)), codes)


def _round_step(least: float) -> float:
    """Return the first of 1, 2, 5, 10, 20 and so on, at any scale, that is no less than this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _rounded_outwards(low: float, high: float) -> tuple[float, float]:
    if not 1e-300 < high - low < 1e300:
        return low, high
    step = _round_step((high - low) / 50)
    # The small margin keeps float32's 0.3, which is 0.30000001, from taking a whole step more.
    ends = math.floor(low / step + 1e-3) * step, math.ceil(high / step - 1e-3) * step
    return tidy(ends[0]), tidy(ends[1])


def tidy(number: float) -> float:
    """Drop the last digits of a number, which arithmetic has spoilt."""
    return float(f"{number:.13g}") + 0.0


def choose_palette(parameter: ParameterInfo, spread: Spread | None = None) -> Palette:
    """Return the palette that suits a parameter. Without a spread, only its names decide."""
    words = parameter.words
    if not parameter.blends:
        return PALETTES[DEFAULTS[CATEGORICAL]]
    if parameter.is_direction:
        return PALETTES[DEFAULTS[CYCLIC]]
    if spread and spread.codes and parameter.unit in ("", "1") and CLASSES.search(words):
        return PALETTES[DEFAULTS[CATEGORICAL]]
    if ANOMALY.search(words) and not parameter.difference:
        return PALETTES[DEFAULTS[DIVERGING]]
    # The zero of a temperature depends on its unit, so it is no middle for the colours.
    if "temperature" in words and not (parameter.is_difference or SIGNED.search(words)):
        return PALETTES["thermal"]
    if spread and spread.low < 0 < spread.high:
        balanced = min(-spread.low, spread.high) > 0.3 * max(-spread.low, spread.high)
        if balanced or parameter.is_difference or SIGNED.search(words):
            return PALETTES[DEFAULTS[DIVERGING]]
    if is_water(parameter):
        return PALETTES["rain"]
    return PALETTES[DEFAULTS[SEQUENTIAL]]


def choose_range(parameter: ParameterInfo, spread: Spread | None) -> tuple[float, float]:
    """Return the ends of the colours, for when nobody has given them."""
    if parameter.is_direction:
        return 0.0, parameter.full_turn
    if parameter.categories:
        spread = Spread(min(parameter.categories), max(parameter.categories))
    if spread is None:
        return 0.0, 1.0
    low, high = float(spread.low), float(spread.high)
    if choose_palette(parameter, spread).kind == DIVERGING:
        reach = max(-low, high) or 1.0
        return -reach, reach
    if low == high:
        return low, low + (abs(low) or 1.0)
    return low, high


@dataclass(frozen=True)
class Ramp:
    """A palette spread evenly over a range. A value outside it takes the colour of its end."""

    palette: Palette
    low: float
    high: float
    wraps: bool = False
    """Whether the range is a whole circle, so that no value is outside it."""

    @property
    def colours(self) -> np.ndarray:
        return self.palette.shades

    def shade(self, values: np.ndarray) -> np.ndarray:
        """Return which of `colours` each value takes, or GAP."""
        with np.errstate(over="ignore", invalid="ignore"):
            place = np.subtract(values, self.low, dtype=np.float64)
            place /= self.high - self.low
            if self.wraps:
                place %= 1
            place *= SHADES - 1
        np.rint(place.clip(0, SHADES - 1, out=place), out=place)
        # Unlike `minimum`, this replaces NaN.
        return np.fmin(place, GAP, out=place).astype(np.uint16)

    def ticks(self) -> list[float]:
        """Return a few round numbers in the range, for a legend."""
        low, high = sorted([self.low, self.high])
        if self.wraps:
            return [tidy(number) for number in np.linspace(low, high, 5)]
        step = _round_step((high - low) / 7)
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
        return [tidy(count * step) for count in range(first, last + 1)]


@dataclass(frozen=True)
class Categories:
    """A colour for each code."""

    palette: Palette
    labels: Mapping[int, str]
    """The codes that a legend lists."""
    complete: bool
    """Whether those are all the codes. Otherwise each code's own number decides its colour."""
    own: Mapping[int, str] = field(default_factory=dict)
    """The colours that the file gives to codes up to 255, which replace the palette's."""

    @cached_property
    def colours(self) -> np.ndarray:
        colours = self.palette.shades.copy()
        if self.complete:
            if self.palette.kind != CATEGORICAL:
                count = min(len(self.labels), SHADES - 1)
                colours[:count] = colours[np.linspace(0, SHADES - 1, count).round().astype(int)]
            colours[-1] = UNKNOWN_CATEGORY
        for code, colour in self.own.items():
            colours[code] = list(bytes.fromhex(colour[1:]))
        return colours

    def shade(self, values: np.ndarray) -> np.ndarray:
        """Return which of `colours` each value takes, or GAP."""
        present = np.isfinite(values)
        values = np.where(present, values, 0)
        if self.complete:
            codes = np.array(sorted(self.labels))
            ranks = np.searchsorted(codes, values).clip(max=len(codes) - 1)
            shades = np.where(codes[ranks] == values, ranks % (SHADES - 1), SHADES - 1)
        else:
            shades = np.rint(values) % SHADES
        return np.where(present, shades, GAP).astype(np.uint16)


Scale = Ramp | Categories
