"""The checks of OGC's test suite for EDR 1.0 (ets-ogcapi-edr10 1.3), made the way it makes them."""

import pytest

from tests.schemas import validate

JAVA = {"Accept": "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"}
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"
EDR = "http://www.opengis.net/spec/ogcapi-edr-1/1.0"
CRS84 = ("CRS84", "CRS:84", "EPSG:4326", "http://www.opengis.net/def/crs/OGC/1.3/CRS84")


@pytest.fixture
def edr(serve):
    return serve("world", "projected", "curved", "stations")


def rels(document, *wanted):
    return [link for link in document["links"] if link["rel"] in wanted]


def parameters(definition, ending):
    """Those of the last path with that ending, and only the operation's own."""
    operation = [item for path, item in definition["paths"].items() if path.endswith(ending)][-1]
    return {parameter["name"]: parameter for parameter in operation["get"]["parameters"]}


@pytest.mark.portable
def test_landing_page_and_conformance(edr, client):
    landing = edr.json("/", f="application/json", headers=JAVA)
    assert landing == edr.json("/", f="json")
    assert rels(landing, "conformance") and rels(landing, "data")
    first = rels(landing, "service-desc", "service-doc")[0]
    assert (first["rel"], first["type"]) == ("service-desc", OPENAPI)
    assert first["href"].startswith("http://testserver/")
    assert client.get(first["href"], headers={"Accept": OPENAPI})["Content-Type"] == OPENAPI
    declared = edr.json("/conformance", f="json", headers=JAVA)["conformsTo"]
    assert {f"{EDR}/conf/core", f"{EDR}/conf/geojson", f"{EDR}/req/edr-geojson"} <= {*declared}


def test_the_suites_checks_of_collections(edr, client):
    definition = edr.json("/api")
    assert "/collections" in definition["paths"]
    url = f"{definition['servers'][0]['url']}/collections"
    found = client.get(url, headers={"Accept": "application/json"}).json()
    assert len(found["collections"]) == 4
    assert rels(found, "self")[0]["type"]
    for collection in found["collections"]:
        assert "itemType" not in collection
        assert rels(collection, "data", "collection")[0]["type"]
        assert rels(collection, "self", "alternate") and collection["extent"]["spatial"]
        assert edr.json(collection["id"])["id"] == collection["id"]
        assert any("CRS84" in crs for crs in collection["crs"])
        assert collection["parameter_names"]
        for parameter in collection["parameter_names"].values():
            assert parameter["type"] == "Parameter" and parameter["observedProperty"]


def test_parameters_in_the_definition(serve):
    definition = serve().json("/api")
    for ending in "/position", "/area", "/trajectory", "/corridor":
        coords = parameters(definition, ending)["coords"]
        assert (coords["in"], coords["required"], coords["explode"]) == ("query", True, False)
        assert coords["schema"]["type"] == "string"
    bbox = parameters(definition, "/cube")["bbox"]
    assert (bbox["required"], bbox["explode"]) == (True, False)
    assert {choice["type"] for choice in bbox["schema"]["oneOf"]} == {"array"}
    for ending in "/position", "/area", "/cube", "/trajectory", "/corridor", "/locations":
        datetime = parameters(definition, ending)["datetime"]
        assert not datetime.get("required")
        assert (datetime["style"], datetime["explode"]) == ("form", False)


@pytest.mark.parametrize("collection", ["world", "stations"])
def test_no_parameters_and_bad_coords(edr, collection):
    lines = [f"LINESTRING{tag}()" for tag in ("", "M", "Z", "ZM")]
    for query, texts in [("position", ["POINT()"]), ("area", ["POLYGON()"]), ("trajectory", lines)]:
        for text in [None, "", *texts]:
            assert edr.get(f"{collection}/{query}", coords=text, headers=JAVA).status_code == 400
    assert edr.get(f"{collection}/locations", headers=JAVA).status_code == 200


def middle(collection):
    west, south, east, north = collection["extent"]["spatial"]["bbox"][0]
    return (west + east) / 2, (south + north) / 2


def test_the_suites_data_queries(edr):
    for collection in edr.json("/collections")["collections"]:
        x, y = middle(collection)
        west, south, east, north = x - 1, y - 1, x + 1, y + 1
        ring = f"{west} {south},{west} {north},{east} {north},{east} {south},{west} {south}"
        line = f"LINESTRING({west} {south},{x} {y},{east} {north})"
        crs = [crs for crs in collection["crs"] if crs in CRS84][-1]
        for query, asked in {
            "position": {"coords": f"POINT({x} {y})", "crs": crs},
            "area": {"coords": f"POLYGON(({ring}))", "crs": crs},
            "trajectory": {"coords": line},
            "corridor": {"coords": line, "corridor-width": "2.0", "width-units": "m"},
        }.items():
            formats = collection["data_queries"][query]["link"]["variables"]["output_formats"]
            asked["f"] = [f for f in formats if f == "GeoJSON" or "CoverageJSON" in f][-1]
            asked["datetime"] = "/".join(collection["extent"]["temporal"]["interval"][0])
            for name in collection["parameter_names"]:
                body = edr.body(
                    f"{collection['id']}/{query}", asked, parameter_name=name, headers=JAVA
                )
                start = b"".join(body.splitlines()[:10])
                assert b"Coverage" in start or b"Feature" in start


def locations_and_position(edr, collection):
    link = collection["data_queries"]["locations"]["link"]
    assert not {"?", "{"} & {*link["href"]} and "GeoJSON" in link["variables"]["output_formats"]
    listed = edr.client.get(f"{link['href']}?f=GeoJSON", headers={"Accept": "application/json"})
    coords = "POINT({} {})".format(*middle(collection))
    return listed.json(), edr.json(
        f"{collection['id']}/position", coords=coords, f="GeoJSON", crs="CRS84"
    )


def test_geojson_and_edr_geojson(edr):
    for collection in edr.json("/collections")["collections"]:
        for found in locations_and_position(edr, collection):
            assert found["type"] == "FeatureCollection" and found["features"]
            for feature in found["features"]:
                assert isinstance(feature["id"], str)
                assert feature["geometry"].keys() == {"type", "coordinates"}


@pytest.mark.shared
def test_the_suites_own_schemas(edr, shared):
    def check(name, document):
        validate(shared, document, f"edr/ets/{name}.json")

    check("landingPage", edr.json("/"))
    check("confClasses", edr.json("/conformance"))
    for collection in edr.json("/collections")["collections"]:
        listed, position = locations_and_position(edr, collection)
        check("geojson", listed)
        check("edrgeojson", position)
