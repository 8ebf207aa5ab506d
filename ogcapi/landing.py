"""The resources of OGC API Common, Part 1."""

from typing import Any

from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from ogcapi import schemas
from ogcapi.errors import NotFound
from ogcapi.links import OGC_REL, link
from ogcapi.operations import operation
from ogcapi.registry import Document, parts
from ogcapi.renderers import HTML, OPENAPI
from ogcapi.views import ApiViewSet


class LandingViewSet(ApiViewSet):
    @operation("getLandingPage", template="ogcapi/landing.html", schema=schemas.LANDING_PAGE)
    def landing(self, request: Request) -> Response:
        """The landing page"""
        return Response(self.describe())

    def describe(self) -> Document:
        api, conformance = self.href("api"), self.href("conformance")
        links = [
            *self.own_links(),
            # The official test suite reads the first of these two as OpenAPI.
            link(f"{api}?f=json", "service-desc", OPENAPI.media_type, _("API definition")),
            link(f"{api}?f=html", "service-doc", HTML.media_type, _("API documentation")),
            link(conformance, "conformance", title=_("Conformance classes")),
            link(conformance, f"{OGC_REL}conformance", title=_("Conformance classes")),
        ]
        document: Document = {"title": "OGC API", "links": links}
        for part in parts():
            part.extend_landing(document, self)
        return document

    @operation("getConformance", template="ogcapi/conformance.html", schema=schemas.CONFORMANCE)
    def conformance(self, request: Request) -> Response:
        """The conformance classes that this server meets"""
        classes = [uri for part in parts() for uri in part.conformance_classes()]
        # Strict clients refuse further members here, so only a page shows its links.
        links = {"links": self.own_links()} if self.encoding is HTML else {}
        return Response({"conformsTo": classes, **links})

    @operation("getAPI", template="ogcapi/api.html", encodings=(OPENAPI, HTML))
    def api(self, request: Request) -> Response:
        """This API's definition"""
        from ogcapi.openapi import make_document

        document = make_document(self.describe(), self.root)
        for part in parts():
            part.extend_api(document, self)
        return Response(document)


class MissingViewSet(ApiViewSet):
    """Answers the paths below ours that name nothing, in our own way."""

    def look_up(self, **kwargs: Any) -> None:
        raise NotFound(
            "There is nothing at this address. Each collection's links and data_queries "
            "name the queries that it offers."
        )

    @operation("getNothing")
    def retrieve(self, request: Request) -> None:
        """Never reached."""
