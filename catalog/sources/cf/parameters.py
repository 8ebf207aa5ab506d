"""What a variable measures."""

import re

from catalog.sampling.sample import ParameterInfo
from catalog.sources.cf.datasets import RawVariable
from catalog.sources.cf.packing import as_stored, packing_of

NUMBERED = re.compile(r"(-?\d+)\s*[=:]\s*(.+?)\s*(?=[,;\s]\s*-?\d+\s*[=:]|$)")


def label_of(variable: RawVariable) -> str:
    return variable.text("long_name") or variable.text("standard_name").replace("_", " ")


def _categories(variable: RawVariable) -> dict[int, str]:
    meanings = variable.text("flag_meanings")
    if NUMBERED.match(meanings):
        return {int(code): text.rstrip(",;") for code, text in NUMBERED.findall(meanings)}
    stored = packing_of(variable).view or variable.array.dtype
    codes = as_stored(variable.attrs.get("flag_values"), stored)
    # With masks, a value is a sum of several flags and not one of a list.
    if "flag_masks" not in variable.attrs and all(code == int(code) for code in codes):
        for words in meanings.replace(",", " ").split(), re.split(r"\s*[,;]\s*", meanings):
            if meanings and len(words) == len(codes):
                return {int(c): w.replace("_", " ") for c, w in zip(codes, words, strict=True)}
    return {}


def parameter_of(variable: RawVariable) -> ParameterInfo:
    scaled = packing_of(variable).scaled
    categories = {} if scaled else _categories(variable)
    whole = bool(categories) or (variable.array.dtype.kind in "biu" and not scaled)
    coded = "flag_masks" in variable.attrs or "flag_values" in variable.attrs
    return ParameterInfo(
        variable.name,
        label=label_of(variable) or variable.name,
        description=variable.text("description") or variable.text("comment"),
        unit=variable.text("units"),
        standard_name=variable.text("standard_name"),
        data_type="integer" if whole else "float",
        categories=categories,
        flags=coded and not categories,
    )
