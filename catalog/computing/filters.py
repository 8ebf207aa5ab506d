"""CQL2 filters over fields, evaluated on whole arrays.

A condition is 1, 0 or NaN: as in SQL, a comparison with a gap is neither true nor false.
"""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import reduce
from typing import Any, NamedTuple, NoReturn

import numpy as np

from catalog.sampling.sample import ParameterInfo
from ogcapi.errors import InvalidParameter, check_limit

Values = Mapping[str, np.ndarray]
Term = Callable[[Values], Any]

LANGUAGES = ("cql2-text", "cql2-json")
COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.fmod,
    "^": np.power,
    "div": lambda a, b: np.trunc(np.divide(a, b)),
}
SUPPORTED = "Use comparisons, BETWEEN, IN, IS NULL, AND, OR, NOT and arithmetic."
QUOTED = re.compile(r"""'[^']*'|"[^"]*\"""")
LITERAL_OR_BARE_POINT = re.compile(r"""'(?:[^'\\]|\\.|'')*'|"[^"]*"|(?<![\w.:])\.(?=\d)""")
ESCAPES = dict(zip("abtnvfr", "\a\b\t\n\v\f\r", strict=True)) | {"'": "''"}
SHORTEN = "Write a simpler filter."


class FilterLimits(NamedTuple):
    length: int
    depth: int


class Filter:
    def __init__(
        self, text: str, language: str, fields: Mapping[str, ParameterInfo], limits: FilterLimits
    ) -> None:
        self.text, self.language = text, language
        self.fields, self.limits = fields, limits
        self.names: list[str] = []
        """The fields that it uses."""
        self._root = self._condition(self._parse(text, language), 1)

    def __call__(self, values: Values) -> np.ndarray:
        """Where it is true, given arrays that broadcast together."""
        with np.errstate(all="ignore"):
            return np.asarray(self._root(values) == 1)

    def __reduce__(self) -> tuple[Any, ...]:
        """Its terms do not pickle, so a Dask worker parses it again."""
        fields = {name: self.fields[name] for name in self.names}
        return Filter, (self.text, self.language, fields, self.limits)

    def _refuse(self, reason: str) -> NoReturn:
        name = next(iter(self.fields), "temperature")
        name = name if re.fullmatch(r"[A-Za-z][\w.]*", name) else f'"{name}"'
        raise InvalidParameter("filter", f"{reason} Try filter={name} > 0")

    def _parse(self, text: str, language: str) -> Any:
        import cql2

        check_limit(len(text), self.limits.length, "characters of filter", SHORTEN)
        if language == "cql2-text":
            text = LITERAL_OR_BARE_POINT.sub(_respell, text)
        # The parser recurses, so it must not meet a depth that would overflow its stack.
        brackets = re.findall(r"[][(){}]", QUOTED.sub("", text))
        depth = np.cumsum([1 if bracket in "([{" else -1 for bracket in brackets]).max(initial=0)
        self._check_depth(int(depth) if language == "cql2-text" else int(depth) // 2)
        try:
            return (cql2.parse_text if language == "cql2-text" else cql2.parse_json)(text).to_json()
        except Exception as error:  # the library raises several unrelated classes
            place = re.search(r"--> \d+:(\d+)", str(error))
            self._refuse(f"This is not {language}{f' at character {place[1]}' if place else ''}.")

    def _condition(self, node: Any, depth: int) -> Term:
        self._check_depth(depth)
        if isinstance(node, bool):
            return lambda values: float(node)
        if not isinstance(node, dict) or "op" not in node or node["op"] in ARITHMETIC:
            self._refuse("A value stands where a condition should.")
        op, args = node["op"], node["args"]
        if op in ("and", "or") and args:
            terms = [self._condition(arg, depth + 1) for arg in args]
            return lambda values: reduce(_joined(op == "or"), (term(values) for term in terms))
        if op == "not" and len(args) == 1:
            term = self._condition(args[0], depth + 1)
            return lambda values: 1 - term(values)
        if op == "between" and len(args) == 3:
            ends = [{"op": ">=", "args": args[:2]}, {"op": "<=", "args": args[::2]}]
            return self._condition({"op": "and", "args": ends}, depth - 1)
        if op == "in" and len(args) == 2 and isinstance(args[1], list) and args[1]:
            equals = [{"op": "=", "args": [args[0], item]} for item in args[1]]
            check_limit(len(str(equals)), 50 * self.limits.length, "characters", SHORTEN)
            return self._condition({"op": "or", "args": equals}, depth - 1)
        if op == "isNull" and len(args) == 1:
            term = self._nullable(args[0], depth + 1)
            return lambda values: np.isnan(term(values)).astype(np.float32)
        if op in COMPARISONS and len(args) == 2:
            first, second = map(self._constant, args)
            if first is not None and type(first) is type(second):
                return lambda values: float(COMPARISONS[op](first, second))
            left, right = (self._number(arg, depth + 1) for arg in self._coded(args))
            return lambda values: _compare(op, left(values), right(values))
        self._refuse(f"'{op[:50]}' is not supported here. {SUPPORTED}")

    def _nullable(self, node: Any, depth: int) -> Term:
        """The operand of IS NULL, which may be a number, a condition or any literal."""
        if self._constant(node) is not None:
            return lambda values: 0.0
        if isinstance(node, dict) and "op" in node and node["op"] not in ARITHMETIC:
            return self._condition(node, depth)
        return self._number(node, depth)

    def _constant(self, node: Any) -> str | bool | date | None:
        """Return the value of a literal that is not a number, or None for any other node."""
        if isinstance(node, str | bool):
            return node
        try:
            if isinstance(node, dict) and "date" in node:
                return date.fromisoformat(node["date"])
            if isinstance(node, dict) and "timestamp" in node:
                instant = datetime.fromisoformat(node["timestamp"])
                return instant if instant.tzinfo else instant.replace(tzinfo=UTC)
        except (TypeError, ValueError):
            self._refuse("A date or timestamp is not in the form of RFC 3339.")
        return None

    def _number(self, node: Any, depth: int) -> Term:
        self._check_depth(depth)
        if isinstance(node, int | float) and not isinstance(node, bool):
            # A Python float takes the other side's precision, so 287.15 equals a float32's.
            return lambda values: float(node)
        if isinstance(node, dict) and "property" in node:
            name = node["property"]
            if name not in self.fields:
                self._refuse(f"'{name[:50]}' is not one of the queryables.")
            self.names += [name] if name not in self.names else []
            return lambda values: values[name]
        if isinstance(node, dict) and node.get("op") in ARITHMETIC and len(node["args"]) == 2:
            left, right = (self._number(arg, depth + 1) for arg in node["args"])
            return lambda values: _calculate(node["op"], left(values), right(values))
        self._refuse(f"Fields are compared with numbers and with each other. {SUPPORTED}")

    def _coded(self, pair: Sequence[Any]) -> list[Any]:
        """Turn the name of a category into its number."""
        names = [side.get("property") for side in pair if isinstance(side, dict)]
        field = self.fields.get(names[0] or "") if names else None
        codes = {label: code for code, label in field.categories.items()} if field else {}
        if codes and any(isinstance(side, str) and side not in codes for side in pair):
            self._refuse(f"The categories of {names[0]} are {', '.join(codes)}.")
        return [codes.get(side, side) if isinstance(side, str) else side for side in pair]

    def _check_depth(self, depth: int) -> None:
        check_limit(depth, self.limits.depth, "levels of nesting in its filter", SHORTEN)


def _respell(match: re.Match[str]) -> str:
    """Rewrite what CQL2 allows and its library does not: `.5`, and escapes in a string."""
    text = match[0]
    if text == ".":
        return "0."
    if text.startswith("'"):
        return re.sub(r"\\(.)", lambda escape: ESCAPES.get(escape[1], escape[0]), text)
    return text


def _calculate(op: str, left: Any, right: Any) -> Any:
    """Division by zero gives a gap, and so does a gap on either side, even to the power 0."""
    values = ARITHMETIC[op](left, right)
    values = np.where(np.isfinite(values) & ~np.isnan(left) & ~np.isnan(right), values, np.nan)
    return values if values.ndim else float(values)


def _compare(op: str, left: Any, right: Any) -> np.ndarray:
    unknown = np.isnan(left) | np.isnan(right)
    return np.where(unknown, np.float32("nan"), COMPARISONS[op](left, right))


def _joined(decisive: bool) -> Callable[[Any, Any], np.ndarray]:
    """AND is decided by any false side, and OR by any true one, even beside an unknown."""
    return lambda a, b: np.where((a == decisive) | (b == decisive), decisive, np.minimum(a, b))
