"""The grammar of `aggregate`: steps that each apply methods to one axis."""

import math
import re
from typing import NamedTuple

from ogcapi.times import parse_duration

AREA, TIME_STEP = "area", "time"
PLAIN_METHODS = ("mean", "sum", "min", "max", "count", "std", "median", "mode")
THRESHOLD_METHODS = ("count_above", "count_below", "share_above", "share_below")
METHODS = (*PLAIN_METHODS, "p0…p100", *(f"{name}(x)" for name in THRESHOLD_METHODS))
"""Every method, as it is listed for users."""
CYCLES = ("hour", "month", "season")
MOST_STEPS, MOST_METHODS = 8, 32

PERCENTILE = re.compile(r"p(\d{1,3}(?:\.\d{1,6})?)", re.ASCII)
THRESHOLD = re.compile(r"(\w+)\(\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*\)", re.ASCII)


class Method(NamedTuple):
    name: str
    """One of the plain or threshold methods, or `percentile`."""
    number: float = 0.0
    """The threshold, or the percentile."""

    @property
    def number_text(self) -> str:
        return f"{self.number:.15g}"

    @property
    def suffix(self) -> str:
        """What is added to a parameter's id when a step has several methods."""
        if self.name == "percentile":
            return f"p{self.number_text}"
        if self.name in THRESHOLD_METHODS:
            return f"{self.name}_{self.number_text}"
        return self.name


class Duration(NamedTuple):
    """The length of a period, in either calendar months or microseconds."""

    text: str
    months: int
    micros: int


class Step(NamedTuple):
    axis: str
    """`area`, `time`, `z` or the id of a custom dimension."""
    methods: tuple[Method, ...]
    duration: Duration | None = None
    cycle: str = ""

    @property
    def takes_all_time(self) -> bool:
        """Whether it makes one period of all the selected times."""
        return self.axis == TIME_STEP and not (self.duration or self.cycle)


def parse_steps(text: str) -> tuple[Step, ...]:
    """Read the value of `aggregate`. Raises ValueError, whose message has a right example."""
    if text.count(",") >= MOST_STEPS:
        raise ValueError(f"Give at most {MOST_STEPS} steps.")
    steps = tuple(_parse_step(item.strip()) for item in text.split(","))
    if any(len(step.methods) > 1 for step in steps[:-1]):
        raise ValueError(
            "Only the last step may have several methods. "
            "Try aggregate=area:mean,time:min/mean/max:P1D"
        )
    return steps


def shortened(text: str) -> str:
    """Quote a request's text, cut to a length that a message can repeat."""
    return f"'{text[:40]}…'" if len(text) > 40 else f"'{text}'"


def _parse_step(text: str) -> Step:
    axis, *rest = (part.strip() for part in text.split(":"))
    if not axis or len(rest) not in (1, 2):
        raise ValueError(
            f"{shortened(text)} is not a step, which is axis:method or time:method:period."
        )
    if rest[0].count("/") >= MOST_METHODS:
        raise ValueError(f"Give at most {MOST_METHODS} methods.")
    methods = tuple(dict.fromkeys(_parse_method(name.strip()) for name in rest[0].split("/")))
    if len(rest) == 1:
        return Step(axis, methods)
    if axis != TIME_STEP:
        raise ValueError(
            f"Only time takes a period, and {shortened(axis)} does not. "
            "Try aggregate=area:mean,time:mean:P1D"
        )
    if rest[1].lower() in CYCLES:
        return Step(axis, methods, cycle=rest[1].lower())
    return Step(axis, methods, _parse_period(rest[1]))


def _parse_method(text: str) -> Method:
    name = text.lower()
    if name in PLAIN_METHODS:
        return Method(name)
    if match := PERCENTILE.fullmatch(name):
        if float(match[1]) > 100:
            raise ValueError("A percentile is from p0 to p100. Try aggregate=time:p90")
        return Method("percentile", float(match[1]))
    if name.partition("(")[0] in THRESHOLD_METHODS:
        match = THRESHOLD.fullmatch(name)
        if not match or not math.isfinite(float(match[2])):
            raise ValueError(
                f"{shortened(text)} needs a finite number in brackets. "
                "Try aggregate=time:count_below(0)"
            )
        return Method(match[1], float(match[2]))
    raise ValueError(f"{shortened(text)} is not one of the methods {', '.join(METHODS)}.")


def _parse_period(text: str) -> Duration:
    try:
        months, micros = parse_duration(text)
    except ValueError:
        months = micros = 0
    if not (months or micros):
        raise ValueError(
            f"{shortened(text)} is neither a duration, such as PT6H, P1D, P1M or P1Y, "
            f"nor one of the cycles {', '.join(CYCLES)}."
        )
    if months and micros:
        raise ValueError(
            "A period counts either months and years, or weeks, days and hours. "
            "Try aggregate=time:mean:P1M"
        )
    return Duration(text.upper(), months, micros)
