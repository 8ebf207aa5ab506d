import pytest
from edr_pydantic.capabilities import ConformanceModel, LandingPageModel

from catalog.models import Link, Service
from tests.api import hrefs
from tests.schemas import validate

pytestmark = pytest.mark.portable
OGC = "http://www.opengis.net/def/rel/ogc/1.0/"


def test_every_link_of_the_landing_page_resolves_to_its_type(api, grid):
    links = api.json("/")["links"]
    wanted = {"self", "alternate", "service-desc", "service-doc", "conformance", "data"}
    assert {link["rel"] for link in links} >= wanted | {f"{OGC}conformance", f"{OGC}data"}
    for link in links:
        response = api.get(link["href"], accept=link["type"])
        assert response.status_code == 200, link
        assert response["Content-Type"].removesuffix("; charset=utf-8") == link["type"]


def test_the_definition_comes_before_the_documentation(api):
    rels = [link["rel"] for link in api.json("/")["links"]]
    assert rels.index("service-desc") < rels.index("service-doc")


def test_strict_clients_accept_both_documents(api):
    LandingPageModel.model_validate_json(api.get("/").content)
    ConformanceModel.model_validate_json(api.get("/conformance").content)


def test_the_curator_describes_the_service(api):
    service = Service.objects.create(title="Bay data", provider_name="Port", email="a@example.org")
    Link.objects.create(service=service, href="https://example.org/terms", rel="terms-of-service")
    landing = api.json("/")
    assert (landing["title"], landing["provider"]) == ("Bay data", {"name": "Port"})
    assert landing["contact"] == {"email": "a@example.org"}
    assert hrefs(landing, "terms-of-service") == ["https://example.org/terms"]
    assert api.json("/api")["info"]["title"] == "Bay data"
    LandingPageModel.model_validate_json(api.get("/").content)


def test_the_classes_of_common_are_declared_once(api):
    classes = api.json("/conformance")["conformsTo"]
    assert len(classes) == len(set(classes))
    for name in "core", "landing-page", "json", "html", "oas30":
        assert f"http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/{name}" in classes
    for scheme in "http", "https":
        assert f"{scheme}://www.opengis.net/spec/ogcapi-common-2/1.0/conf/collections" in classes


@pytest.mark.shared
@pytest.mark.parametrize(
    ("path", "part1", "name"),
    [
        ("/", "landingPage", "landingPage"),
        ("/conformance", "confClasses", "confClasses"),
        ("/collections", None, "collections"),
        ("/collections/grid", None, "collectionDesc"),
        ("/collections/absent", "exception", "exception"),
    ],
)
def test_the_official_schemas_of_common_hold(api, grid, shared, path, part1, name):
    document = api.get(path).json()
    validate(shared, document, "common/ogcapi-common-2.bundled.json", name)
    validate(shared, document, "edr/edr-1.1.schemas.json", name.removesuffix("Desc"))
    if part1:
        validate(shared, document, f"common/part1/{part1}.json")
    for link in document.get("links", ()):
        validate(shared, link, "common/part1/link.json")
