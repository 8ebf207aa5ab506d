"""Answers are valid for edr-pydantic, covjson-pydantic and the official schemas."""

import json

import pytest
from covjson_pydantic.coverage import Coverage, CoverageCollection
from edr_pydantic.capabilities import ConformanceModel, LandingPageModel
from edr_pydantic.collections import Collection, Collections, Instance, Instances

from tests.edr.data import QUERIES
from tests.schemas import validate

COLLECTIONS = ["world", "ensemble", "projected", "curved", "stations"]


@pytest.fixture
def edr(serve, runs):
    return serve(*COLLECTIONS)


def coverages(edr):
    for collection in COLLECTIONS:
        yield from (edr.body(f"{collection}/{query}", asked) for query, asked in QUERIES.items())


def test_edr_pydantic_accepts_the_metadata(edr):
    for model, path in [
        (LandingPageModel, "/"),
        (ConformanceModel, "/conformance"),
        (Collections, "/collections"),
        *((Collection, name) for name in COLLECTIONS),
        (Instances, "runs/instances"),
        (Instance, "runs/instances/monday"),
    ]:
        model.model_validate_json(edr.body(path))


def test_covjson_pydantic_accepts_every_query(edr):
    for body in coverages(edr):
        model = Coverage if json.loads(body)["type"] == "Coverage" else CoverageCollection
        model.model_validate_json(body)


@pytest.mark.shared
@pytest.mark.parametrize("file", ["edr-1.1.schemas.json", "edr-1.2-oas31.bundled.json"])
def test_the_edr_schemas(edr, shared, file):
    def check(name, document):
        validate(shared, document, f"edr/{file}", name)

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
        check(name, edr.json(path))
    check("edrFeatureCollectionGeoJSON", edr.json("world/cube", QUERIES["cube"], f="GeoJSON"))
    check("exception", edr.get("world/position").json())
    for collection in edr.json("/collections")["collections"]:
        for parameter in collection["parameter_names"].values():
            check("parameterNames", parameter)


@pytest.mark.shared
def test_the_common_schemas(edr, shared):
    file = "common/ogcapi-common-2.bundled.json"
    validate(shared, edr.json("/collections"), file, "collections")
    validate(shared, edr.json("ensemble"), file, "collectionDesc")
    for path in "runs", "runs/instances", "world/items":
        for link in edr.json(path)["links"]:
            validate(shared, link, "common/part1/link.json")


@pytest.mark.shared
def test_the_coveragejson_schema(edr, shared):
    for body in coverages(edr):
        validate(shared, json.loads(body), "covjson/coveragejson.json")
