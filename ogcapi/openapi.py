"""The OpenAPI document. It is made from our routes alone, whatever SPECTACULAR_SETTINGS says."""

import inspect
import re
from http import HTTPStatus
from importlib.metadata import version
from typing import Any

from django.urls import get_resolver
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import ResolvedComponent, build_parameter_type

from ogcapi import schemas
from ogcapi.fields import TextField
from ogcapi.registry import Document
from ogcapi.schemas import Schema

ERRORS = (400, 401, 403, 404, 405, 406, 413, 414, 415, 429, 500, 501, 503)
METHODS = ("get", "post", "put", "patch", "delete")
PATH_PARAMETERS: dict[str, tuple[str, object]] = {
    "collectionId": ("The `id` of an entry of /collections.", None),
    "instanceId": ("The `id` of one of the collection's instances, `latest` or `best`.", "latest"),
    "locationId": ("The `id` of an entry of /locations, or several separated by commas.", None),
    "itemId": ("The `id` of an entry of /items.", None),
    "jobId": ("From the `Location` of a query that was sent with `Prefer: respond-async`.", None),
    "dggrsId": ("The `id` of a global grid that /dggs lists.", "H3"),
    "zoneId": ("The id of a zone of that grid, as /zones lists them.", None),
    "tileMatrixSetId": ("How the world is cut into tiles.", "WebMercatorQuad"),
    "tileMatrix": ("The zoom, from 0.", "0"),
    "tileRow": ("The tile's row, from 0 in the north.", 0),
    "tileCol": ("The tile's column, from 0 in the west.", 0),
}
"""What each part of a path means, and an example if one suits every collection."""


def _loose(field: TextField) -> dict[str, Any]:
    """Return the schema of a parameter in a POST's body."""
    types = [schemas.STRING, schemas.NUMBER, schemas.array({})]
    return {"oneOf": [*types, schemas.OBJECT] if field.takes_object else types}


class OperationSchema(AutoSchema):
    """Describes an action from its `Operation`."""

    view: Any

    def get_operation(
        self, path: str, path_regex: str, path_prefix: str, method: str, registry: Any
    ) -> dict[str, Any]:
        self.path, self.method, self.registry = path, method.upper(), registry
        members = {
            "operationId": self.get_operation_id(),
            "description": self.get_description(),
            "summary": self.get_summary(),
            "parameters": self.describe_parameters(),
            "tags": self.get_tags(),
            "requestBody": self.describe_body(),
            "security": self.get_auth(),
            "deprecated": self.is_deprecated(),
            "responses": self.describe_responses(),
        }
        return {name: value for name, value in members.items() if value}

    @property
    def is_posted_query(self) -> bool:
        """Whether the parameters come as a JSON body."""
        return self.method == "POST" and self.view.operation.post

    def get_operation_id(self) -> str:
        name = self.view.operation.id
        if self.is_posted_query:
            name = re.sub(r"^get", "post", name)
        return ".".join(filter(None, ["ogcapi", self.view.scope, name]))

    def _docstring(self) -> tuple[str, str, str]:
        return (inspect.getdoc(getattr(self.view, self.view.action)) or "").partition("\n")

    def get_summary(self) -> str:
        return self._docstring()[0]

    def get_description(self) -> str:  # type: ignore[override]
        return self._docstring()[2].strip()

    def get_tags(self) -> list[str]:
        return ["Draft paths" if self.view.deprecated else self.view.tag]

    def is_deprecated(self) -> bool:
        return self.view.deprecated

    def get_auth(self) -> list[Any]:
        found = super().get_auth()
        known = self.registry.build({}).get("securitySchemes", {})
        return [needed for needed in found if all(name in known for name in needed)]

    def describe_parameters(self) -> list[Any]:
        parameters = list(map(self._path_parameter, re.findall(r"\{(\w+)\}", self.path)))
        if self.is_posted_query:
            return parameters
        serializer = self.view.operation.query
        parameters += [self._parameter(*item) for item in serializer.parameters().items()]
        parameters += self._older_spellings(serializer.spellings())
        if serializer.others:
            free = {"type": "object", "additionalProperties": schemas.STRING, "example": {}}
            options: dict[str, Any] = {"style": "form", "explode": True}
            options["description"] = serializer.others
            parameters.append(build_parameter_type("dimensions", free, "query", **options))
        return sorted(parameters, key=lambda p: (not p.get("required"), "deprecated" in p))

    def _path_parameter(self, name: str) -> Any:
        text, example = PATH_PARAMETERS.get(name, ("", None))
        schema = self.view.path_schemas.get(name, schemas.STRING)
        shown = {} if example is None else {"example": example}
        return shown | build_parameter_type(name, schema, "path", description=text)

    def _older_spellings(self, spellings: dict[str, tuple[str, ...]]) -> list[Any]:
        """List each once whatever its case, as client generators make one identifier of them."""
        cases: dict[str, list[str]] = {}
        for old in spellings:
            cases.setdefault(old.lower(), []).append(old)
        parameters = []
        for first, *others in cases.values():
            text = f"An older spelling of `{'/'.join(spellings[first])}`."
            text += "".join(f" `{other}` is accepted too." for other in others)
            parameters.append(self._parameter(first, TextField(text, deprecated=True)))
        return parameters

    def _parameter(self, name: str, field: TextField) -> Any:
        schema = field.get_schema()
        if name == "f":
            schema = schema | {"enum": [encoding.format for encoding in self.view.get_renderers()]}
        example = f" For example `{field.example}`." if field.example else ""
        # Swagger UI sends every example, so an optional parameter must have none.
        shown = {"example": field.get_example()} if field.required else {}
        return shown | build_parameter_type(
            name,
            schema,
            "query",
            required=field.required,
            description=f"{field.help_text}{example}",
            deprecated=field.deprecated,
            style="form",
            explode=False,
        )

    def describe_body(self) -> dict[str, Any] | None:
        if bodies := self.view.operation.body:
            content = {name: {"schema": self._resolve(schema)} for name, schema in bodies.items()}
            return {"required": True, "content": content}
        if not self.is_posted_query:
            return None
        fields = self.view.operation.query.parameters()
        needed = {name: field for name, field in fields.items() if field.required}
        rest = {n: _loose(f) for n, f in fields.items() if not (f.required or f.deprecated)}
        body = {
            "schema": schemas.record({name: _loose(f) for name, f in needed.items()}, **rest),
            "example": {name: field.example for name, field in needed.items()},
        }
        return {"required": bool(needed), "content": {"application/json": body}}

    def describe_responses(self) -> dict[str, Any]:
        operation, content = self.view.operation, dict[str, Any]()
        for number, encoding in enumerate(self.view.get_renderers()):
            schema: Any = {"type": "string"}
            if re.search(r"[/+]json", encoding.media_type):
                schema = (not number and operation.schema) or schemas.OBJECT
            elif not encoding.media_type.startswith("text/"):
                schema["format"] = "binary"
            for media_type in encoding.media_types:
                content.setdefault(media_type, {"schema": self._resolve(schema)})
        self._resolve(schemas.EXCEPTION)
        statuses = dict(operation.statuses)
        if not operation.writes:
            statuses[304] = "The caller's copy is current."
        return {
            "200": {"description": self.get_summary(), "content": content},
            **{str(status): {"description": text} for status, text in sorted(statuses.items())},
            **{str(status): {"$ref": f"#/components/responses/{status}"} for status in ERRORS},
        }

    def _resolve(self, value: Any) -> Any:
        """Replaces each named Schema with a reference to it."""
        if isinstance(value, Schema):
            component = ResolvedComponent(value.name, ResolvedComponent.SCHEMA, object=Schema)
            if value.name not in self.registry.build({}).get("schemas", {}):
                component.schema = self._resolve(value.body)
                self.registry.register(component)
            return component.ref
        if isinstance(value, dict):
            return {key: self._resolve(item) for key, item in value.items()}
        return [self._resolve(item) for item in value] if isinstance(value, list) else value


class Generator(SchemaGenerator):
    def parse(self, input_request: Any, public: bool) -> dict[str, Any]:
        paths: dict[str, Any] = {}
        callbacks: list[Any] = [pattern.callback for pattern in self.patterns or ()]
        for callback in callbacks:
            if not (path := getattr(callback, "initkwargs", {}).get("path")):
                continue
            for method in METHODS:
                if method not in callback.actions:
                    continue
                view = self.create_view(callback, method.upper())
                view.schema = schema = OperationSchema()
                schema.view = view
                described = schema.get_operation(path, "", "", method, self.registry)
                paths.setdefault(path, {})[method] = described
        return paths


def make_document(landing: Document, root: str) -> Document:
    generator = Generator(patterns=get_resolver("ogcapi.urls").url_patterns)
    paths = generator.parse(None, public=True)
    error = {
        "application/json": {"schema": {"$ref": "#/components/schemas/exception"}},
        "text/html": {"schema": schemas.STRING},
    }
    responses = {str(n): {"description": HTTPStatus(n).phrase, "content": error} for n in ERRORS}
    info = {name: landing[name] for name in ("title", "description") if name in landing}
    return {
        "openapi": "3.0.3",
        "info": info | {"version": version("django-ogcapi")},
        "servers": [{"url": root}],
        "paths": paths,
        "components": generator.registry.build({}) | {"responses": responses},
    }
