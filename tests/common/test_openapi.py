import re

import pytest
from drf_spectacular.drainage import GENERATOR_STATS
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV30SpecValidator

from ogcapi.openapi import Generator, OperationSchema
from ogcapi.urls import urlpatterns

pytestmark = pytest.mark.portable


@pytest.fixture
def definition(api):
    return api.json("/api")


def test_the_definition_is_valid_and_made_without_warnings(api):
    GENERATOR_STATS.reset()
    response = api.get("/api")
    assert response["Content-Type"] == "application/vnd.oai.openapi+json;version=3.0"
    assert not GENERATOR_STATS
    OpenAPIV30SpecValidator(response.json()).validate()
    assert response.json()["servers"] == [{"url": api.root}]


def test_every_route_is_described_under_its_own_id(definition):
    routes = {getattr(p.callback, "initkwargs", {}).get("path") for p in urlpatterns}
    assert set(definition["paths"]) == routes - {None}
    assert {"/", "/collections", "/collections/{collectionId}/cube"} <= set(definition["paths"])
    operations = [found for path in definition["paths"].values() for found in path.values()]
    assert len({found["operationId"] for found in operations}) == len(operations)
    assert all(found["summary"] for found in operations)
    assert all(
        {"400", "404", "413", "414", "503"} <= set(found["responses"]) for found in operations
    )


def test_it_names_the_ways_to_sign_in_and_that_none_is_needed(definition):
    assert definition["components"]["securitySchemes"]["ogcapiToken"]["scheme"] == "bearer"
    security = definition["paths"]["/collections"]["get"]["security"]
    assert {} in security and {"ogcapiToken": []} in security


@pytest.mark.parametrize("path", ["/", "/conformance", "/collections", "/collections/grid"])
def test_answers_fit_their_own_schemas(api, grid, definition, path):
    described = definition["paths"][path.replace("grid", "{collectionId}")]["get"]
    schema = described["responses"]["200"]["content"]["application/json"]["schema"]
    assert "$ref" in schema
    Draft202012Validator(schema | {"components": definition["components"]}).validate(api.json(path))


def test_swagger_ui_is_served_from_here(api):
    page = api.get("/api?f=html").content.decode()
    scripts = re.findall(r'<script[^>]* src="([^"]+)"', page)
    (bundle,) = (script for script in scripts if "swagger-ui-bundle" in script)
    assert all(script.startswith(("/", api.root)) for script in scripts)
    assert b"SwaggerUIBundle" in api.client.get(bundle).getvalue()


def test_no_two_parameters_differ_only_in_case(definition):
    """Client generators make one identifier of such a pair, and drop the operation."""
    for path, operations in definition["paths"].items():
        for described in operations.values():
            names = [parameter["name"].lower() for parameter in described.get("parameters", ())]
            assert len(set(names)) == len(names), path


def test_no_private_method_of_drf_spectacular_is_overridden():
    for ours in OperationSchema, Generator:
        private = [name for name in vars(ours) if re.match("_[a-z]", name)]
        assert not [name for name in private if hasattr(ours.__base__, name)]
