"""What the templates of every app share."""

import html
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import urlencode, urlsplit

import nh3
from django import template
from django.apps import apps
from django.conf import settings as django_settings
from django.core.serializers.json import DjangoJSONEncoder
from django.http import HttpRequest
from django.shortcuts import resolve_url
from django.urls import NoReverseMatch, get_script_prefix, is_valid_path
from django.utils.encoding import escape_uri_path
from django.utils.html import escape, format_html, json_script
from django.utils.safestring import SafeString, mark_safe

from ogcapi.conf import settings

register = template.Library()

Link = Mapping[str, Any]
SAFE_URL = re.compile(r"(https?://|mailto:)\S+", re.IGNORECASE)
HTML = "text/html"
MOST_FIELDS = 40
OWN_RELATIONS = re.compile(
    r"self|alternate|next|prev|data|items|instances|collection|conformance|service-(desc|doc)|license"
    r"|monitor|hub|https?://www\.opengis\.net/def/rel/.*|\[ogc-rel:.*"
)


@register.filter
def installed(app: str) -> bool:
    return apps.is_installed(app)


@register.simple_tag
def login_url(request: HttpRequest) -> str:
    """The project's login page, leading back here. Nothing if it has none, or this is it."""
    try:
        url = urlsplit(resolve_url(django_settings.LOGIN_URL))
    except NoReverseMatch:
        return ""
    own = not url.netloc and is_valid_path("/" + url.path.removeprefix(get_script_prefix()))
    if not own or url.path == request.path:
        return ""
    back = urlencode({"next": request.get_full_path()}, safe="/")
    return url._replace(query="&".join(filter(None, [url.query, back]))).geturl()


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
def further(links: Iterable[Link] | None) -> list[Link]:
    """The links that lead out of the API, such as a curator adds."""
    return [link for link in links or () if not OWN_RELATIONS.fullmatch(link.get("rel", ""))]


@register.filter
def without_query(url: str) -> str:
    return url.partition("?")[0]


@register.filter
def pairs(mapping: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
    """In a template, `mapping.items` would find a key named `items`."""
    return list((mapping or {}).items())


@register.filter
def matched(document: Mapping[str, Any], member: str) -> int:
    return document.get("numberMatched", len(document[member]))


@register.filter
def by_standard(uris: Iterable[str]) -> list[tuple[str, list[tuple[str, str, str]]]]:
    """Conformance classes under their standard's name, each with its base and its own name."""
    groups: dict[str, list[tuple[str, str, str]]] = {}
    for uri in uris:
        base, slash, name = uri.rpartition("/")
        standard = base
        if found := re.search(r"/ogcapi-([a-z]+)-(\d+)/([\d.]+)/", uri):
            api = found[1].upper() if found[1] in ("edr", "dggs") else found[1].title()
            standard = f"OGC API {api}, Part {found[2]} ({found[3]})"
        groups.setdefault(standard, []).append((uri, base + slash, name))
    return sorted(groups.items())


@register.inclusion_tag("ogcapi/parts/question.html")
def question(request: HttpRequest, detail: str = "") -> dict[str, Any]:
    """A form with a query's parameters. A message that starts with a name blames that one."""
    if request.method != "GET":
        return {}
    blamed = re.findall(r"(?:^|\. )([\w-]+): ", str(detail))
    given = [(name, value) for name, values in request.GET.lists() for value in values]
    fields = [
        (name, value, name in blamed, urlencode(given[:number] + given[number + 1 :]))
        for number, (name, value) in enumerate(given[:MOST_FIELDS])
    ]
    fields += [(name, "", True, urlencode(given)) for name in blamed if name not in request.GET]
    return {"fields": fields, "path": escape_uri_path(request.path)}


@register.filter
def period(interval: Sequence[str | None] | str) -> str:
    """Times as people write them."""
    ends = interval.split("/") if isinstance(interval, str) else interval
    texts = [re.sub(r"(:00)?Z$", "", end or "…").replace("T", " ") for end in ends]
    if all(text.endswith(" 00:00") for text in texts):
        return span([text.removesuffix(" 00:00") for text in texts])
    return f"{span(texts)} UTC"


@register.filter
def dates(interval: Sequence[str]) -> str:
    return span(end.partition("T")[0] for end in interval)


@register.filter
def span(ends: Iterable[object]) -> str:
    return " – ".join(dict.fromkeys(map(str, ends)))


@register.filter
def box(bbox: Sequence[float]) -> str:
    west, south, east, north = (*bbox[:2], *bbox[3:5]) if len(bbox) == 6 else bbox

    def degrees(value: float, signs: str) -> str:
        size = round(abs(value), 2)
        return f"{size:g}°{signs[int(value < 0)] if size else ''}"

    down = span(degrees(y, "NS") for y in (south, north))
    return f"{down}, {span(degrees(x, 'EW') for x in (west, east))}"


@register.filter
def table_rows(rows: Iterable[Iterable[object]]) -> SafeString:
    """Many times quicker than a template's loops, and numbers stay as the data has them."""
    cells = (
        "</td><td>".join(html.escape("" if c is None else str(c)) for c in row) for row in rows
    )
    return mark_safe("".join(f"<tr><td>{line}</td></tr>" for line in cells))


@register.filter
def tree(value: Any) -> SafeString:
    """Any JSON value as nested lists, with its URLs as links."""
    return mark_safe(_tree(value))


def _tree(value: Any) -> str:
    # A list of collections has tens of thousands of members, too many for `format_html`.
    if isinstance(value, Mapping):
        linked = "href" in value and "rel" in value
        terms = (
            f'<div class="{"branch" if _nested(item) else "leaf"}">'
            f"<dt>{html.escape(str(key))}</dt><dd>{_member(key, item, linked=linked)}</dd></div>"
            for key, item in value.items()
        )
        return f"<dl>{''.join(terms)}</dl>"
    if _nested(value):
        return f"<ol>{''.join(f'<li>{_tree(item)}</li>' for item in value)}</ol>"
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return html.escape(", ".join(value))
    return html.escape(value if isinstance(value, str) else to_json(value))


def _nested(value: Any) -> bool:
    return isinstance(value, Mapping) or (
        isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value)
    )


def _member(key: str, value: Any, *, linked: bool) -> str:
    address = (linked and key == "href") or key in ("url", "uri", "edrqueryendpoint")
    return anchor(value) if address and safe_url(value) else _tree(value)


class Encoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return o.tolist() if hasattr(o, "tolist") else super().default(o)


@register.filter
def to_json(value: Any) -> str:
    return json.dumps(value, cls=Encoder, ensure_ascii=False)


@register.filter
def json_data(value: Any, id: str) -> SafeString:
    """Django's `json_script`, for values that may hold NumPy's."""
    return json_script(value, id, encoder=Encoder)


@register.simple_tag
def palettes() -> SafeString:
    from ogcapi.palettes import describe_palettes

    return json_script(describe_palettes(), "palettes")


@register.filter
def json_ld(value: Mapping[str, Any]) -> SafeString:
    script = json_script({"@context": "https://schema.org", **value}, encoder=Encoder)
    return mark_safe(script.replace("application/json", "application/ld+json", 1))


@register.inclusion_tag("ogcapi/parts/map.html", name="map")
def map_element(
    shapes: Any = None, bbox: Any = None, geometry: Any = None, id: str = ""
) -> dict[str, Any]:
    """A map. Given something to show it draws itself; otherwise it waits for `createMap`."""
    if bbox or geometry:
        shapes = [{"bbox": list(bbox)} if bbox else {"geometry": geometry}]
    return {
        "id": id,
        "shapes": shapes,
        "tile_url": settings.TILE_URL,
        "attribution": settings.TILE_ATTRIBUTION,
    }
