"""Units as files and people spell them, and conversion between them.

The spelling is read here, as CF writes it, because Pint would evaluate it as an expression. Pint
knows the size of each single unit, and is loaded only when two different units meet.
"""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from catalog.computing.digits import by_blocks, rounded, widened
from catalog.sampling.sample import ParameterInfo

Powers = dict[str, float]
"""The factors of a unit, such as `{"m": 1, "s": -1}`. A factor may be a number."""

LONGEST = 100
TEMPERATURES = {"K": 0.0, "degC": 273.15, "degF": 459.67 / 1.8, "degR": 0.0}
"""Where each scale has its zero, in kelvins."""
DEGREE = r"(?:°|deg(?:ree)?s?\.?)[ _]?"
SPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), usual)
    for pattern, usual in [
        (rf"(?:{DEGREE}c(?:elsius)?|celsius|centigrade)\b|^(?-i:o?C)$", "degC"),
        (rf"(?:{DEGREE}f(?:ahrenheit)?|fahrenheit)\b|^(?-i:o?F)$", "degF"),
        (rf"(?:{DEGREE}k(?:elvin)?|kelvins?)\b", "K"),
        (rf"^{DEGREE}(?:t|true)?$", "degree"),
        (r"^(?:\(0 ?- ?1\)|0-1|fraction|proportion|dimensionless|unitless)$", "1"),
        (r"\b(?:percent|pct)\b", "%"),
        (r" of water(?: equivalent)?\b", ""),
        (r" per ", "/"),
        (r"\b(?:kts?|kn|knots?)\b", "knot"),
        (r"\b(?:kmh|kph|kmph)\b", "(km/h)"),
        (r"\bhpa\b", "hPa"),
        (r"\b(?-i:mb)\b", "mbar"),
        (r"\b(?:hrs?|hours?)\b", "h"),
        (r"\bcfs\b", "(ft3/s)"),
        (r"\bcumecs?\b", "(m3/s)"),
        (r"\bgpm\b", "m"),
        (r"\bppb\b", "(1e-9)"),
        (r"μ", "u"),
    ]
]
NUMBER = r"\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?"
FACTOR = re.compile(
    rf"\s*(?P<join>[/*.·]?)\s*(?:(?P<open>\()|(?:(?P<close>\))|(?P<count>{NUMBER} ?(?=[^\W\d]))?"
    rf"(?P<name>[^\W\d]+(?:2O)?|[%‰]|{NUMBER}))"
    r"(?:(?:\^|\*\*)?(?P<power>[-+]?\d{1,2}(?:\.5)?))?)"
)
NOT_IN_PINT = {"pH", "dB", "Sv", "ppt", "PSU", "psu", "a", "mil", "u"}
"""Pint has other meanings for these, such as the picohenry and the sievert."""
WATER = re.compile(
    r"water|precip|rain|snow|runoff|evap|transpir|moisture|melt|drain|irrigat|\blwe\b|\bswe\b"
    r"|niederschlag|\b(tp|cp|lsp|pr|prc|prcp|apcp|prate|tprate|ppt|rr|pwat|tcwv?|pet|et)\b"
)
NOT_LIQUID = re.compile(r"(snow|ice).*(depth|thick|height)|(depth|thickness) of.*(snow|ice)")
DEPTHS = {"mm", "cm", "in", "inch", "inches", "millimeter", "millimetre"}
GRAMS_OF_WATER = 1e6
"""In a cubic metre."""


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Convert values and keep their type, so that 277.15 K is exactly 4 °C."""
        if self == (1, 0):
            return values
        return by_blocks(self._convert, values)

    def _convert(self, values: np.ndarray) -> np.ndarray:
        scaled = widened(values) * self.scale
        return rounded(scaled + self.offset, np.abs(scaled) + abs(self.offset))


class Size(NamedTuple):
    """A unit in terms of base units."""

    scale: float
    base: Powers
    ratio_of: frozenset[str]
    """The base units that cancel out, as grams do in `g/kg`."""


@lru_cache(maxsize=1024)
def powers(unit: str) -> tuple[tuple[str, float], ...]:
    """Split a unit into its factors. Text that is no product of units is one factor."""
    text = unit.replace("º", "°")
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    for pattern, usual in SPELLINGS:
        text = pattern.sub(usual, text)
    found = _factors(text) if len(text) <= LONGEST else None
    if found is None:
        return ((text, 1.0),)
    return tuple((name, power) for name, power in found if name != "1")


def _factors(text: str) -> list[tuple[str, float]] | None:
    groups: list[list[tuple[str, float]]] = [[]]
    signs, at = [], 0
    while at < len(text):
        if not (match := FACTOR.match(text, at)):
            return None
        at, power = match.end(), float(match["power"] or 1)
        sign = -1 if match["join"] == "/" else 1
        if match["open"]:
            groups.append([])
            signs.append(sign)
        elif match["close"]:
            if not signs:
                return None
            power *= signs.pop()
            inner = groups.pop()
            groups[-1] += [(name, own * power) for name, own in inner]
        else:
            # In mm/3h, the 3 divides too.
            if match["count"]:
                groups[-1].append((match["count"].strip(), sign))
            groups[-1].append((match["name"], sign * power))
    return None if signs else groups[0]


def product(*factors: tuple[str, float]) -> str:
    """Multiply units, each raised to a power, and spell the result as CF does."""
    total: Powers = {}
    for unit, exponent in factors:
        for name, power in powers(unit):
            total[name] = total.get(name, 0) + power * exponent
    words = []
    for name, power in total.items():
        if power == 1:
            words.append(name)
        elif power:
            words.append(f"{name}{power:g}" if name[-1].isalpha() else f"{name}^{power:g}")
    return " ".join(words) or "1"


def zero_of(unit: str) -> float | None:
    """Return where a temperature scale has its zero, or None for any other unit."""
    found = powers(unit)
    return TEMPERATURES.get(found[0][0]) if len(found) == 1 and found[0][1] == 1 else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _in_base_units(name: str) -> tuple[float, Powers]:
    """A name that Pint does not know is a base unit of its own, which fits only itself."""
    if re.fullmatch(NUMBER, name) and float(name):
        return float(name), {}
    if name in TEMPERATURES:
        return 1 / 1.8 if name in ("degF", "degR") else 1.0, {"kelvin": 1}
    if name not in NOT_IN_PINT and re.fullmatch(r"\w{1,40}|[%‰]", name):
        from pint.errors import PintError
        from pint.util import to_units_container

        try:
            known = _registry().get_name(name)
            scale, base = _registry().get_root_units(to_units_container({known: 1}))
        except (PintError, KeyError, ValueError):
            scale = None
        if scale:
            return float(scale), dict(cast(Any, to_units_container(base)))
    return 1.0, {name.casefold(): 1}


@lru_cache(maxsize=1024)
def _size(unit: str) -> Size:
    scale, base = np.float64(1), Powers()
    for name, power in powers(unit):
        own_scale, own_base = _in_base_units(name)
        with np.errstate(all="ignore"):
            scale *= np.float64(own_scale) ** power
        for root, exponent in own_base.items():
            base[root] = base.get(root, 0) + exponent * power
    left = {root: power for root, power in base.items() if power}
    return Size(float(scale), left, frozenset() if left else frozenset(base))


def between(unit: str, target: str, *, water: bool = False) -> Conversion | None:
    """Return the conversion between two units, or None if there is none.

    With `water`, a mass over an area is also a depth.
    """
    if not (unit.strip() and target.strip()):
        return None
    if sorted(powers(unit)) == sorted(powers(target)):
        return Conversion()
    old, new = _size(unit), _size(target)
    if not (1e-100 < old.scale < 1e100 and 1e-100 < new.scale < 1e100):
        return None
    scale = old.scale / new.scale
    if water and _is_depth_of(new, old):
        scale /= GRAMS_OF_WATER
    elif water and _is_depth_of(old, new):
        scale *= GRAMS_OF_WATER
    elif old.base != new.base or (old.ratio_of and new.ratio_of and old.ratio_of != new.ratio_of):
        return None
    old_zero, new_zero = zero_of(unit), zero_of(target)
    offset = 0.0
    if old_zero is not None or new_zero is not None:
        offset = ((old_zero or 0) - (new_zero or 0)) / new.scale
    return Conversion(float(f"{scale:.15g}"), round(offset, 10))


def _is_depth_of(depth: Size, mass: Size) -> bool:
    rate = {"second": -1} if "second" in depth.base else {}
    return depth.base == {"meter": 1} | rate and mass.base == {"gram": 1, "meter": -2} | rate


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings mean one unit."""
    if one.split() == other.split():
        return True
    found = between(one, other)
    return found is not None and math.isclose(found.scale, 1) and not found.offset


def is_water(parameter: ParameterInfo) -> bool:
    """Whether its names say that it is an amount of water. The depth of snow is not one."""
    words = parameter.words
    if parameter.water or re.search(r"equivalent|\blwe\b", f"{words} {parameter.unit}"):
        return True
    return bool(WATER.search(words)) and not NOT_LIQUID.search(words)


def conversion(parameter: ParameterInfo, target: str, *, named: bool = False) -> Conversion | None:
    """Return how a parameter converts to a unit, or None if the unit does not fit it.

    A unit that is `named` for this very parameter fits wherever the arithmetic allows. Any other
    must also suit what is measured, so that `km/h` is not for rain, nor `g/kg` for cloud cover.
    """
    if not parameter.blends:
        return None
    if parameter.is_direction and powers(target) != powers("degree"):
        return None
    found = between(parameter.unit, target)
    if found is None and (named or (is_water(parameter) and _suits_water(target))):
        found = between(parameter.unit, target, water=True)
    elif found and found != (1, 0) and not named and not _same_kind_of_ratio(parameter, target):
        return None
    if found and parameter.is_difference:
        return found._replace(offset=0.0)
    return found


def _suits_water(target: str) -> bool:
    names = [name for name, _ in powers(target)]
    return names == ["m"] or bool(DEPTHS.intersection(names)) or "gram" in _size(target).base


def _same_kind_of_ratio(parameter: ParameterInfo, target: str) -> bool:
    own, wanted = _size(parameter.unit).ratio_of, _size(target).ratio_of
    # CF gives these the unit 1.
    if re.search("specific humidity|mass fraction|humidity mixing ratio", parameter.words):
        own = frozenset(["gram"])
    if own == {"mole"} and target in ("ppm", "ppb"):
        return True
    return own == wanted
