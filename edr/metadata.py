"""What EDR adds to the description of a collection or an instance."""

from collections.abc import Collection
from functools import lru_cache

from django.utils.translation import gettext as _

from catalog.api.published import Published
from catalog.computing.aggregation.steps import AREA, CYCLES, METHODS, TIME_STEP
from catalog.computing.converting import usual_units
from catalog.computing.filters import LANGUAGES
from catalog.formats import FORMATS
from catalog.models.collections import BEST
from catalog.sampling.axes import LEVEL, TIME
from catalog.sampling.crs import CRS84, Crs
from edr import units
from edr.encodings import encodings
from ogcapi.links import link
from ogcapi.registry import Document
from ogcapi.renderers import GEOJSON, HTML, JSON, Encoding
from ogcapi.views import ApiViewSet

QUERIES = {
    "position": "Values at points.",
    "radius": "Values within a distance of points.",
    "area": "Values inside polygons.",
    "cube": "Values inside a box.",
    "trajectory": "Values at the vertices of lines.",
    "corridor": "Values within a width of lines.",
    "locations": "Named places, and the values at each.",
    "items": "Named places, as features.",
    "instances": "The runs or versions of this collection.",
}


def add_queries(document: Document, view: ApiViewSet, published: Published) -> None:
    url, extent = view.href(*published.segments), published.extent
    levels = extent.axes.get(LEVEL) if extent else None
    variables, formats = _variables(
        tuple(published.crs_choices(extent.crs if extent else CRS84)),
        levels["units"] if levels else None,
        published.collection.stations,
        tuple(FORMATS),
    )
    # A client that sees `instances` queries only through them.
    runs = published.data.identifier and not published.instance
    document["data_queries"] = {
        name: {"link": {"href": f"{url}/{name}", **described}}
        for name, described in variables.items()
        if runs or name != "instances"
    }
    _add_steps(document["data_queries"], published)
    document |= {"output_formats": formats, "distanceunits": list(units.METRES)}
    document["links"] += [
        link(f"{url}/position", "data", variables["position"]["type"], _("Values at points")),
        link(f"{url}/items?f={GEOJSON.format}", "items", GEOJSON.media_type, _("Locations")),
        link(f"{url}/items?f={HTML.format}", "items", HTML.media_type, _("Locations")),
    ]
    if runs:
        document["links"].append(link(f"{url}/instances", "instances", title=_("Instances")))
        document["links"] += best_links(view, published)


def best_links(view: ApiViewSet, published: Published) -> list[Document]:
    """The series is linked and not listed, since clients take every instance for a run."""
    if not published.offers_best:
        return []
    url = view.href(*published.segments[:2], "instances", BEST)
    return [link(url, "related", title=_("The best series: the newest run for each time"))]


def _add_steps(queries: dict[str, Document], published: Published) -> None:
    """Say what `filter`, `units` and `aggregate` take, unless a custom dimension has their name."""
    taken = published.extent.axes if published.extent else {}
    usual = {unit: None for row in published.listed for unit in usual_units(row.info)}
    offered: Document = {}
    if "filter" not in taken:
        offered["filter_languages"] = list(LANGUAGES)
    if "units" not in taken:
        offered["units"] = list(usual)
    if "aggregate" not in taken:
        offered["aggregate"] = _statistics(taken, published)
    for name, query in queries.items():
        if name not in ("items", "instances"):
            query["link"]["variables"] = query["link"]["variables"] | offered


def _statistics(axes: Collection[str], published: Published) -> Document:
    names = [AREA]
    # Every kind of parameter has a count.
    method = "mean" if any(row.info.blends for row in published.listed) else "count"
    offered: Document = {"axes": names, "methods": list(METHODS), "example": f"area:{method}"}
    if TIME in axes:
        names.append(TIME_STEP)
        offered["example"] += f",time:{method}:P1D"
        offered["cycles"] = [cycle for cycle in CYCLES if cycle not in axes]
        offered["timezone"] = "timezone" not in axes
    if LEVEL in axes:
        names.append(LEVEL)
    names += [name for name in axes if name not in (TIME, LEVEL, AREA)]
    return offered


@lru_cache(maxsize=256)
def _variables(
    choices: tuple[Crs, ...], level_unit: str | None, stations: bool, registered: object
) -> tuple[dict[str, Document], list[str]]:
    """Each query's link without its `href`, and every format. Most collections share these.

    `registered` is only there to renew the cache when a format is added.
    """
    details = [{"crs": crs.uri or crs.id, "wkt": _wkt(crs)} for crs in choices]
    distances, heights = list(units.METRES), list(units.height_units(level_unit))
    further: dict[str, Document] = {
        "radius": {"within_units": distances},
        "cube": {"height_units": heights},
        "corridor": {"width_units": distances, "height_units": heights},
        "locations": {"multiple_locations": True},
        "items": {"crs_details": details[:1]},
    }
    fixed: dict[str, list[Encoding]] = {"items": [GEOJSON, HTML], "instances": [JSON, HTML]}
    links, formats = {}, dict[str, None]()
    for name, description in QUERIES.items():
        offered = fixed.get(name) or encodings(name, stations=stations)
        names = [encoding.format for encoding in offered]
        formats |= {} if name in fixed else dict.fromkeys(names)
        variables = {
            "query_type": name,
            "title": f"{name.title()} query",
            "description": description,
            "output_formats": names,
            "default_output_format": names[0],
            "crs_details": details,
        }
        links[name] = {
            "rel": "data",
            "type": (GEOJSON if name == "locations" else offered[0]).media_type,
            "title": variables["title"],
            "variables": variables | further.get(name, {}),
        }
    return links, sorted(formats, key=lambda name: name == HTML.format)


def _wkt(crs: Crs) -> str:
    """WKT 1 where a code backs it: every client reads it, and it is a third as long."""
    from pyproj.exceptions import CRSError

    try:
        return crs.proj.to_wkt("WKT1_GDAL") if crs.uri else crs.wkt
    except CRSError:
        return crs.wkt
