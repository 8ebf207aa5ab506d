"""Paging by `limit` and `offset`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db.models import QuerySet

from ogcapi.conf import settings
from ogcapi.links import Link, link

if TYPE_CHECKING:
    from ogcapi.views import ApiViewSet


class Page(NamedTuple):
    items: list[Any]
    matched: int
    links: list[Link]
    """`self`, `alternate`, `next` and `prev`."""

    @property
    def counts(self) -> dict[str, int]:
        return {"numberMatched": self.matched, "numberReturned": len(self.items)}


def paginate(view: "ApiViewSet", items: QuerySet | Sequence[Any], default: int = 0) -> Page:
    limit = view.query.get("limit") or default or settings.DEFAULT_LIMIT
    offset = view.query.get("offset", 0)
    shown = list(items[offset : offset + limit])
    if len(shown) < limit and (shown or not offset):
        matched = offset + len(shown)
    else:
        matched = items.count() if isinstance(items, QuerySet) else len(items)
    return Page(shown, matched, page_links(view, offset, limit, more=offset + limit < matched))


def page_links(view: "ApiViewSet", offset: int, limit: int, *, more: bool) -> list[Link]:
    links, media_type = view.own_links(), view.request.accepted_renderer.media_type
    if more:
        links.append(link(view.again(limit=limit, offset=offset + limit), "next", media_type))
    if offset:
        earlier = view.again(limit=limit, offset=max(offset - limit, 0) or None)
        links.append(link(earlier, "prev", media_type))
    return links
