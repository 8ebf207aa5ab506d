"""A source in the units that a request asks for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, NoReturn

from catalog.computing import units
from catalog.computing.computed import Combined
from catalog.sampling.query import Query
from catalog.sampling.sample import ParameterInfo, Sample
from catalog.sampling.source import Plan, Source
from catalog.sampling.variable import Variable
from catalog.sampling.wrappers import PlanWrapper, SourceWrapper
from ogcapi.errors import InvalidParameter

MOST_UNITS = 100
WATER_UNITS = [("mm", "in", "kg m-2", "m", "cm"), ("mm/h", "mm/d", "in/h", "kg m-2 s-1", "mm/s")]
USUAL_UNITS = [
    ("degC", "degF", "K"),
    ("m/s", "km/h", "kt", "mph", "cm/s"),
    ("hPa", "Pa", "kPa", "inHg", "mbar"),
    ("m", "ft", "km", "cm", "mm", "in"),
    ("m3/s", "ft3/s", "L/s"),
    ("mm/h", "mm/d", "in/h"),
    ("g/kg", "kg/kg"),
    ("J m-2", "MJ m-2", "kW h m-2"),
]
"""Those that pages and metadata offer. A request may name any other."""
AS_DEPTH = {
    "precipitation_amount": "lwe_thickness_of_precipitation_amount",
    "precipitation_flux": "lwe_precipitation_rate",
}


class Converted(NamedTuple):
    unit: str
    convert: units.Conversion

    def describe(self, parameter: ParameterInfo) -> ParameterInfo:
        if self.convert == (1, 0):
            return replace(parameter, unit=self.unit)
        standard_name = parameter.standard_name
        if units.between(parameter.unit, self.unit) is None:
            # CF has one name for water as a mass, and another for it as a depth.
            standard_name = AS_DEPTH.get(standard_name, "")
        return replace(parameter, unit=self.unit, standard_name=standard_name, data_type="float")


@lru_cache(maxsize=1024)
def _usual(unit: str, water: bool) -> tuple[str, ...]:
    own = sorted(units.powers(unit))
    for family in (WATER_UNITS if water else []) + USUAL_UNITS:
        if any(sorted(units.powers(member)) == own for member in family):
            return family
    return ()


def usual_units(parameter: ParameterInfo) -> tuple[str, ...]:
    """Return the everyday units that fit a parameter. This does not load the units library."""
    if not parameter.blends or not _usual(parameter.unit, True):
        return ()
    return _usual(parameter.unit, units.is_water(parameter))


def choose_units(
    asked: Sequence[str], parameters: Mapping[str, ParameterInfo], wanted: Collection[str]
) -> dict[str, Converted]:
    """Give each wanted parameter the unit named for it, or else the first that fits it.

    Raises InvalidParameter for a unit that fits no parameter, and if none fits a wanted one.
    """
    if len(asked) > MOST_UNITS:
        _refuse(f"Give at most {MOST_UNITS} units.", parameters)
    named: dict[str, Converted] = {}
    general: dict[str, Converted] = {}
    ordered = {name: parameters[name] for name in [*wanted, *parameters]}
    for item in asked:
        name, _, unit = (part.strip() for part in item.rpartition(":"))
        if name:
            if named.setdefault(name, _named(name, unit, ordered)).unit != unit:
                _refuse(f"{name} is given two units.", ordered)
            continue
        fits = {n: found for n, p in ordered.items() if (found := units.conversion(p, unit))}
        if not fits:
            _refuse(f"'{unit[:60]}' fits no parameter. {_own_units(ordered)}", ordered)
        general = {n: Converted(unit, found) for n, found in fits.items()} | general
    chosen = {name: found for name, found in (general | named).items() if name in wanted}
    if not chosen:
        shown = {name: parameters[name] for name in wanted}
        _refuse(f"None fits a parameter that is asked for. {_own_units(shown)}", shown)
    return chosen


def _named(name: str, unit: str, parameters: Mapping[str, ParameterInfo]) -> Converted:
    if name not in parameters:
        _refuse(f"'{name[:60]}' is not one of {', '.join(list(parameters)[:30])}.", parameters)
    if found := units.conversion(parameters[name], unit, named=True):
        return Converted(unit, found)
    only = {name: parameters[name]}
    _refuse(f"'{unit[:60]}' does not fit {name}. {_own_units(only)}", only)


def _own_units(parameters: Mapping[str, ParameterInfo]) -> str:
    own = dict.fromkeys(p.unit for p in parameters.values() if p.unit and p.blends)
    if not own:
        return "Flags, categories and values with no unit are never converted."
    return f"The data is in {', '.join(list(own)[:20])}."


def _refuse(reason: str, parameters: Mapping[str, ParameterInfo]) -> NoReturn:
    examples = (unit for parameter in parameters.values() for unit in usual_units(parameter))
    example = next(examples, None)
    advice = f"Try units={example}" if example else "Try it without units."
    raise InvalidParameter("units", f"{reason} {advice}")


class ConvertedSource(SourceWrapper):
    def __init__(self, inner: Source, chosen: Mapping[str, Converted]) -> None:
        """`chosen` comes from `choose_units`."""
        super().__init__(inner)
        self.arguments = (chosen,)
        self.chosen = chosen
        self.parameters = _described(chosen, inner.parameters)

    def plan(self, query: Query) -> Plan:
        change = partial(_converted, self.chosen)
        return PlanWrapper(self.inner.plan(query), change, change)

    def variable(self, name: str) -> Variable:
        stored = self.inner.variable(name)
        if name not in self.chosen:
            return stored
        array = Combined(stored.layout, stored.axes, [stored], self.chosen[name].convert.__call__)
        return array.variable(self.parameters[name])


def _described(
    chosen: Mapping[str, Converted], parameters: dict[str, ParameterInfo]
) -> dict[str, ParameterInfo]:
    return parameters | {n: chosen[n].describe(p) for n, p in parameters.items() if n in chosen}


def _converted(chosen: Mapping[str, Converted], sample: Sample) -> Sample:
    values = {n: chosen[n].convert(array) for n, array in sample.values.items() if n in chosen}
    parameters = _described(chosen, sample.parameters)
    return replace(sample, parameters=parameters, values=sample.values | values)
