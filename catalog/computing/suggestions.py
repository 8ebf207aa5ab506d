"""Formulas that some data calls for: wind from its components, and amounts from running sums."""

import re
from collections.abc import Iterator, Mapping

from catalog.computing.deriving import DerivedSource
from catalog.computing.formulas import Formula, parse, spell
from catalog.computing.gridded import earlier_sums
from catalog.sampling.axes import TimeAxis
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.source import Source

NORTHWARD = {
    "eastward_wind": "northward_wind",
    "x_wind": "y_wind",
    "grid_eastward_wind": "grid_northward_wind",
}
EASTWARD_ID = re.compile(r"(\d*|wind_)u(|\d+[mn]?|as?|wnd|grd|_?wind)(_\w+)?", re.IGNORECASE)


def suggest(source: DerivedSource) -> dict[str, str]:
    """Return those that work and that it lacks, each under a name that is free."""
    held = {parse(source.formulas[name].text) for name in source.derivations}
    found: dict[str, Formula] = {}
    for name, text in [*_winds(source.inner.parameters), *_increments(source.inner)]:
        if parse(text) not in held and name not in {*source.parameters, *source.formulas}:
            found[name] = Formula(text)
    tried = DerivedSource(source.inner, found, source.edits)
    return {name: found[name].text for name in tried.derivations}


def _winds(parameters: Mapping[str, ParameterInfo]) -> Iterator[tuple[str, str]]:
    pairs = [(u, v) for u in parameters if (v := _partner(u, parameters))]
    for u, v in pairs:
        suffix = "" if len(pairs) == 1 else "_" + re.sub(r"\W+", "_", u)[:80]
        for function in "speed", "direction":
            yield f"wind_{function}{suffix}", f"{function}({spell(u)},{spell(v)})"


def _partner(name: str, parameters: Mapping[str, ParameterInfo]) -> str | None:
    """Return the northward component, if this is the eastward one of a wind."""
    own = parameters[name]
    if match := EASTWARD_ID.fullmatch(name):
        at = match.end(1)
        other = name[:at] + ("v" if name[at] == "u" else "V") + name[at + 1 :]
        if other in parameters and not re.search("current|water|ice|stress", own.words):
            return other
    wanted = NORTHWARD.get(own.standard_name)
    others = [other for other, found in parameters.items() if found.standard_name == wanted]
    if len(others) > 1:
        twin = re.sub("^x", "y", name.replace("east", "north"))
        others = [other for other in others if other == twin]
    return others[0] if others else None


def _increments(source: Source) -> Iterator[tuple[str, str]]:
    for name, parameter in source.parameters.items():
        if not source.gridded or parameter.method != "sum":
            continue
        for axis in source.variable(name).axes:
            bounds = axis.bounds if isinstance(axis, TimeAxis) else None
            if bounds is not None and (earlier_sums(bounds) >= 0).any():
                yield re.sub(r"\W+", "_", name)[:80] + "_step", f"increment({spell(name)})"
