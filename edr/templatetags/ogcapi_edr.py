"""What EDR's pages, and their scripts, need beyond the JSON."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

from django import template

from catalog.api.explorer import choices, instance_choices
from catalog.templatetags.ogcapi_catalog import trail
from edr.examples import find_example
from edr.serializers import QUERIES
from ogcapi.links import with_query
from ogcapi.registry import Document

register = template.Library()

DRAWN_ROWS = 300_000
"""The longest answer that its page fetches whole to draw it."""


@register.simple_tag
def base_path(view: Any) -> str:
    """Of the collection or instance."""
    return trail(view)[-1][1]


@register.simple_tag
def places(features: Iterable[Document], view: Any) -> list[Document]:
    """Shapes for a map, each linked to its item."""
    items = f"{base_path(view)}/items"
    return [
        {
            "key": feature["id"],
            "label": feature["properties"].get("label") or feature["id"],
            "href": f"{items}/{quote(feature['id'], safe='')}",
            "datetime": feature["properties"].get("datetime"),
            "geometry": feature["geometry"],
        }
        for feature in features
    ]


@register.filter
def examples(document: Document, view: Any) -> list[tuple[str, str, str]]:
    """For each query, the URL and query string of a small request that has data."""
    example, found = find_example(view.published), []
    for name, offer in document["data_queries"].items():
        url, given = offer["link"]["href"], example.queries().get(name, {}) if example else {}
        if given or name not in QUERIES or name == "locations":
            words = "&".join(f"{key}={value}" for key, value in given.items())
            found.append((name, with_query(url, given), words))
    return found


@register.simple_tag
def explorer_settings(document: Document, view: Any) -> Document:
    queries = {name: offer["link"] for name, offer in document["data_queries"].items()}
    path = f"{trail(view)[0][1]}/instances"
    runs = instance_choices(view.published)
    return choices(view.published) | {
        "aggregate": queries["position"]["variables"].get("aggregate"),
        "queries": {
            name: {"url": link["href"], "formats": link["variables"].get("output_formats", [])}
            for name, link in queries.items()
        },
        "instances": [(label, f"{path}/{name}", chosen) for name, label, chosen in runs],
    }


@register.simple_tag
def track_settings(feature: Document, view: Any) -> Document | None:
    """Describe the map on a location's page, or return None unless it may have moved."""
    properties = feature["properties"]
    if not view.collection.stations or feature["geometry"]["type"] != "Point":
        return None
    found = choices(view.published)
    own = [row for row in found["parameters"] if row["name"] in properties["parameter-name"]]
    if not own or not found.get("platforms"):
        return None
    return found | {
        "parameters": own,
        "bbox": [*feature["geometry"]["coordinates"][:2]] * 2,
        "url": properties["edrqueryendpoint"],
        "end": properties["datetime"].partition("/")[2],
    }


@register.filter
def drawable(document: Document, view: Any) -> bool:
    """An answer is not if it is empty or too long, or was posted and so has no URL."""
    return 0 < document["count"] <= DRAWN_ROWS and view.request.method != "POST"


@register.simple_tag
def answer_settings(document: Document, view: Any) -> Document:
    url = view.again(f="CoverageJSON")
    return choices(view.published) | {"url": url, "query": document["query_type"]}
