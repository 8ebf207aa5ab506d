"""The link relations of DGGS, each in the forms that its clients look for."""

from typing import Any

from django.utils.translation import gettext as _

from ogcapi.links import OGC_REL, Link, link
from ogcapi.renderers import JSON

SCHEMA = "application/schema+json"
DRAFT_RELS = {"dggrs-zone-query": "dggs-zone-query", "dggrs-zone-data": "dggs-zone-data"}


def short(rel: str) -> str:
    return f"[ogc-rel:{rel}]"


def _forms(rel: str) -> list[str]:
    draft = [OGC_REL + DRAFT_RELS[rel]] if rel in DRAFT_RELS else []
    return [f"https://www.opengis.net/def/rel/ogc/1.0/{rel}", short(rel), *draft]


def links(href: str, rel: str, title: Any, type: str = JSON.media_type) -> list[Link]:
    return [link(href, form, type, title) for form in _forms(rel)]


def templates(href: str, rel: str, title: Any) -> list[Link]:
    return [{"uriTemplate": href, "rel": form, "title": str(title)} for form in _forms(rel)]


def queryables_links(origin: str) -> list[Link]:
    return links(f"{origin}/queryables", "queryables", _("Fields for zone filters"), SCHEMA)


def entry_links(origin: str) -> list[Link]:
    """For the landing page, a collection or an instance."""
    grids = links(f"{origin}/dggs", "dggrs-list", _("Discrete global grids"))
    return grids + queryables_links(origin)
