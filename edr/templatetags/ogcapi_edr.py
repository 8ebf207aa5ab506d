"""What EDR's pages, and their scripts, need beyond the JSON."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

from django import template

from catalog.api.explorer import choices, instance_choices
from catalog.templatetags.ogcapi_catalog import trail
from ogcapi.registry import Document
from ogcapi.templatetags.ogcapi_pages import encodings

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
def examples(document: Document) -> list[tuple[str, str, str]]:
    """For each query, the URL and query string of a small request at the data's middle."""
    extent = document.get("extent", {})
    west, south, east, north = extent.get("spatial", {}).get("bbox", [[0, 0, 0, 0]])[0]
    east += 360 * (east < west)
    reach = max(min(east - west, north - south, 40) / 8, 0.01)
    middle = (west + east) / 2 - 360 * (west + east > 360), (south + north) / 2
    (w, x, e), (s, y, n) = (
        [
            f"{min(max(at + step, -most), most):.2f}".rstrip("0").rstrip(".")
            for step in (-reach, 0, reach)
        ]
        for at, most in zip(middle, (360, 90), strict=True)
    )
    km, line = round(reach * 111), f"coords=LINESTRING({w} {s},{x} {y},{e} {s})"
    shapes = {
        "position": f"coords=POINT({x} {y})",
        "radius": f"coords=POINT({x} {y})&within={km}&within-units=km",
        "area": f"coords=POLYGON(({w} {s},{e} {s},{x} {n},{w} {s}))",
        "cube": f"bbox={w},{s},{e},{n}",
        "trajectory": line,
        "corridor": f"{line}&corridor-width={km}&width-units=km",
    }
    narrowed = ""
    for name in list(document.get("parameter_names", ()))[:1]:
        narrowed += f"&parameter-name={quote(name, safe='')}"
    if (times := extent.get("temporal", {}).get("values")) and "/" not in times[0]:
        narrowed += f"&datetime={times[0]}"
    elif times:
        narrowed += f"&datetime={times[0].split('/')[1]}"
    found = []
    for name, offer in document["data_queries"].items():
        query = shapes[name] + narrowed if name in shapes else ""
        url = offer["link"]["href"]
        found.append((name, f"{url}?{query.replace(' ', '%20')}" if query else url, query))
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


@register.simple_tag
def answer_settings(document: Document, view: Any) -> Document | None:
    """None if the answer is too long to draw, or was posted and so has no URL."""
    urls = [link["href"] for link in encodings(document["links"]) if link["name"] == "CoverageJSON"]
    if not urls or document["count"] > DRAWN_ROWS or view.request.method == "POST":
        return None
    return choices(view.published) | {"url": urls[0], "query": document["query_type"]}
