"""A notification as the GeoJSON Feature that EDR Part 2 asks for."""

from typing import Any
from urllib.parse import quote

from django.apps import apps
from django.urls import NoReverseMatch, reverse
from shapely.geometry import mapping

from catalog.models import Event, Notification
from catalog.sampling.bounds import Bounds
from ogcapi import schemas
from ogcapi.conf import settings
from ogcapi.links import Link, link, with_query
from ogcapi.times import format_datetime

OPERATIONS = {
    Event.RUN_CREATED: "create",
    Event.RUN_COMPLETED: "update",
    Event.RUN_CHANGED: "update",
    Event.RUN_REMOVED: "delete",
    Event.DELIVERY_CREATED: "create",
    Event.DELIVERY_CHANGED: "update",
    Event.DELIVERY_WITHDRAWN: "delete",
    Event.COLLECTION_PUBLISHED: "create",
    Event.COLLECTION_REMOVED: "delete",
}
COVERAGE_JSON = "application/prs.coverage+json"
MOMENT = schemas.STRING | {"format": "date-time"}
PROPERTIES = schemas.record(
    {
        "pubtime": MOMENT,
        "operation": schemas.STRING | {"enum": ["create", "update", "delete"]},
        "resourceId": schemas.STRING,
        "event": schemas.STRING | {"enum": Event.values},
        "collection": schemas.STRING,
    },
    instance=schemas.STRING,
    complete={"type": "boolean"},
    locations=schemas.STRINGS,
    **dict.fromkeys(["reference_time", "start_datetime", "end_datetime"], MOMENT),
    **dict.fromkeys(["steps", "delivery", "added", "corrected", "unchanged"], schemas.INTEGER),
)
SCHEMA = schemas.record(
    {
        "type": schemas.STRING | {"enum": ["Feature"]},
        "id": schemas.STRING | {"format": "uuid"},
        # OpenAPI 3.0 and AsyncAPI spell "or null" differently, so no type is given.
        "geometry": {"description": "A GeoJSON geometry around the data, or null."},
        "properties": PROPERTIES,
        "links": schemas.array(schemas.LINK.body),
    }
)


def site_root() -> str:
    """Return the landing page's address when there is no request. It may be only a path."""
    try:
        return (settings.BASE_URL or reverse("ogcapi:landing")).rstrip("/")
    except NoReverseMatch:
        return ""


def describe(notification: Notification, root: str) -> dict[str, Any]:
    """Return the message. `root` is the landing page's address, without a final slash."""
    collection, details = notification.collection_identifier, notification.details
    path = f"collections/{collection}"
    properties = {"event": notification.event, "collection": collection}
    if notification.instance:
        path += f"/instances/{notification.instance}"
        properties["instance"] = notification.instance
    resource = path
    if "delivery" in details:
        resource = f"collections/{collection}/deliveries/{details['delivery']}"
    standard = {
        "pubtime": format_datetime(notification.pubtime),
        "operation": OPERATIONS[Event(notification.event)],
        "resourceId": resource,
    }
    links = _links(notification, f"{root}/{path}")
    links.append(link(f"{root}/collections/{collection}", "collection"))
    return {
        "type": "Feature",
        "id": str(notification.uuid),
        "geometry": _geometry(Bounds(*notification.box)) if notification.box else None,
        "properties": standard | properties | details,
        "links": links,
    }


def _links(notification: Notification, url: str) -> list[Link]:
    if notification.event in (Event.RUN_REMOVED, Event.COLLECTION_REMOVED):
        return [link(url, "deletion")]
    links, details = [link(url, "canonical")], notification.details
    if "delivery" in details and apps.is_installed("edr"):
        ids = ",".join(quote(id, safe="") for id in details.get("locations", ()))
        times = None
        if "start_datetime" in details:
            times = f"{details['start_datetime']}/{details['end_datetime']}"
        query = with_query(f"{url}/locations/{ids or '*'}", {"datetime": times})
        links.append(link(query, "data", COVERAGE_JSON))
    return links


def _geometry(box: Bounds) -> Any:
    west, south, east, north = box
    if (west, south) == (east, north):
        return {"type": "Point", "coordinates": [west, south]}
    if west == east or south == north:
        # A polygon must have an area.
        box = box.padded(1e-6)
    return mapping(box.geometry)
