"""Telling clients where notifications are to be had: the AsyncAPI document, and links."""

from dataclasses import replace
from importlib.metadata import version
from urllib.parse import urlsplit

from django.utils.translation import gettext as _

from catalog.models import Collection
from catalog.notifications import messages
from ogcapi import schemas
from ogcapi.brokers import BrokerAddress
from ogcapi.conf import settings
from ogcapi.links import Link, link
from ogcapi.registry import Document
from ogcapi.renderers import GEOJSON, Encoding
from ogcapi.views import ApiViewSet

ASYNCAPI = Encoding("json", "application/asyncapi+json", ("application/json",))


def public_broker() -> BrokerAddress | None:
    """Return the broker as subscribers reach it, if there is one."""
    try:
        own = BrokerAddress.parse(settings.BROKER_URL)
        public = BrokerAddress.parse(settings.BROKER_PUBLIC_URL or settings.BROKER_URL)
    except ValueError:
        return None  # A system check reports a URL that is wrong.
    return replace(public, prefix=own.prefix)


def landing_links(view: ApiViewSet) -> list[Link]:
    return [
        link(view.href("notifications"), "monitor", GEOJSON.media_type, _("Notifications")),
        link(view.href("asyncapi", f="json"), "service-desc", ASYNCAPI.media_type, "AsyncAPI"),
    ]


def collection_links(collection: Collection, view: ApiViewSet) -> list[Link]:
    if collection.live:
        return []
    url = view.href("notifications", collection=collection.identifier)
    return [link(url, "monitor", GEOJSON.media_type, _("Notifications"))]


def hub_links() -> list[Link]:
    """Return the link to the broker. Strict clients refuse its `channel` on a collection."""
    if (broker := public_broker()) is None:
        return []
    hub = link(str(broker), "hub", GEOJSON.media_type, _("Notifications by MQTT"))
    return [hub | {"channel": broker.topic("+")}]


def _ref(*path: str) -> dict[str, str]:
    return {"$ref": "#/" + "/".join(path)}


def make_document(title: str, root: str) -> Document:
    """Describe polling, and MQTT if there is a broker. It is the same for every caller."""
    site, notification = urlsplit(root), _ref("components", "schemas", "notification")
    days = settings.NOTIFICATION_DAYS
    query = schemas.record(
        {}, after=schemas.STRING, collection=schemas.STRING, limit=schemas.INTEGER
    )
    page = schemas.record({"type": schemas.STRING, "features": schemas.array(notification)})
    document: Document = {
        "asyncapi": "3.0.0",
        "info": {"title": title, "version": version("django-ogcapi")},
        "defaultContentType": GEOJSON.media_type,
        "servers": {"web": {"host": site.netloc, "protocol": site.scheme}},
        "channels": {
            "notifications": {
                "address": f"{site.path}/notifications",
                "description": f"The messages of the last {days} days that the caller may see, "
                "oldest first. To poll, pass the id of the last one as after.",
                "servers": [_ref("servers", "web")],
                "messages": {"page": {"payload": page}},
            }
        },
        "operations": {
            "poll": {
                "action": "send",
                "channel": _ref("channels", "notifications"),
                "bindings": {"http": {"method": "GET", "query": query}},
            }
        },
        "components": {"schemas": {"notification": messages.SCHEMA}},
    }
    if broker := public_broker():
        _add_broker(document, broker)
    return document


def _add_broker(document: Document, broker: BrokerAddress) -> None:
    protocol = "secure-mqtt" if broker.scheme == "mqtts" else "mqtt"
    document["servers"]["broker"] = {"host": broker.netloc, "protocol": protocol}
    document["channels"]["collection"] = {
        "address": broker.topic("{collectionId}"),
        "description": "The messages of a public collection, in order. One may come twice.",
        "parameters": {"collectionId": {"description": "The id of a collection."}},
        "servers": [_ref("servers", "broker")],
        "messages": {"notification": {"payload": _ref("components", "schemas", "notification")}},
    }
    # AsyncAPI 3 names an action from the side of the server.
    document["operations"]["notify"] = {
        "action": "send",
        "channel": _ref("channels", "collection"),
        "bindings": {"mqtt": {"qos": 1, "retain": False}},
    }
