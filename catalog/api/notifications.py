"""Polling for notifications, and the AsyncAPI document that describes them."""

from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.asyncapi import ASYNCAPI, hub_links, make_document
from catalog.api.metadata import describe_service
from catalog.api.views import CatalogViewSet
from catalog.models import Notification
from catalog.notifications import log, messages
from ogcapi import fields, schemas
from ogcapi.conf import settings
from ogcapi.errors import Gone
from ogcapi.links import link
from ogcapi.operations import operation
from ogcapi.renderers import GEOJSON, HTML
from ogcapi.serializers import QuerySerializer

ON_A_PAGE = 100
NOTIFICATIONS = schemas.Schema(
    "notifications",
    schemas.record(
        {
            "type": schemas.STRING | {"enum": ["FeatureCollection"]},
            "features": schemas.array(schemas.Schema("notification", messages.SCHEMA)),
            "links": schemas.LINKS,
            "numberReturned": schemas.INTEGER,
            "retention": schemas.STRING | {"description": "How long a message is kept."},
        }
    ),
)


class UuidField(fields.TextField):
    schema = {"type": "string", "format": "uuid"}

    def parse(self, text: str) -> UUID:
        try:
            return UUID(text)
        except ValueError:
            raise ValueError(f"{fields.quoted(text)} is not the id of a message.") from None


class NotificationSerializer(QuerySerializer):
    after = UuidField(
        "The id of the last message that the caller has.", "31e9d66a-cd83-4174-9429-b932f1abe1be"
    )
    collection = fields.ListField("The ids of collections, separated by commas.", "forecast")
    limit = fields.LimitField()


class AfterPagination(BasePagination):
    """Pages by the id of the last message, since offsets shift as messages expire."""

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        self.view = view
        default = ON_A_PAGE if view.encoding is HTML else settings.DEFAULT_LIMIT
        limit = view.query.get("limit") or default
        found = list(queryset[: limit + 1])
        self.last = found[limit - 1] if len(found) > limit else None
        return found[:limit]

    def get_paginated_response(self, data: list[Any]) -> Response:
        view, links = self.view, [*self.view.own_links(), *hub_links()]
        if self.last:
            links.append(link(view.again(after=self.last.uuid), "next", view.encoding.media_type))
        document = {"type": "FeatureCollection", "links": links, "numberReturned": len(data)}
        document |= {"retention": f"P{view.days}D", "features": data}
        return Response(document)


class NotificationViewSet(CatalogViewSet):
    tag = "Notifications"
    pagination_class = AfterPagination

    @property
    def days(self) -> int:
        return settings.NOTIFICATION_DAYS

    def get_queryset(self) -> QuerySet[Notification]:
        visible = Notification.objects.visible_to(self.request.user)
        return visible.exclude(position=None).order_by("position")

    def filter_queryset(self, queryset: Any) -> Any:
        if identifiers := self.query.get("collection"):
            queryset = queryset.about(Q(identifier__in=identifiers))
        oldest = log.oldest_kept()
        if after := self.query.get("after"):
            # It need not be visible any more: its collection may have been made private since.
            known = Notification.objects.filter(uuid=after).values_list("position", flat=True)
            position = known.first()
            queryset = queryset.filter(position__gt=position or 0)
            if position is None or queryset.filter(pubtime__lt=oldest).exists():
                raise Gone(
                    f"The message {after} has expired, or is not from this server. Messages are "
                    f"kept for {self.days} days, so some may have been missed. "
                    "Read the collections afresh, and ask again without after."
                )
        return queryset.filter(pubtime__gte=oldest).select_related("collection", "former")

    @operation(
        "getNotifications",
        query=NotificationSerializer,
        encodings=(GEOJSON, HTML),
        template="ogcapi_catalog/notifications.html",
        schema=NOTIFICATIONS,
        statuses={410: "Messages that followed `after` have expired."},
    )
    def list(self, request: Request) -> Response:
        """What has changed, oldest first

        To poll, pass the id of the last message as `after`.
        """
        log.give_positions()
        features = [messages.describe(row, self.root) for row in self.get_page()]
        response = self.get_paginated_response(features)
        # A cache must ask each time, whatever CACHE_SECONDS allows for data.
        self.private = True
        return response

    @operation("getAsyncAPI", encodings=(ASYNCAPI, HTML), template="ogcapi_catalog/asyncapi.html")
    def asyncapi(self, request: Request) -> Response:
        """The definition of the notifications, in AsyncAPI 3.0"""
        service: dict[str, Any] = {"title": "OGC API", "links": []}
        describe_service(service, self)
        return Response(make_document(service["title"], self.root))
