"""Paging by `limit` and `offset`."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response

from ogcapi.conf import settings
from ogcapi.links import Link, link


class OffsetPagination(BasePagination):
    """Pages a queryset or a list by the view's validated `limit` and `offset`.

    DRF's own class counts the rows on every request, and reads the query string only.
    """

    def paginate_queryset(
        self, queryset: QuerySet | Sequence[Any], request: Request, view: Any = None
    ) -> list[Any]:
        self.view = view
        self.limit = view.query.get("limit") or self.get_default_limit()
        self.offset = view.query.get("offset", 0)
        page = list(queryset[self.offset : self.offset + self.limit])
        self.returned = len(page)
        past_the_end = self.offset and not page
        if self.returned < self.limit and not past_the_end:
            self.matched = self.offset + self.returned
        elif isinstance(queryset, QuerySet):
            self.matched = queryset.count()
        else:
            self.matched = len(queryset)
        return page

    def get_paginated_response(self, data: dict[str, Any]) -> Response:
        """Add the links and counts to a document that holds the page's entries."""
        document = {"links": self.get_links() + data.get("links", []), **self.get_counts()}
        if "type" in data:
            # Some readers recognise GeoJSON by its first bytes.
            document = {"type": data["type"], **document}
        for name, value in data.items():
            document.setdefault(name, value)
        return Response(document)

    def get_default_limit(self) -> int:
        return settings.DEFAULT_LIMIT

    def get_counts(self) -> dict[str, int]:
        return {"numberMatched": self.matched, "numberReturned": self.returned}

    def get_links(self) -> list[Link]:
        """Return the `self`, `alternate`, `next` and `prev` links."""
        view, limit, offset = self.view, self.limit, self.offset
        links, media_type = view.own_links(), view.encoding.media_type
        if offset + limit < self.matched:
            links.append(link(view.again(limit=limit, offset=offset + limit), "next", media_type))
        if offset:
            earlier = view.again(limit=limit, offset=max(offset - limit, 0) or None)
            links.append(link(earlier, "prev", media_type))
        return links
