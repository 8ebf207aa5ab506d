"""What the grids' pages, and their scripts, need beyond the JSON."""

from collections.abc import Sequence
from typing import Any

from django import template
from django.urls import reverse
from django.utils.formats import number_format
from django.utils.translation import gettext as _

from catalog.api.explorer import choices, instance_choices
from catalog.sampling.bounds import WORLD
from catalog.templatetags.ogcapi_catalog import trail
from dggs.encodings import DATA
from dggs.grids.base import as_zones
from ogcapi.registry import Document
from ogcapi.templatetags.ogcapi_pages import Link, related

register = template.Library()

COLLECTIONS = 200
"""The most that the explorer's picker lists."""
SMALLEST = 10
"""Square metres. The map cannot zoom in on smaller zones."""
OUTLINES = 1_000
"""The longest list of zones that gets a map."""


@register.filter
def grids_path(view: Any) -> str:
    return f"{trail(view)[-1][1]}/dggs" if view.collection else f"{reverse('ogcapi:landing')}dggs"


@register.filter
def grid_path(view: Any) -> str:
    return f"{grids_path(view)}/{view.grid.id}"


@register.filter
def grid_trail(view: Any) -> list[tuple[str, str]]:
    steps = [(_("Global grids"), grids_path(view))]
    return [*steps, (view.grid.id, grid_path(view))] if getattr(view, "grid", None) else steps


@register.filter
def square_km(metres: float | None) -> str:
    area = (metres or 0) / 1e6
    return number_format(area, 0, force_grouping=True) if area >= 100 else f"{area:.3g}"


@register.filter
def relatives(links: Sequence[Link]) -> list[tuple[str, list[Link]]]:
    headings = {"parent": _("Parents"), "child": _("Children"), "neighbor": _("Neighbours")}
    found = ((title, related(links, f"dggrs-zone-{rel}")) for rel, title in headings.items())
    return [(title, zones) for title, zones in found if zones]


@register.filter
def outlines(ids: Sequence[str], view: Any) -> list[Document]:
    """Shapes for a map, each linked to its zone."""
    import shapely

    if len(ids) > OUTLINES:
        return []
    path = grid_path(view)
    polygons = view.grid.outlines(as_zones(*map(view.grid.parse, ids)))
    return [
        {"key": id, "label": id, "href": f"{path}/zones/{id}", "geometry": shape.__geo_interface__}
        for id, shape in zip(ids, shapely.transform(polygons, lambda xy: xy.round(7)), strict=True)
    ]


@register.simple_tag
def zone_settings(view: Any) -> Document:
    grid, collection = view.grid, view.collection
    areas = (grid.mean_area(level) for level in range(grid.max_level + 1))
    settings = {
        "url": f"{view.here}/zones",
        "areas": [area for area in areas if area >= SMALLEST],
        "grids": [(id, f"{grids_path(view)}/{id}") for id in view.offered(collection)],
        "formats": [writer.format for writer in DATA if writer.available],
    }
    if collection:
        settings["instances"] = [
            (label, f"{trail(view)[0][1]}/instances/{name}/dggs/{grid.id}", chosen)
            for name, label, chosen in instance_choices(view.published)
        ]
        return choices(view.published) | settings
    collections = [
        (str(row), f"{reverse('ogcapi:collection-detail', args=[row.identifier])}/dggs/{grid.id}")
        for row in view.get_queryset()[:COLLECTIONS]
        if grid.id in view.offered(row)
    ]
    return settings | {"bbox": WORLD.bbox, "parameters": [], "collections": collections}
