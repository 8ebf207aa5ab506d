"""What a formula's result is: its unit and method, and the conversions on the way to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from catalog.computing import units
from catalog.computing.arithmetic import value_of
from catalog.computing.formulas import Formula, FormulaError, Node, parse
from catalog.sampling.sample import ParameterInfo

GRID_NORTH = "\0north"
"""The input that says how far the grid's y axis is turned from north. No parameter has this id."""
PLAIN_FACTORS = {factor for n in range(1, 10) for factor in (n, 1 / n)}
"""A quantity times one of these keeps its unit. Any other number may well be a conversion."""


class Derivation(NamedTuple):
    parameter: ParameterInfo
    tree: Node
    """The formula's own, with steps that convert units."""


@dataclass(frozen=True)
class Quantity:
    node: Node
    unit: str = ""
    """Empty if it is not known."""
    zeros: float = 1.0
    """How many times it holds its scale's zero: 1 for a temperature, and 0 for a difference."""
    method: str = ""
    duration: str = ""
    water: bool = False

    @property
    def number(self) -> float | None:
        return self.node.numbers[0] if self.node.operation == "number" else None

    def to(self, unit: str) -> "Quantity | None":
        """Return it in another unit, or None if it does not convert."""
        found = units.between(self.unit, unit, water=self.water)
        if found is None:
            return None
        if found == (1, 0):
            return replace(self, unit=unit)
        numbers = found.scale, found.offset * self.zeros
        return replace(self, node=Node("convert", (self.node,), numbers=numbers), unit=unit)


def derive(name: str, formula: Formula, parameters: Mapping[str, ParameterInfo]) -> Derivation:
    """Describe a formula's result, given its inputs. Raises FormulaError if they do not fit."""
    tree = parse(formula.text)
    result = _quantity(tree, parameters)
    if units.zero_of(result.unit) is not None and round(result.zeros, 9) not in (0, 1):
        result = replace(result, unit="")
    if formula.unit:
        result = _in_stated_unit(result, formula.unit, tree)
    label, standard_name = _names(tree, parameters)
    parameter = ParameterInfo(
        name,
        label or name,
        f"Computed as {formula.text}",
        result.unit,
        standard_name,
        method=result.method,
        duration=result.duration,
        water=result.water,
        grid_relative=_follows_grid(tree, parameters),
        difference=not round(result.zeros, 9) and units.zero_of(result.unit) is not None,
    )
    return Derivation(parameter, result.node)


def _in_stated_unit(result: Quantity, unit: str, tree: Node) -> Quantity:
    if converted := replace(result, water=True).to(unit):
        return converted
    # A number can stand for a constant that has a unit.
    if result.unit and not any(node.operation == "number" for node in tree.walk()):
        raise FormulaError(f"The result is in {result.unit}, which does not convert to {unit}.")
    return replace(result, unit=unit)


def _follows_grid(node: Node, parameters: Mapping[str, ParameterInfo]) -> bool:
    """Whether it is made of components along the grid, as the shear u100 - u10 is."""
    if node.operation == "parameter":
        return parameters[node.name].grid_relative
    if node.operation in ("speed", "direction", "sqrt", "**"):
        return False
    return any(_follows_grid(argument, parameters) for argument in node.arguments)


def _names(tree: Node, parameters: Mapping[str, ParameterInfo]) -> tuple[str, str]:
    """Return the label and standard name that go with the outermost function."""
    first = parameters[tree.inputs[0]]
    wind = "wind" in first.words
    if tree.operation == "speed":
        return ("Wind speed", "wind_speed") if wind else ("Speed", "")
    if tree.operation == "direction":
        return ("Wind direction", "wind_from_direction") if wind else ("Direction of origin", "")
    if tree.operation == "relative_humidity":
        return "Relative humidity", "relative_humidity"
    if tree.operation == "increment" and tree.arguments[0].operation == "parameter":
        return f"{first.label or first.name} since the step before", first.standard_name
    return "", ""


def _quantity(node: Node, parameters: Mapping[str, ParameterInfo]) -> Quantity:
    if node.operation == "number":
        return Quantity(node, "1", zeros=0)
    if node.operation == "parameter":
        return _of_parameter(node, parameters[node.name])
    parts = [_quantity(argument, parameters) for argument in node.arguments]
    if all(part.number is not None for part in parts):
        return _constant(node.operation, parts)
    result = RULES[node.operation](node.operation, parts)
    if node.operation == "direction" and any(_follows_grid(a, parameters) for a in node.arguments):
        north = Node("parameter", name=GRID_NORTH)
        result = replace(result, node=Node("direction", (*result.node.arguments, north)))
    return result


def _of_parameter(node: Node, found: ParameterInfo) -> Quantity:
    unit = found.unit.strip()
    zeros = 0 if units.zero_of(unit) is not None and found.is_difference else 1
    return Quantity(node, unit, zeros, found.method, found.duration, units.is_water(found))


def _constant(operation: str, parts: Sequence[Quantity]) -> Quantity:
    if operation == "increment":
        raise FormulaError("increment needs a parameter. Try increment(tp)")
    with np.errstate(all="ignore"):
        number = float(value_of(_joined(operation, parts).node, {}))
    if not np.isfinite(number):
        raise FormulaError("A part of the formula is no finite number, as 1/0 is not. Try u/2")
    return Quantity(Node("number", numbers=(number,)), "1", zeros=0)


def _joined(
    operation: str,
    parts: Sequence[Quantity],
    unit: str = "",
    zeros: float = 1,
    *,
    linear: bool = False,
) -> Quantity:
    """Sums and means of a period stay so only through linear steps."""
    node = Node(operation, tuple(part.node for part in parts))
    periods = {(part.method, part.duration) for part in parts if part.number is None}
    method, duration = periods.pop() if len(periods) == 1 else ("", "")
    if method != "point" and not (linear and method in ("sum", "mean")):
        method = duration = ""
    return Quantity(node, unit, zeros, method, duration, any(part.water for part in parts))


def _in_one_unit(operation: str, parts: Sequence[Quantity]) -> tuple[list[Quantity], str]:
    """Convert to the first unit among them. A bare number is taken to be in that unit."""
    known = [part.unit for part in parts if part.number is None]
    unit = next(filter(None, known), "")
    water = any(part.water for part in parts)
    converted = []
    for part in parts:
        if part.number is not None or not part.unit:
            converted.append(part)
        elif found := replace(part, water=water).to(unit):
            converted.append(found)
        else:
            raise FormulaError(
                f"'{operation}' needs one kind of quantity, and {part.unit} does not convert to "
                f"{unit}. If that is meant, scale one of them: a + 0.33*b"
            )
    return converted, unit if all(known) else ""


def _sum(operation: str, parts: Sequence[Quantity]) -> Quantity:
    (a, b), unit = _in_one_unit(operation, parts)
    zeros = a.zeros + b.zeros if operation == "+" else a.zeros - b.zeros
    shifted = bool(a.number or b.number)
    if shifted and units.zero_of(unit) is not None:
        # t - 273.15 is not in kelvins.
        unit = ""
    return _joined(operation, [a, b], unit, zeros, linear=not shifted)


def _extreme(operation: str, parts: Sequence[Quantity]) -> Quantity:
    parts, unit = _in_one_unit(operation, parts)
    # A sum whose negative noise is cut off at 0 is still that sum.
    clipped = len(parts) == 2 and 0 in (parts[0].number, parts[1].number)
    return _joined(operation, parts, unit, max(part.zeros for part in parts), linear=clipped)


def _product(operation: str, parts: Sequence[Quantity]) -> Quantity:
    a, b = parts
    if b.number is not None:
        if operation == "/" and not b.number:
            raise FormulaError("The formula divides by zero. Try u/2")
        scaled, factor = a, b.number if operation == "*" else 1 / b.number
    elif a.number is not None and operation == "*":
        scaled, factor = b, a.number
    else:
        if a.number is None and operation == "/":
            # A ratio of two lengths is a plain number, even if one is in mm and one in m.
            b = b.to(a.unit) or b
        power = 1 if operation == "*" else -1
        known = a.unit and b.unit and (a.number is None or abs(a.number) in PLAIN_FACTORS)
        unit = units.product((a.unit, 1), (b.unit, power)) if known else ""
        return _joined(operation, [a, b], unit)
    unit = scaled.unit if abs(factor) in PLAIN_FACTORS else ""
    return _joined(operation, parts, unit, scaled.zeros * factor, linear=True)


def _power(operation: str, parts: Sequence[Quantity]) -> Quantity:
    base = parts[0]
    exponent = 0.5 if operation == "sqrt" else parts[1].number
    unit = ""
    if base.unit and exponent is not None:
        powers = [power * exponent for _, power in units.powers(base.unit)]
        if all(power.is_integer() and abs(power) < 100 for power in powers):
            unit = units.product((base.unit, exponent))
    return _joined(operation, parts, unit, zeros=1 if base.zeros else 0)


def _signed(operation: str, parts: Sequence[Quantity]) -> Quantity:
    (part,) = parts
    if operation == "abs":
        return _joined(operation, parts, part.unit, part.zeros)
    return _joined(operation, parts, part.unit, -part.zeros, linear=True)


def _transcendental(operation: str, parts: Sequence[Quantity]) -> Quantity:
    return _joined(operation, parts, "1" if parts[0].unit == "1" else "")


def _vector(operation: str, parts: Sequence[Quantity]) -> Quantity:
    parts, unit = _in_one_unit(operation, parts)
    return _joined(operation, parts, unit if operation == "speed" else "degree")


def _humidity(operation: str, parts: Sequence[Quantity]) -> Quantity:
    celsius = []
    for part in parts:
        if not (converted := part.to("degC")):
            given = f"is in {part.unit}" if part.unit else "has no known unit"
            raise FormulaError(
                f"relative_humidity needs two temperatures, and one of these {given}. "
                "Try relative_humidity(t2m, d2m)"
            )
        celsius.append(converted)
    return _joined(operation, celsius, "%")


def _increment(operation: str, parts: Sequence[Quantity]) -> Quantity:
    (part,) = parts
    if part.method not in ("", "sum", "point"):
        raise FormulaError(f"increment needs running sums, and this is a {part.method}.")
    return replace(_joined(operation, parts, part.unit, zeros=0), method="sum", duration="")


RULES = {
    **dict.fromkeys(["+", "-"], _sum),
    **dict.fromkeys(["*", "/"], _product),
    **dict.fromkeys(["**", "sqrt"], _power),
    **dict.fromkeys(["negative", "abs"], _signed),
    **dict.fromkeys(["exp", "log"], _transcendental),
    **dict.fromkeys(["min", "max"], _extreme),
    **dict.fromkeys(["speed", "direction"], _vector),
    "relative_humidity": _humidity,
    "increment": _increment,
}
