"""Absolute links, which are right behind a proxy and under a prefix."""

from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote, urlencode

from django.urls import reverse
from django.utils.functional import cached_property

from ogcapi.conf import settings
from ogcapi.renderers import JSON, Encoding

Link = dict[str, Any]
OGC_REL = "http://www.opengis.net/def/rel/ogc/1.0/"


def link(href: str, rel: str, type: str = JSON.media_type, title: Any = "") -> Link:
    made = {"href": href, "rel": rel, "type": type}
    return made | {"title": str(title)} if title else made


def with_query(url: str, query: Mapping[str, Any]) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{url}?{urlencode(given, safe=',:/()', quote_via=quote)}" if given else url


class LinksMixin:
    request: Any
    parameters: dict[str, str]
    encodings: list[Encoding]

    @cached_property
    def _prefix(self) -> str:
        return self._reverse("landing")

    def _reverse(self, name: str, **kwargs: Any) -> str:
        match = self.request.resolver_match
        return reverse(f"{match.namespace if match else 'ogcapi'}:{name}", kwargs=kwargs)

    @cached_property
    def root(self) -> str:
        """The landing page's address, without a final slash."""
        return (settings.BASE_URL or self.request.build_absolute_uri(self._prefix)).rstrip("/")

    @cached_property
    def here(self) -> str:
        """This resource's address, without a query."""
        path = quote(self.request.path, safe="/:,~@!$&'()*+;=").removeprefix(self._prefix)
        return f"{self.root}/{path.rstrip('/')}"

    def href(self, *segments: str, **query: Any) -> str:
        """An address below the root. Much quicker than `url`, as a long list needs."""
        path = "/".join(quote(segment, safe=":") for segment in segments)
        return with_query(f"{self.root}/{path}", query)

    def url(self, name: str, **kwargs: Any) -> str:
        return f"{self.root}/{self._reverse(name, **kwargs).removeprefix(self._prefix)}"

    def again(self, **changes: Any) -> str:
        """This request's address with some parameters changed, or removed by None."""
        return with_query(self.here, self.parameters | changes)

    def own_links(self) -> list[Link]:
        """`self`, and an `alternate` for each other encoding."""
        start = self.again(f=None)
        return self.forms(start, self.encodings)

    def forms(self, url: str, encodings: Iterable[Encoding]) -> list[Link]:
        """Links to a resource in each encoding; `self` is the one that is being served."""
        start, served = f"{url}{'&' if '?' in url else '?'}f=", self.request.accepted_renderer
        links = [
            link(
                start + quote(encoding.format),
                "self" if encoding == served else "alternate",
                encoding.media_type,
                encoding.format,
            )
            for encoding in encodings
        ]
        return sorted(links, key=lambda made: made["rel"] != "self")
