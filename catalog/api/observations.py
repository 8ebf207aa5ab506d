"""Pushing observations: the one route that changes a collection."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from io import BytesIO
from typing import IO, Any

from django.db.models import Q, QuerySet
from django.utils.http import parse_header_parameters
from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import ParseError, UnsupportedMediaType
from rest_framework.parsers import BaseParser
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.authentication import TokenAuthentication
from catalog.api.views import CatalogViewSet
from catalog.models import Collection, Token
from catalog.observations.tables.options import DATE_ORDERS
from catalog.publishing.pushing import push_to
from ogcapi import fields, schemas
from ogcapi.errors import SourceError
from ogcapi.operations import operation
from ogcapi.parsers import parse_object, read_body
from ogcapi.renderers import GEOJSON, JSON
from ogcapi.serializers import QuerySerializer

REPORT = schemas.Schema(
    "pushReport",
    schemas.record(
        dict.fromkeys(["delivery", "added", "corrected", "unchanged"], schemas.INTEGER),
        remarks=schemas.STRINGS,
        warnings=schemas.STRINGS,
    ),
)
CSV_EXAMPLE = "station,lon,lat,time,temp (degC)\nKew,-0.29,51.48,2025-03-01T12:00Z,8.5\n"


class TableParser(BaseParser):
    media_type = "text/csv"

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        """Return text if the sender names its charset, and otherwise the bytes."""
        body = stream.read()
        charset = parse_header_parameters(media_type or "")[1].get("charset")
        if not charset or body.startswith((b"\x1f\x8b", b"PK\3\4", b"PAR1")):
            return body
        try:
            return body.decode(charset)
        except (LookupError, ValueError) as error:
            raise ParseError(f"The body is not in the charset {fields.quoted(charset)}.") from error


class GeoJsonParser(BaseParser):
    media_type = GEOJSON.media_type

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        return parse_object(stream.read(), '{"type": "FeatureCollection", "features": […]}')


class ColumnsField(fields.ListField):
    def parse(self, text: str) -> Any:
        pairs = [item.rpartition("=") for item in super().parse(text)]
        if not all(header for header, _equals, _role in pairs):
            raise ValueError("Write each as HEADER=ROLE.")
        return {header.strip(): role.strip().lower() for header, _equals, role in pairs}

    def get_example(self) -> Any:
        return [self.example]


class EpsgField(fields.TextField):
    def parse(self, text: str) -> str:
        # Any other text of a request must not reach PROJ, which could open a file for it.
        if not re.fullmatch(r"EPSG:\d{4,5}", text.upper(), re.ASCII):
            raise ValueError(f"{fields.quoted(text)} is not an EPSG code.")
        return text.upper()


class PushSerializer(QuerySerializer):
    """The options of `publish` that a sender may give."""

    column = ColumnsField("The roles of columns, each as HEADER=ROLE.", "when=time")
    timezone = fields.TextField("The zone of times that have no offset.", "Europe/Oslo")
    date_order = fields.ChoiceField("The order in a date like 01/02/03.", choices=DATE_ORDERS)
    missing = fields.ListField("Marks for gaps, each as MARK or HEADER=MARK.", "-99")
    decimal = fields.ChoiceField("The decimal mark.", choices=(".", ","))
    separator = fields.TextField("One character, `tab` or `space`.", "tab")
    at = fields.TextField("The position of a table that holds one station.", "-0.29,51.48")
    crs = EpsgField("The CRS of projected coordinates.", "EPSG:27700")


class MayPush(BasePermission):
    """Allows only a token that has been given the right to write the collection."""

    message = _("This token may not write to this collection.")

    def has_permission(self, request: Request, view: Any) -> bool:
        return isinstance(request.auth, Token)

    def has_object_permission(self, request: Any, view: Any, obj: Collection) -> bool:
        return request.auth.writable.filter(pk=obj.pk).exists()


class ObservationViewSet(CatalogViewSet):
    tag = "Observations"
    permission_classes = [MayPush]
    parser_classes = [TableParser, GeoJsonParser]

    def get_authenticators(self) -> list[Any]:
        return [TokenAuthentication()]

    def perform_authentication(self, request: Request) -> None:
        # A write is otherwise offered to the host's classes too, and a cookie must never do.
        request.authenticators = self.get_authenticators()
        super().perform_authentication(request)

    def get_collections(self) -> QuerySet[Collection]:
        """Add those that the token may write, since a logger need not be able to read them."""
        token: Any = self.request.auth
        visible = super().get_collections().values("pk")
        return Collection.objects.filter(Q(pk__in=visible) | Q(pk__in=token.writable.values("pk")))

    @operation(
        "pushObservations",
        method="POST",
        query=PushSerializer,
        encodings=(JSON,),
        schema=REPORT,
        body={
            TableParser.media_type: schemas.STRING | {"example": CSV_EXAMPLE},
            GeoJsonParser.media_type: schemas.OBJECT,
        },
    )
    def create(self, request: Request, **kwargs: str) -> Response:
        """Store observations as one delivery

        The body is a table, or GeoJSON Points whose properties are a row. All of it is stored or
        none, and it is safe to send again. It is read with the options of the last delivery, and
        any that are given here. This needs a token that may write the collection.
        """
        data, token = self.read_data(request), request.auth
        options = {name: self.query[name] for name in self.query.keys() - {"f", "others"}}
        if "column" in options:
            options["columns"] = options.pop("column")
        try:
            name = f"Push by {token}"
            report = push_to(
                self.published.data, data, options=options, name=name, user=request.user
            )
        except SourceError as error:
            # It names what is wrong with the body, and no file of the server's.
            raise ParseError(_for_a_sender(getattr(error, "problem", str(error)))) from error
        document = asdict(report)
        for key in "remarks", "warnings":
            document[key] = list(map(_for_a_sender, document[key]))
        return Response(document)

    def read_data(self, request: Request) -> Any:
        """Parse the body. DRF's `request.data` would take one that comes in chunks for empty."""
        parser = request.negotiator.select_parser(request, request.parsers)  # type: ignore[union-attr, arg-type]
        if parser is None or "*" in request.content_type or not request.content_type:
            raise UnsupportedMediaType(request.content_type)
        body = read_body(request, "Send it in several pushes.")
        return parser.parse(BytesIO(body), request.content_type)


def _for_a_sender(message: str) -> str:
    """Spell the command's options in a message as the query parameters that they are here."""
    names = "|".join(PushSerializer.parameters())
    message = re.sub(rf'--({names})[ =]"([^"]*)"', r"?\1=\2", message)
    return re.sub(rf"--({names})(?![\w-])", r"?\1", message)
