"""The JSON that describes the service, a collection or an instance."""

from typing import Any
from urllib.parse import quote

from django.utils.translation import gettext as _

from catalog.api.asyncapi import collection_links
from catalog.api.published import Published
from catalog.formats.covjson.metadata import CF_CONVENTIONS, STANDARD_NAMES, measurement_type
from catalog.models import Extent, Link, Parameter, Service
from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME
from catalog.sampling.bounds import WORLD
from catalog.sampling.crs import CRS84, CRS84_URI
from ogcapi.links import OGC_REL, link
from ogcapi.registry import Document, parts
from ogcapi.renderers import HTML, JSON
from ogcapi.views import ApiViewSet

GREGORIAN = "http://www.opengis.net/def/uom/ISO-8601/0/Gregorian"


def filled(**members: Any) -> Document:
    """Strict clients refuse empty members."""
    return {name: value for name, value in members.items() if value}


def describe_service(document: Document, view: ApiViewSet) -> None:
    service = Service.objects.first() or Service(pk=None)
    document |= filled(
        title=service.title,
        description=service.description,
        keywords=service.keywords,
        provider=filled(name=service.provider_name, url=service.provider_url),
        contact=filled(
            email=service.email,
            phone=service.phone,
            address=service.address,
            postalCode=service.postal_code,
            city=service.city,
            country=service.country,
        ),
    )
    for rel in ("data", f"{OGC_REL}data"):
        document["links"].append(link(view.href("collections"), rel, title=_("Collections")))
    document["links"] += map(_curated, service.links.all() if service.pk else ())


def _curated(row: Link) -> Document:
    return link(row.href, row.rel, row.type, row.title)


def describe(published: Published, view: ApiViewSet) -> Document:
    collection, instance, extent = published.collection, published.instance, published.extent
    url = view.href(*published.segments)
    links = view.forms(url, (JSON, HTML))
    if instance:
        links.append(link(view.href(*published.segments[:2]), "collection", title=collection))
    if collection.license.startswith(("http://", "https://")) and " " not in collection.license:
        links.append(link(collection.license, "license", HTML.media_type, _("Licence")))
    document = filled(
        id=published.segments[-1],
        title=f"{collection}: {instance}" if instance else str(collection),
        description=collection.description,
        keywords=collection.keywords,
        attribution=collection.attribution if collection.edited("attribution") else "",
    )
    crs = published.crs_choices(extent.crs if extent else CRS84)
    document |= {
        "links": links,
        "extent": _extent(extent),
        "crs": [choice.uri or choice.id for choice in crs],
        "parameter_names": {row.name: _parameter(row, url) for row in published.listed},
    }
    if instance and collection.steps and not published.is_best:
        document["complete"] = instance.complete
        if not instance.complete:
            counts = {"held": instance.step_count, "steps": collection.steps}
            document["title"] += " " + _("(incomplete: %(held)d of %(steps)d steps)") % counts
    for part in parts():
        part.extend_collection(document, view, published)
    if not instance:
        links += collection_links(collection, view)
    links += map(_curated, collection.links.all())
    return document


def _extent(extent: Extent | None) -> Document:
    described: Document = {
        "spatial": {"bbox": [(extent.bounds if extent else WORLD).bbox], "crs": CRS84_URI}
    }
    for name, axis in extent.axes.items() if extent else ():
        ranged = {"interval": [axis["interval"]], "values": axis["values"]}
        if name == TIME and extent:
            calendar = axis["calendar"]
            trs = GREGORIAN if calendar == calendars.GREGORIAN else f"{CF_CONVENTIONS}#{calendar}"
            described["temporal"] = ranged | {"interval": [extent.interval], "trs": trs}
        elif name == LEVEL:
            described["vertical"] = ranged | {"vrs": _vertical_crs(axis)}
        else:
            label = axis["label"] or name
            reference = f"{label} ({axis['units']})" if axis["units"] else label
            described.setdefault("custom", []).append(
                {"id": name, **ranged, "reference": reference}
            )
    return described


def _vertical_crs(axis: Document) -> str:
    """WKT 2 for an axis that may be a length, a pressure or a level's number."""
    label, units = (
        text.replace('"', '""') for text in (axis["label"] or "z", axis["units"] or "1")
    )
    return (
        f'PARAMETRICCRS["{label}",PDATUM["unknown"],CS[parametric,1],'
        f'AXIS["{label}",{axis["positive"] or "unspecified"}],PARAMETRICUNIT["{units}",1]]'
    )


def _parameter(row: Parameter, url: str) -> Document:
    label = row.label.strip() or row.name
    # A second word is a modifier, such as `standard_error`, which has no address.
    standard = len(row.standard_name.split()) == 1
    observed: Document = {
        "id": f"{STANDARD_NAMES}{quote(row.standard_name)}/"
        if standard
        else f"{url}#{quote(row.name)}",
        "label": label,
    }
    described = {
        "type": "Parameter",
        "id": row.name,
        "label": label,
        "description": row.description.strip() or label,
        "data-type": row.data_type,
        "observedProperty": observed,
    }
    if row.categories:
        codes = sorted(row.categories, key=int)
        observed["categories"] = [{"id": n, "label": row.categories[n] or n} for n in codes]
        described["categoryEncoding"] = {code: int(code) for code in codes}
    elif unit := row.unit.strip():
        described["unit"] = {"label": unit, "symbol": unit}
    return described | measurement_type(row.method, row.duration)
