"""schema.org descriptions, which dataset search engines read."""

from typing import Any

from django import template
from django.utils.translation import gettext as _

from catalog.templatetags.ogcapi_catalog import parameters
from ogcapi.registry import Document
from ogcapi.templatetags.ogcapi_pages import encodings, href, safe_url, without_query

register = template.Library()


def _filled(**members: Any) -> Document:
    return {name: value for name, value in members.items() if value not in (None, "", [])}


def _thing(kind: str, **members: Any) -> Document:
    return {"@type": kind, **_filled(**members)}


@register.filter
def data_catalog(landing: Document) -> Document:
    provider = landing.get("provider")
    return _thing(
        "DataCatalog",
        name=landing.get("title"),
        description=landing.get("description"),
        url=without_query(href(landing["links"], "self")),
        keywords=landing.get("keywords"),
        provider=provider
        and _thing("Organization", name=provider.get("name"), url=safe_url(provider.get("url"))),
    )


@register.filter
def dataset(document: Document, view: Any) -> Document:
    """Of a collection or an instance."""
    collection, extent = view.collection, document.get("extent", {})
    name, measured = document.get("title") or document["id"], parameters(document)
    summary = _("%(title)s. It holds: %(parameters)s.") % {
        "title": name,
        "parameters": ", ".join(parameter["label"] for parameter in measured),
    }
    terms = collection.license and _thing("CreativeWork", name=collection.license)
    described = _thing(
        "Dataset",
        name=name,
        identifier=document["id"],
        description=collection.description or summary,
        url=without_query(href(document["links"], "self")),
        keywords=document.get("keywords"),
        license=safe_url(collection.license) or terms,
        isAccessibleForFree=collection.visibility == "public",
        includedInDataCatalog=_thing("DataCatalog", url=view.url("landing")),
        variableMeasured=[
            _thing(
                "PropertyValue",
                name=parameter["label"],
                alternateName=parameter["name"],
                unitText=parameter["unit"],
                propertyID=safe_url(parameter["definition"]),
            )
            for parameter in measured
        ],
        distribution=[
            _thing("DataDownload", contentUrl=link["href"], encodingFormat=link.get("type"))
            for link in encodings(document["links"])
        ],
    )
    if "spatial" in extent:
        west, south, east, north = extent["spatial"]["bbox"][0]
        shape = _thing("GeoShape", box=f"{south} {west} {north} {east}")
        described["spatialCoverage"] = _thing("Place", geo=shape)
    if "temporal" in extent:
        described["temporalCoverage"] = "/".join(
            t or ".." for t in extent["temporal"]["interval"][0]
        )
    return described
