"""The grammars of the query parameters that only DGGS has."""

import re
from typing import NamedTuple

from ogcapi import fields
from ogcapi.fields import quoted

CUT = re.compile(r'\s*([^(),"]+?)\s*\(((?:"[^"]*"|[^()"])*)\)\s*(?:,|\Z)')
END = r'\s*("[^"]*"|[^":]*)\s*'
ENDS = re.compile(rf"{END}(?::{END})?")
TIME = r"\s*(\*|-?\d{4,5}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+ ]\d\d:\d\d)?)?)\s*"
BARE_TIMES = re.compile(rf"{TIME}(?::{TIME})?", re.ASCII)


class Cut(NamedTuple):
    """One axis of a `subset`. None is an open end."""

    axis: str
    low: str | None
    high: str | None
    slices: bool


class SubsetField(fields.TextField):
    schema = fields.ListField.schema
    repeatable = True

    def parse(self, text: str) -> list[Cut]:
        fields.check_length(len(text))
        cuts, at = [], 0
        while at < len(text):
            cut = CUT.match(text, at)
            # A time should be quoted, but its colons are no puzzle.
            ends = cut and (BARE_TIMES.fullmatch(cut[2]) or ENDS.fullmatch(cut[2]))
            if not cut or not ends or not all(end.strip() for end in ends.groups("*")):
                raise ValueError(f"{quoted(text[at:])} is not axis(value) or axis(low:high).")
            low, high = (end.strip() for end in ends.groups(ends[1]))
            low, high = (None if end == "*" else end.strip('"') for end in (low, high))
            cuts.append(Cut(cut[1], low, high, ends[2] is None and low is not None))
            at = cut.end()
        return cuts


class DepthField(fields.TextField):
    schema = {
        "oneOf": [
            {"type": "integer", "minimum": 0},
            {"type": "string"},
            {"type": "array", "items": {"type": "integer", "minimum": 0}, "minItems": 2},
        ]
    }

    def parse(self, text: str) -> list[int]:
        depths: set[int] = set()
        for item in fields.parse_list(text):
            found = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", item, re.ASCII)
            if not found or int(found[1]) > int(found[2] or found[1]):
                raise ValueError(f"{quoted(item)} is neither a depth nor a rising range of them.")
            depths.update(range(int(found[1]), int(found[2] or found[1]) + 1))
        return sorted(depths)


class NumberField(fields.TextField):
    schema = {"type": "number"}

    def parse(self, text: str) -> float:
        return fields.parse_number(text)
