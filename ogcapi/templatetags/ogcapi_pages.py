"""What the templates of every app share."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import nh3
from django import template
from django.apps import apps
from django.core.serializers.json import DjangoJSONEncoder
from django.utils.html import escape, format_html, format_html_join, json_script
from django.utils.safestring import SafeString, mark_safe

from ogcapi.conf import settings

register = template.Library()

Link = Mapping[str, Any]
SAFE_URL = re.compile(r"(https?://|mailto:)\S+", re.IGNORECASE)
HTML = "text/html"


@register.filter
def installed(app: str) -> bool:
    return apps.is_installed(app)


@register.filter
def safe_url(url: object) -> str:
    """The URL if a link may lead there, or else nothing."""
    return url if isinstance(url, str) and SAFE_URL.fullmatch(url) else ""


@register.filter
def anchor(url: object, label: object = "") -> SafeString:
    """A link, or only its text if the URL is not safe to follow."""
    if safe_url(url):
        return format_html('<a href="{}">{}</a>', url, label or url)
    return escape(label or url)


@register.filter
def limited_html(markup: str) -> SafeString:
    """Links and emphasis, as an attribution may have."""
    tags = {"a", "abbr", "b", "br", "em", "i", "strong", "sub", "sup"}
    schemes = {"http", "https", "mailto"}
    return mark_safe(nh3.clean(markup or "", tags=tags, url_schemes=schemes, url_relative="deny"))


@register.filter
def related(links: Iterable[Link] | None, rel: str) -> list[Link]:
    """The links with a relation, in its short form or as an OGC URI or CURIE; each target once."""
    pattern = re.compile(rf"(.*[/:])?{re.escape(rel)}\]?")
    found = [link for link in links or () if pattern.fullmatch(link.get("rel", ""))]
    return list({link["href"]: link for link in found if safe_url(link.get("href"))}.values())


@register.filter
def href(links: Iterable[Link] | None, rel: str) -> str:
    """Where a relation leads, preferring a page."""
    found = sorted(related(links, rel), key=lambda link: link.get("type") != HTML)
    return found[0]["href"] if found else ""


@register.filter
def encodings(links: Iterable[Link] | None) -> list[Link]:
    """The resource's other forms, each with a short `name`."""
    forms = {}
    for link in related(links, "self") + related(links, "alternate"):
        if link.get("type") != HTML and (name := re.search(r"[?&]f=([^&]+)", link["href"])):
            forms[link["href"]] = {**link, "name": name[1].replace("json", "JSON")}
    return list(forms.values())


@register.filter
def tree(value: Any) -> SafeString:
    """Any JSON value as nested lists, with its URLs as links."""
    if isinstance(value, Mapping):
        linked = "href" in value and "rel" in value
        members = (
            ("branch" if _nested(item) else "leaf", key, _member(key, item, linked=linked))
            for key, item in value.items()
        )
        pairs = format_html_join("", '<div class="{}"><dt>{}</dt><dd>{}</dd></div>', members)
        return format_html("<dl>{}</dl>", pairs)
    if _nested(value):
        items = format_html_join("", "<li>{}</li>", ((tree(item),) for item in value))
        return format_html("<ol>{}</ol>", items)
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return escape(", ".join(value))
    return escape(value if isinstance(value, str) else to_json(value))


def _nested(value: Any) -> bool:
    return isinstance(value, Mapping) or (
        isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value)
    )


def _member(key: str, value: Any, *, linked: bool) -> SafeString:
    address = (linked and key == "href") or key in ("url", "uri", "edrqueryendpoint")
    return anchor(value) if address and safe_url(value) else tree(value)


class Encoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return o.tolist() if hasattr(o, "tolist") else super().default(o)


@register.filter
def to_json(value: Any) -> str:
    return json.dumps(value, cls=Encoder, ensure_ascii=False)


@register.filter
def json_ld(value: Mapping[str, Any]) -> SafeString:
    script = json_script({"@context": "https://schema.org", **value}, encoder=Encoder)
    return mark_safe(script.replace("application/json", "application/ld+json", 1))


@register.inclusion_tag("ogcapi/parts/map.html", name="map")
def map_element(shapes: Any = None, bbox: Any = None, id: str = "") -> dict[str, Any]:
    """A map. Given a box or shapes it draws itself; otherwise it waits for `createMap`."""
    return {
        "id": id,
        "shapes": [{"bbox": list(bbox)}] if bbox else shapes,
        "tile_url": settings.TILE_URL,
        "attribution": settings.TILE_ATTRIBUTION,
    }
