"""Answers are valid for edr-pydantic, covjson-pydantic and the official schemas."""

import json

import jsonschema
import pytest
from covjson_pydantic.coverage import Coverage, CoverageCollection
from edr_pydantic.capabilities import ConformanceModel, LandingPageModel
from edr_pydantic.collections import Collection, Collections, Instance, Instances

from tests.edr.data import QUERIES

COLLECTIONS = ["world", "ensemble", "projected", "curved", "stations"]


@pytest.fixture
def api(serve, runs):
    return serve(*COLLECTIONS)


def coverages(api):
    for collection in COLLECTIONS:
        yield from (api.body(f"{collection}/{query}", asked) for query, asked in QUERIES.items())


def test_edr_pydantic_accepts_the_metadata(api):
    for model, path in [
        (LandingPageModel, "/"),
        (ConformanceModel, "/conformance"),
        (Collections, "/collections"),
        *((Collection, name) for name in COLLECTIONS),
        (Instances, "runs/instances"),
        (Instance, "runs/instances/monday"),
    ]:
        model.model_validate_json(api.body(path))


def test_covjson_pydantic_accepts_every_query(api):
    for body in coverages(api):
        model = Coverage if json.loads(body)["type"] == "Coverage" else CoverageCollection
        model.model_validate_json(body)


def with_nulls(value):
    """OpenAPI's `nullable` as JSON Schema says it."""
    if isinstance(value, list):
        return list(map(with_nulls, value))
    if not isinstance(value, dict):
        return value
    nullable = (
        {"type": [value["type"], "null"]} if value.get("nullable") and "type" in value else {}
    )
    return {key: with_nulls(item) for key, item in value.items()} | nullable


def validator(path):
    components = with_nulls(json.loads(path.read_text())["components"])

    def check(name, document):
        schema = {"components": components, "$ref": f"#/components/schemas/{name}"}
        jsonschema.Draft202012Validator(schema).validate(document)

    return check


@pytest.mark.shared
@pytest.mark.parametrize("file", ["edr-1.1.schemas.json", "edr-1.2-oas31.bundled.json"])
def test_the_edr_schemas(api, shared, file):
    check = validator(shared / "schemas/edr" / file)
    for name, path in [
        ("landingPage", "/"),
        ("confClasses", "/conformance"),
        ("collections", "/collections"),
        ("instances", "runs/instances"),
        ("collection", "runs/instances/monday"),
        ("edrFeatureCollectionGeoJSON", "world/locations"),
        ("edrFeatureCollectionGeoJSON", "stations/items"),
        ("featureGeoJSON", "world/items/north"),
    ]:
        check(name, api.json(path))
    check("edrFeatureCollectionGeoJSON", api.json("world/cube", QUERIES["cube"], f="GeoJSON"))
    check("exception", api.get("world/position").json())
    for collection in api.json("/collections")["collections"]:
        for parameter in collection["parameter_names"].values():
            check("parameterNames", parameter)


@pytest.mark.shared
def test_the_common_schemas(api, shared):
    check = validator(shared / "schemas/common/ogcapi-common-2.bundled.json")
    check("collections", api.json("/collections"))
    check("collectionDesc", api.json("ensemble"))
    check("exception", api.get("nothing").json())
    link = json.loads((shared / "schemas/common/part1/link.json").read_text())
    for path in "/", "/collections", "runs", "world/items":
        for found in api.json(path)["links"]:
            jsonschema.validate(found, link)


@pytest.mark.shared
def test_the_coveragejson_schema(api, shared):
    schema = json.loads((shared / "schemas/covjson/coveragejson.json").read_text())
    for body in coverages(api):
        jsonschema.Draft202012Validator(schema).validate(json.loads(body))
