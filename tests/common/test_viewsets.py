"""What a subclass of our viewsets can do in the ways of Django REST framework."""

import pytest
from django.contrib.auth import get_user_model
from django.test import Client
from django.urls import include, path
from openapi_spec_validator import OpenAPIV30SpecValidator
from rest_framework.filters import BaseFilterBackend
from rest_framework.parsers import BaseParser
from rest_framework.permissions import BasePermission, IsAdminUser, IsAuthenticated
from rest_framework.response import Response

from catalog.api.urls import COLLECTION
from catalog.api.views import CatalogViewSet, CollectionViewSet
from catalog.models.jobs import Job
from dggs.views.grids import GridViewSet
from edr.jobs.views import JobViewSet
from edr.views import DataViewSet, FeatureViewSet, InstanceViewSet
from ogcapi import schemas, urls
from ogcapi.openapi import make_document
from ogcapi.operations import operation, route
from ogcapi.renderers import Encoding

pytestmark = pytest.mark.portable

PNG = Encoding("png", "image/png")
RECEIPT = schemas.Schema("receipt", schemas.record({"lines": schemas.INTEGER}))
ROUTES = [
    (CollectionViewSet, ""),
    (InstanceViewSet, "/instances"),
    (FeatureViewSet, "/locations"),
    (DataViewSet, "/position?coords=POINT(5 45)"),
    (GridViewSet, "/dggs"),
]


class LinesParser(BaseParser):
    media_type = "text/csv"

    def parse(self, stream, media_type=None, parser_context=None):
        return stream.read().splitlines()


class NoteViewSet(CatalogViewSet):
    permission_classes = [IsAuthenticated]
    parser_classes = [LinesParser]

    @operation("getNotes", encodings=[PNG])
    def picture(self, request, **kwargs):
        """A picture"""
        return self.send(b"\x89PNG")

    @operation("addNotes", method="POST", body={"text/csv": schemas.STRING}, schema=RECEIPT)
    def create(self, request, **kwargs):
        """Add notes"""
        return Response({"lines": len(request.data)})


notes = route(f"{COLLECTION}/notes", NoteViewSet, ["picture", "create"])
urlpatterns = [path("", include(([notes, *urls.urlpatterns], "ogcapi")))]


@pytest.fixture
def ann(db):
    return get_user_model().objects.create_user("ann@example.org")


def test_permission_classes_are_checked(api, grid, ann, monkeypatch):
    for viewset, below in ROUTES:
        monkeypatch.setattr(viewset, "permission_classes", [IsAuthenticated])
        refused = api.get(f"/collections/grid{below}")
        assert (refused.status_code, refused["WWW-Authenticate"]) == (401, "Bearer")
        assert api.get(f"/collections/absent{below}").status_code == 401
        assert api.request("OPTIONS", f"/collections/grid{below}").status_code == 204
    api.client.force_login(ann)
    for viewset, below in ROUTES:
        assert api.get(f"/collections/grid{below}").status_code == 200
        monkeypatch.setattr(viewset, "permission_classes", [IsAdminUser])
        assert api.json(f"/collections/grid{below}", status=403)["code"] == "Forbidden"


def test_object_permissions_are_given_the_collection(api, grid, ann, monkeypatch):
    class NotTheGrid(BasePermission):
        def has_object_permission(self, request, view, collection):
            return collection.identifier != "grid"

    api.client.force_login(ann)
    assert list(api.json("/queryables")["properties"]) == ["grid.temp"]
    for viewset, below in ROUTES:
        monkeypatch.setattr(viewset, "permission_classes", [NotTheGrid])
        assert api.get(f"/collections/grid{below}").status_code == 403
        assert api.get(f"/collections/absent{below}").status_code == 404
    assert api.get("/collections/grid/instances/latest").status_code == 403
    assert api.json("/queryables")["properties"] == {}

    job = Job.objects.create(
        collection=grid, requester="ann", arguments={"parameters": {"f": "CSV"}}
    )
    assert api.get(f"/jobs/{job.pk}").status_code == 202
    monkeypatch.setattr(JobViewSet, "permission_classes", [NotTheGrid])
    assert api.get(f"/jobs/{job.pk}").status_code == 403


def test_filter_backends_are_applied(api, grid, monkeypatch):
    class Nothing(BaseFilterBackend):
        def filter_queryset(self, request, queryset, view):
            return queryset.none()

    grid.locations.create(identifier="a", geometry={"type": "Point", "coordinates": [5, 45]})
    for viewset, address, member in [
        (CollectionViewSet, "/collections", "collections"),
        (InstanceViewSet, "/collections/grid/instances", "instances"),
        (FeatureViewSet, "/collections/grid/locations", "features"),
    ]:
        assert len(api.json(address)[member]) == 1
        monkeypatch.setattr(viewset, "filter_backends", [*viewset.filter_backends, Nothing])
        assert api.json(address)[member] == []


@pytest.mark.urls(__name__)
def test_a_write_has_its_own_body_and_a_session_needs_its_csrf_token(grid, ann):
    client, address = Client(enforce_csrf_checks=True), "/collections/grid/notes"
    assert client.post(address, "a\nb", "text/csv").status_code == 401
    client.force_login(ann)
    assert client.post(address, "a\nb", "text/csv").status_code == 403
    client.cookies["csrftoken"] = token = "a" * 32
    headers = {"X-CSRFToken": token}
    assert client.post(address, "a\nb", "text/csv", headers=headers).json() == {"lines": 2}
    refused = client.post(address, "{}", "application/json", headers=headers)
    assert refused.status_code == 415 and "text/csv" in refused.json()["detail"]
    assert client.get(address)["Content-Type"] == "image/png"
    query = client.post("/collections/grid/position", {"coords": "POINT(5 45)"}, "application/json")
    assert query.status_code == 200


def test_openapi_describes_writes_and_images(monkeypatch):
    monkeypatch.setattr("ogcapi.openapi.get_resolver", lambda name: Resolver)
    document = make_document({"title": "Notes"}, "https://example.org")
    OpenAPIV30SpecValidator(document).validate()
    described = document["paths"]["/collections/{collectionId}/notes"]
    write = described["post"]
    assert write["requestBody"]["content"] == {"text/csv": {"schema": {"type": "string"}}}
    assert {parameter["name"] for parameter in write["parameters"]} >= {"collectionId", "f"}
    assert {} not in write["security"] and "304" not in write["responses"]
    assert "receipt" in document["components"]["schemas"]
    picture = described["get"]["responses"]["200"]["content"]
    assert picture == {"image/png": {"schema": {"type": "string", "format": "binary"}}}


class Resolver:
    url_patterns = [notes]
