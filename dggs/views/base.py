from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from django.http.response import HttpResponseBase
from django.utils.functional import cached_property
from django.utils.translation import gettext as _

from catalog.api.published import Published
from catalog.api.views import CatalogViewSet
from catalog.formats import About
from catalog.models import Collection
from catalog.sampling.bounds import Bounds
from dggs import grids
from dggs.encodings import PROFILES, Writer
from dggs.encodings.answers import ZONE_ID, Answer
from dggs.layers import Layer
from dggs.links import links, templates
from dggs.origins import Origin, opens
from dggs.selection import asked_times
from dggs.zones import ZoneSet
from ogcapi.conf import settings
from ogcapi.errors import InvalidParameter, NotFound, check_limit
from ogcapi.fields import quoted
from ogcapi.headers import add_links
from ogcapi.links import Link, link
from ogcapi.renderers import HTML

T = TypeVar("T")


class DggsViewSet(CatalogViewSet):
    """Serves the root, a collection and an instance alike."""

    tag = "DGGS"
    grid: grids.Grid
    zone: int

    def look_up(self, *args: Any, dggrs_id: str = "", zone_id: str = "", **kwargs: Any) -> None:
        super().look_up(*args, **kwargs)
        if dggrs_id:
            if dggrs_id not in (offered := self.offered(self.collection)):
                raise NotFound(f"{quoted(dggrs_id)} is not one of the grids {', '.join(offered)}.")
            self.grid = offered[dggrs_id]
        if zone_id:
            if (zone := self.grid.parse(zone_id)) is None:
                raise NotFound(f"{self.grid.id} has no zone {quoted(zone_id)}.")
            self.zone = zone

    def offered(self, collection: Collection | None) -> dict[str, grids.Grid]:
        chosen = collection.dggrs if collection else ()
        return {id: grid for id, grid in grids.registered().items() if not chosen or id in chosen}

    def get_renderers(self) -> list[Any]:
        """One that lacks its library is not offered, but `f` finds it and hears what to install."""
        f = getattr(self, "parameters", {}).get("f", "").lower()
        return [
            encoding
            for encoding in self.operation.encodings
            if getattr(encoding, "available", True) or f == encoding.format.lower()
        ]

    @cached_property
    def itself(self) -> ZoneSet:
        return ZoneSet.of(self.grid, self.zone)

    def visible(self) -> list[Published]:
        """The root's collections: those that offer the grid, or those that `collections` names."""
        found = self.get_queryset().select_related("latest", "extent")
        if named := self.query.get("collections"):
            found = found.filter(identifier__in=[name for name in named if "\0" not in name])
        grid = getattr(self, "grid", None)
        usable = {
            collection.identifier: collection
            for collection in found.prefetch_related("parameters")
            if (not grid or grid.id in self.offered(collection)) and self.is_permitted(collection)
        }
        for name in named or ():
            if name not in usable:
                on = f" on {grid.id}" if grid else ""
                raise InvalidParameter("collections", f"There is no collection {quoted(name)}{on}.")
        return [Published(usable[name], None, self.request) for name in named or usable]

    def origin(self, near: Bounds | None = None) -> Origin:
        """At the root, collections that are not named and have no data `near` are left out."""
        times = asked_times(self.query)
        if self.collection:
            self.published.ask_for(times)
            return Origin([self.published])
        members, named = self.visible(), "collections" in self.query
        for published in members:
            published.ask_for(times)
        if not named:
            members = [published for published in members if self._matters(published, near)]
        advice = "Name some with collections, or ask about a smaller area."
        check_limit(len(members), settings.OPEN_SOURCES, "collections", advice)
        members = [published for published in members if named or opens(published)]
        self.private = self.private or any(published.private for published in members)
        return Origin(members, root=True)

    def _matters(self, published: Published, near: Bounds | None) -> bool:
        collection = published.collection
        texts = (self.parameters.get(n, "") for n in ("properties", "exclude-properties", "filter"))
        if any(f"{collection.identifier}." in text for text in texts):
            return True
        if "properties" in self.query:
            return False
        return collection.live or not published.extent or published.extent.matches(near, None)

    def read(self, origin: Origin, function: Callable[[list[Layer]], T]) -> T:
        """Stop at once if the caller has the answer already."""
        if isinstance(self.encoding, Writer):
            self.encoding.check()

        def checked(layers: list[Layer]) -> T:
            if self.encoding is not HTML and (editions := origin.editions()) is not None:
                self.check_etag(editions)
            return function(layers)

        return origin.read(checked)

    @cached_property
    def origin_url(self) -> str:
        return self.href(*self.published.segments) if self.collection else self.root

    @cached_property
    def grid_url(self) -> str:
        return f"{self.origin_url}/dggs/{self.grid.id}"

    def origin_links(self) -> list[Link]:
        if self.collection:
            return links(self.origin_url, "geodata", self.collection)
        return links(self.href(), "dataset", _("Landing page"))

    def grid_links(self) -> list[Link]:
        return [
            *links(self.grid_url, "dggrs", self.grid.title),
            *links(f"{self.grid_url}/definition", "dggrs-definition", _("Definition")),
            *self.origin_links(),
        ]

    def zone_templates(self) -> list[Link]:
        zone = f"{self.grid_url}/zones/{{zoneId}}"
        return [
            *templates(zone, "dggrs-zone-info", _("Zone information")),
            *templates(f"{zone}/data", "dggrs-zone-data", _("Zone data")),
        ]

    def own_links(self) -> list[Link]:
        """A profile belongs to one format, so the links to the others go without."""
        own, *others = super().own_links()
        if "profile" in self.parameters:
            others = self.forms(self.again(f=None, profile=None), self.encodings)[1:]
        return [own, *others]

    def answering(self, origin: Origin) -> dict[str, Any]:
        """The members that every `Answer` has."""

        def joined(texts: Sequence[str]) -> str:
            return "; ".join(dict.fromkeys(filter(None, texts)))

        collections = [published.collection for published in origin.members]
        about = About(
            title=joined(list(map(str, collections))),
            url=self.here,
            license=joined([collection.license for collection in collections]),
            attribution=joined([collection.attribution for collection in collections]),
            id_column=ZONE_ID,
            instances=self.published.runs_used if self.collection else (),
        )
        chosen: dict[str, Any]
        chosen = {name: self.query[name] for name in ("geometry", "profile") if name in self.query}
        return {"grid": self.grid, "about": about, **chosen}

    def write(self, answer: Answer, name: str, further: Sequence[Link] = ()) -> HttpResponseBase:
        assert isinstance(self.encoding, Writer)
        parts = [*(self.published.segments[1::2] if self.collection else ()), self.grid.id, name]
        response = self.send(self.encoding.write(answer), "-".join(parts))
        for header, value in answer.headers.items():
            response[header] = value
        if answer.profile:
            further = [*further, link(PROFILES + answer.profile, "profile", HTML.media_type)]
        add_links(response, further)
        return response
