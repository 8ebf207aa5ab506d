"""The address of a collection's tiles, and the lines that put them on a web map."""

import json
from typing import Any

from django import template
from django.template.loader import render_to_string
from django.utils.safestring import mark_safe

from catalog.formats.common import unused
from catalog.maps.matrices import WEB_MERCATOR_QUAD
from catalog.maps.vector.values import RESERVED
from ogcapi.links import with_query
from ogcapi.registry import Document
from ogcapi.templatetags.ogcapi_pages import limited_html

register = template.Library()

CLIENTS = {"maplibre": "MapLibre GL", "leaflet": "Leaflet"}


@register.filter
def javascript(text: str) -> str:
    """Write a string that stays one when it is pasted into a page's script. Not for markup."""
    return mark_safe(json.dumps(str(text)).replace("<", r"\u003c"))


@register.inclusion_tag("ogcapi_catalog/parts/tiles.html")
def tile_snippets(view: Any, grid: str = "") -> Document:
    """Offer the tiles of the view's collection, or those of its zones on a grid."""
    published = view.published
    if not published.listed:
        return {}
    if grid:
        kind, path = "zones", ["dggs", grid, "tiles"]
    elif published.collection.stations:
        kind, path = "locations", ["tiles"]
    else:
        kind, path = "raster", ["map", "tiles"]
    name = published.listed[0].name
    query = {"parameter-name": name}
    tileset = view.href(*published.segments, *path, WEB_MERCATOR_QUAD.id)
    tile_format = "png" if kind == "raster" else "mvt"
    context = {
        "kind": kind,
        "id": "-".join(filter(None, [published.collection.identifier, grid])),
        "field": unused(set(RESERVED), name),
        "tilejson": with_query(tileset, query | {"f": "tilejson"}),
        "tiles": with_query(f"{tileset}/{{z}}/{{y}}/{{x}}", query | {"f": tile_format}),
        "legend": with_query(
            view.href(*published.segments, "map", "legend"), query | {"f": "json"}
        ),
        "attribution": limited_html(published.collection.attribution).strip(),
        "private": published.private,
        "root": f"{view.root}/",
    }
    snippets = []
    for client, title in CLIENTS.items():
        lines = render_to_string(f"ogcapi_catalog/snippets/{client}.txt", context).splitlines()
        # Joining gives plain text, which the page escapes.
        code = "\n".join(filter(str.strip, lines))
        snippets.append({"client": client, "title": title, "code": code})
    return context | {"snippets": snippets}
