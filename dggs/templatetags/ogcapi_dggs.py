"""What the grids' pages, and their scripts, need beyond the JSON."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django import template
from django.urls import reverse
from django.utils.formats import number_format
from django.utils.translation import gettext as _

from catalog.api.explorer import choices, instance_choices
from catalog.api.published import Published
from catalog.computing.converting import choose_units
from catalog.sampling.bounds import WORLD
from catalog.templatetags.ogcapi_catalog import trail
from dggs.encodings import DATA
from dggs.fields import CUT
from dggs.grids.base import as_zones
from dggs.selection import SPATIAL
from ogcapi import conf
from ogcapi.errors import Error
from ogcapi.links import with_query
from ogcapi.registry import Document
from ogcapi.templatetags.ogcapi_pages import Link, period, related

register = template.Library()

COLLECTIONS = 200
"""The most that the explorer's picker lists."""
SMALLEST = 10
"""Square metres. The map cannot zoom in on smaller zones."""
OUTLINES = 1_000
"""The longest list of zones that gets a map."""
SELECTION = ("collections", "properties", "datetime", "subset", "units")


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
def with_selection(url: str, view: Any) -> str:
    """Return an address with this request's choice of parameters, times and levels."""
    given = {name: view.parameters.get(name) for name in SELECTION}
    if "subset" in view.parameters:
        # A zone has no use for the part of a list's `subset` that chooses a region.
        cuts = CUT.findall(given["subset"])
        kept = (f"{axis}({ends})" for axis, ends in cuts if axis not in SPATIAL)
        given["subset"] = ",".join(kept) or None
    return with_query(url, given)


@register.filter
def explorer_url(view: Any, zone: str = "") -> str:
    """Return the explorer's address, showing what this request has chosen."""
    given = view.parameters
    state = {"parameter": given.get("properties", "").partition(",")[0], "zone": zone}
    state["unit"] = given.get("units", "").rpartition(":")[2]
    state["at-t"] = given.get("datetime", "").partition("/")[0].strip(".")
    for name, value in CUT.findall(given.get("subset", "")):
        state["at-t" if name == "time" else f"at-{name}"] = value.strip('"')
    fragment = with_query("", {name: value or None for name, value in state.items()})
    return grid_path(view) + fragment.replace("?", "#", 1)


@register.filter
def asked(view: Any, level: int) -> list[tuple[str, str]]:
    """Return the question of a list of zones, as terms and their words."""
    size = square_km(view.grid.mean_area(level))
    zones = _("%(grid)s at level %(level)d, of about %(size)s km² each")
    found = [(_("Zones"), zones % {"grid": view.grid.id, "level": level, "size": size})]
    given = view.parameters
    if text := given.get("filter"):
        rows = view.published.listed if view.collection else ()
        named = (f"{r.name}: {r.label} ({r.unit or 1})" for r in rows if r.name in text)
        found += [(_("Where"), text), (_("Parameters"), "; ".join(named))]
    always = _("Any of the data's times") if text else ""
    found.append((_("Time"), period(given["datetime"]) if "datetime" in given else always))
    terms = {"subset": _("Subset"), "bbox": _("Box"), "parent-zone": _("Inside")}
    found += [(term, given.get(name, "")) for name, term in terms.items()]
    if view.compact:
        found.append((_("Compacted"), _("A larger zone stands for all of its sub-zones")))
    return [(term, words) for term, words in found if words]


@register.filter
def longest_page(view: Any) -> str:
    most = conf.settings.MAX_LIMIT
    return view.again(limit=most, offset=None, after=None) if view.limit < most else ""


@register.filter
def square_km(metres: float) -> str:
    area = metres / 1e6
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
    path, query = f"{grid_path(view)}/zones", with_selection("", view)
    polygons = view.grid.outlines(as_zones(*map(view.grid.parse, ids)))
    return [
        {"key": id, "label": id, "href": f"{path}/{id}{query}", "geometry": shape.__geo_interface__}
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
        found = choices(view.published)
        for parameter in found["parameters"]:
            parameter["conversions"] = _conversions(view.published, parameter)
        return found | settings
    collections = [
        (str(row), f"{reverse('ogcapi:collection-detail', args=[row.identifier])}/dggs/{grid.id}")
        for row in view.get_queryset()[:COLLECTIONS]
        if grid.id in view.offered(row)
    ]
    return settings | {"bbox": WORLD.bbox, "parameters": [], "collections": collections}


def _conversions(published: Published, described: Document) -> Document:
    """Return the scale and offset of each other unit, since a filter takes only the stored one."""
    name, found = described["name"], {}
    with suppress(Error):
        for unit in described["units"]:
            chosen = choose_units([f"{name}:{unit}"], published.source.parameters, [name])
            found[unit] = list(chosen[name].convert)
    return found
