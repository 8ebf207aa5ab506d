"""What the catalogue's pages show."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.db import Error
from django.urls import reverse
from django.utils.translation import gettext as _

from catalog.api.published import Published
from catalog.api.wording import measurement
from catalog.models import Collection, Service
from ogcapi.registry import Document
from ogcapi.templatetags.ogcapi_pages import href, without_query

register = template.Library()

FEATURED = 12


@register.simple_tag
def service_title() -> str:
    try:
        return (Service.objects.first() or Service()).title
    except Error:
        # This may be the very page that says the database is down.
        return Service().title


@register.simple_tag
def trail(view: Any) -> list[tuple[str, str]]:
    """The label and path of the view's collection, and of its instance if the URL names one."""
    path = reverse("ogcapi:collection-detail", args=[view.collection.identifier])
    steps = [(str(view.collection), path)]
    if name := view.kwargs.get("instance_id"):
        steps.append((name, f"{path}/instances/{name}"))
    return steps


@register.filter
def parameters(document: Document) -> list[Document]:
    """A collection's parameters, each as flat text."""
    found = []
    for name, parameter in document.get("parameter_names", {}).items():
        observed, unit = parameter["observedProperty"], parameter.get("unit", {})
        symbol = unit.get("symbol") or unit.get("label", "")
        label, description = observed["label"], parameter.get("description", "")
        found.append(
            {
                "name": name,
                "label": label,
                "description": "" if description in (label, name) else description,
                "unit": symbol["value"] if isinstance(symbol, dict) else symbol,
                "measurement": measurement(**parameter.get("measurementType", {})),
                "definition": observed.get("id", ""),
                "categories": [category["label"] for category in observed.get("categories", ())],
            }
        )
    return found


@register.filter
def as_cards(documents: Iterable[Document], heading: str = "title") -> list[Document]:
    """Of collections or instances."""
    cards = []
    for document in documents:
        extent, label = document.get("extent", {}), document.get(heading) or document["id"]
        description = document.get("description", "") if heading == "title" else ""
        if document.get("complete") is False:
            description = _("Incomplete")
        url = without_query(href(document["links"], "self"))
        cards.append(
            {
                "key": document["id"],
                "label": label,
                "href": url,
                "thumbnail": f"{url}/thumbnail",
                "description": "" if description == label else description,
                "bbox": extent.get("spatial", {}).get("bbox", [None])[0],
                "interval": extent.get("temporal", {}).get("interval", [None])[0],
                "parameters": [parameter["label"] for parameter in parameters(document)],
            }
        )
    return cards


@register.filter
def abridged(listing: Document, member: str) -> Document:
    """Without each query's variables, which are most of a list and are on each entry's own page."""

    def abridge(entry: Document) -> Document:
        queries = {
            name: {"link": {key: v for key, v in query["link"].items() if key != "variables"}}
            for name, query in entry.get("data_queries", {}).items()
        }
        return entry | {"data_queries": queries} if queries else entry

    return listing | {member: [abridge(entry) for entry in listing[member]]}


@register.filter
def extents(cards: Iterable[Document]) -> list[Document]:
    """Shapes for a map."""
    return [{name: card[name] for name in ("key", "label", "href", "bbox")} for card in cards]


@register.simple_tag
def featured(view: Any) -> Document:
    """The first few collections, for the landing page."""
    visible = Collection.objects.visible_to(view.request.user)
    first = visible.select_related("latest", "extent").prefetch_related("parameters")[:FEATURED]
    cards = []
    for collection in first:
        published = Published(collection, None, view.request)
        extent = published.extent
        # The extent of a host's model may depend on who asks.
        view.private = view.private or collection.live
        cards.append(
            {
                "key": collection.identifier,
                "label": str(collection),
                "href": reverse("ogcapi:collection-detail", args=[collection.identifier]),
                "thumbnail": view.href(*published.segments, "thumbnail"),
                "description": collection.description,
                "bbox": extent and extent.bounds.bbox,
                "interval": extent and extent.interval,
                "parameters": [row.label or row.name for row in published.listed],
            }
        )
    return {"cards": cards, "count": visible.count()}
