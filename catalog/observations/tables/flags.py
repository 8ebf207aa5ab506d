"""Which columns are flags, of which measurement, and the codes of those that hold words."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from catalog.observations.tables.columns import Column, Columns
from catalog.observations.tables.names import fold
from catalog.observations.tables.numbers import is_gap, texts

FLAG = r"(q[acf]|qaqc|qual(ity)?|qualifiers?|flags?|flg)(flags?|code|cd|level|agg|ind)?"
AFTER = re.compile(rf"{FLAG}|q|cd|status|attributes|symbol")
"""What follows a measurement's name, as in `temp_qc`."""
BEFORE = re.compile(rf"{FLAG}|q")
ALONE = re.compile(rf"(data)?{FLAG}|qualitat|qualite|kvalitet|qn\d*")
"""The name of a flag that names no measurement."""
OF_A_ROW = re.compile(
    r"flag|quality|qualifier|qualitat|qualite|kvalitet|^q[acf]|qc$|status|approval|validity"
    r"|verification|detectioncondition|censor|^remarkcd$|^grade$|^symbol$"
)
"""A part of the name of a flag in a long table."""
BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "<na>", "null", "\\n"})
"""Fewer than the marks for gaps, as `M`, `?` and `*` are usual flags."""
MOST_LABELS = 50


class Labels:
    """Gives each word of a flag a code, which it keeps throughout the file."""

    def __init__(self) -> None:
        self.codes: dict[str, int] = {}

    def encode(self, words: Iterable[str]) -> np.ndarray:
        """Return each word's code, and NaN for an empty one."""
        codes = self.codes
        return np.array([codes.setdefault(w[:100], len(codes) + 1) if w else np.nan for w in words])

    @property
    def categories(self) -> dict[int, str]:
        return {code: word for word, code in self.codes.items()}


def flag_words(cells: Any, missing: Collection[str]) -> tuple[np.ndarray, list[str]]:
    """Return each cell's index among the distinct words, and those. A blank is empty."""
    codes, found = texts(cells)
    return codes, ["" if w.casefold() in BLANKS or w in missing else w for w in found]


def are_codes(words: list[str]) -> bool:
    """Whether a flag's cells are whole numbers, which are then served as they are."""
    said = [word for word in words if not is_gap(word)]
    pattern = r"[-+]?\d+([.,]0+)?|true|false"
    return bool(said) and all(re.fullmatch(pattern, word, re.IGNORECASE) for word in said)


def find_flags(columns: Columns) -> None:
    """Give the role `flag` to the columns that are flags, and tie each to its measurement."""
    value = columns.get("value")
    free = [c for c in columns.having("measurement", "ignore") if _may_be_flag(c)]
    candidates = free + columns.having("flag")
    measurements = {fold(c.name): c for c in columns.having("measurement")}
    for column in candidates:
        if owner := _named_owner(column, measurements):
            column.role, column.flag_of = "flag", owner
        elif _is_flag_of_the_row(column, columns):
            column.role = "flag"
    loose = [column for column in columns.having("flag") if not column.flag_of]
    for column in loose:
        column.flag_of = value or _neighbour(column, columns, several=len(loose) > 1)
    for column in columns.having("flag"):
        # A flag of a flag, such as `temp_qc_flag`, is about the same measurement.
        if column.flag_of and column.flag_of.role == "flag":
            column.flag_of = column.flag_of.flag_of
        if not column.flag_of or column.flag_of.role == "flag":
            column.role = "ignore"


def _may_be_flag(column: Column) -> bool:
    if column.chosen or column.packing or not column.header:
        return False
    if column.numeric and column.examples:
        fractions = any(re.fullmatch(r"[-+]?\d*[.,]\d+", text) for text in column.examples)
        return are_codes(column.examples) or not fractions
    return len(column.examples) <= MOST_LABELS


def _is_small(column: Column) -> bool:
    return not column.unit and (not column.numeric or all(len(t) < 2 for t in column.examples))


def _is_flag_of_the_row(column: Column, columns: Columns) -> bool:
    name = fold(column.name)
    if columns.get("value"):
        return bool(OF_A_ROW.search(name))
    if not ALONE.fullmatch(name) or columns.having("measurement") == [column]:
        return False
    # A large number called `quality` is more likely an index of the air's or the water's.
    return _is_small(column) or bool(re.search(r"flag|^q.\d*$", name))


def _named_owner(column: Column, measurements: dict[str, Column]) -> Column | None:
    name = fold(column.name)
    for cut in range(len(name) - 1, 0, -1):
        start, end = name[:cut], name[cut:]
        for owner, rest, pattern in (start, end, AFTER), (end, start, BEFORE):
            if owner not in measurements or not pattern.fullmatch(rest):
                continue
            # One letter is little to go by: `QV` may be a humidity beside the wind `V`.
            if len(rest) > 1 or _is_small(column):
                return measurements[owner]
    return None


def _neighbour(column: Column, columns: Columns, *, several: bool) -> Column | None:
    """A flag of the whole row belongs to the first measurement, and one of several to the last."""
    measurements = columns.having("measurement")
    before = [other for other in measurements if other.index < column.index]
    after = [other for other in measurements if other.index > column.index]
    if fold(column.name).startswith("qn") and after:
        return after[0]  # the DWD writes its flag before the measurements
    if before and (several or column.chosen):
        return before[-1]
    return next(iter(measurements), None)
