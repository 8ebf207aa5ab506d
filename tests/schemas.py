"""Validation against the official schemas in ../shared/schemas."""

import json
from functools import cache

from jsonschema import Draft202012Validator
from jsonschema.validators import validator_for


def allow_nulls(node):
    """OpenAPI's `nullable`, which plain validators ignore."""
    if isinstance(node, list):
        return [allow_nulls(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: allow_nulls(value) for key, value in node.items()}
    if node.get("nullable") is True and isinstance(node.get("type"), str):
        node["type"] = [node["type"], "null"]
    return node


@cache
def validator(path, component):
    schema = allow_nulls(json.loads(path.read_text()))
    if not component:
        return validator_for(schema, Draft202012Validator)(schema)
    pointer = component if component.startswith("#") else f"#/components/schemas/{component}"
    return Draft202012Validator({"components": schema["components"], "$ref": pointer})


def validate(shared, document, file, component=""):
    """`component` is a schema's name, or a whole pointer, in an OpenAPI file."""
    validator(shared / "schemas" / file, component).validate(document)
