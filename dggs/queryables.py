"""Fields as a JSON Schema, for the queryables resource and for DGGS-JSON."""

from collections.abc import Mapping
from typing import Any

from catalog.formats.covjson.metadata import STANDARD_NAMES
from catalog.sampling.sample import ParameterInfo


def schema(fields: Mapping[str, ParameterInfo]) -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "type": "object",
        "properties": {
            name: _property(parameter) | {"x-ogc-propertySeq": number}
            for number, (name, parameter) in enumerate(fields.items(), 1)
        },
    }


def _property(parameter: ParameterInfo) -> dict[str, Any]:
    # A second word of a standard name is a modifier, which has no address.
    defined = len(parameter.standard_name.split()) == 1
    members = {
        # The mean of whole numbers is not one.
        "type": "number" if parameter.blends else "integer",
        "title": parameter.label or parameter.name,
        "description": parameter.description,
        "x-ogc-unit": parameter.unit,
        "x-ogc-definition": defined and f"{STANDARD_NAMES}{parameter.standard_name.strip()}/",
        "oneOf": [{"const": code, "title": text} for code, text in parameter.categories.items()],
    }
    return {key: value for key, value in members.items() if value}
