"""The grammar of formulas. They are parsed into trees, and never run as code."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, NoReturn

from ogcapi.errors import Error

LONGEST, DEEPEST = 500, 20
EXAMPLE = "sqrt(u**2 + v**2)"
FUNCTIONS = {
    "sqrt": "x",
    "abs": "x",
    "exp": "x",
    "log": "x",
    "min": "a, b",
    "max": "a, b",
    "speed": "u, v",
    "direction": "u, v",
    "relative_humidity": "t, dewpoint",
    "increment": "x",
}
"""Each function's arguments. `min` and `max` also take more."""
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf'{NUMBER}(?![\w.])|\w+|"(?:[^"]|"")+"|\*\*|\S')


class FormulaError(Error):
    """Why a formula cannot be used, in words for its author."""


class Formula(NamedTuple):
    text: str
    unit: str = ""
    """The unit of the result, if its author has stated one."""


class Node(NamedTuple):
    operation: str
    """An operator, a function, `negative`, `number` or `parameter`."""
    arguments: tuple["Node", ...] = ()
    name: str = ""
    numbers: tuple[float, ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.arguments:
            yield from argument.walk()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The parameters that it names, each once."""
        return tuple(dict.fromkeys(n.name for n in self.walk() if n.operation == "parameter"))


def spell(name: str) -> str:
    """Write a parameter's id as a formula must name it."""
    if re.fullmatch(r"\w+", name) and not re.fullmatch(NUMBER, name):
        return name
    return '"' + name.replace('"', '""') + '"'


@lru_cache(maxsize=512)
def parse(text: str) -> Node:
    """Raises FormulaError for anything but arithmetic on at least one parameter."""
    if len(text) > LONGEST:
        raise FormulaError(
            f"A formula has at most {LONGEST} characters. Give a part of it a name of its own, "
            f"such as wind={EXAMPLE}"
        )
    return _Parser(text).formula()


class _Parser:
    """Each method reads one level of precedence, which is Python's."""

    def __init__(self, text: str) -> None:
        self.tokens = TOKEN.findall(text)[::-1]
        self.depth = 0

    def formula(self) -> Node:
        node = self.sum()
        if self.tokens:
            self.unexpected()
        if not node.inputs:
            self.refuse("A formula needs at least one parameter.")
        return node

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else ""

    def sum(self) -> Node:
        node = self.product()
        while operator := self.take("+", "-"):
            node = Node(operator, (node, self.product()))
        return node

    def product(self) -> Node:
        node = self.power()
        while operator := self.take("*", "/"):
            node = Node(operator, (node, self.power()))
        return node

    def power(self) -> Node:
        self.depth += 1
        if self.depth > DEEPEST:
            self.refuse(f"A formula is nested at most {DEEPEST} levels deep.")
        if self.take("-"):
            node = Node("negative", (self.power(),))
        elif self.take("+"):
            node = self.power()
        else:
            node = self.value()
            if self.take("**"):
                node = Node("**", (node, self.power()))
        self.depth -= 1
        return node

    def value(self) -> Node:
        if self.take("("):
            return self.closed(self.sum())
        if not self.tokens or not re.match(r'\w|\.[0-9]|".', self.tokens[-1], re.DOTALL):
            self.unexpected()
        token = self.tokens.pop()
        if re.fullmatch(NUMBER, token):
            if not math.isfinite(float(token)):
                self.refuse(f"{token[:40]} is too large a number.")
            return Node("number", numbers=(float(token),))
        if token.startswith('"'):
            return Node("parameter", name=token[1:-1].replace('""', '"'))
        if self.take("("):
            return self.call(token)
        return Node("parameter", name=token)

    def call(self, function: str) -> Node:
        if function not in FUNCTIONS:
            self.refuse(f"'{function[:40]}' is not one of the functions {', '.join(FUNCTIONS)}.")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        wanted = FUNCTIONS[function].count(",") + 1
        if len(arguments) < wanted or (len(arguments) > wanted and function not in ("min", "max")):
            usage = f"{function}({FUNCTIONS[function]})"
            raise FormulaError(f"{function} has the wrong number of arguments. Try {usage}")
        return self.closed(Node(function, tuple(arguments)))

    def closed(self, node: Node) -> Node:
        if not self.take(")"):
            self.unexpected()
        return node

    def unexpected(self) -> NoReturn:
        if not self.tokens:
            self.refuse("The formula ends too early.")
        self.refuse(
            f"'{self.tokens[-1][:40]}' is not expected here. A formula has numbers, parameters, "
            "+ - * / ** and functions. An id with other signs goes in double quotes."
        )

    def refuse(self, reason: str) -> NoReturn:
        raise FormulaError(f"{reason} Try {EXAMPLE}")
