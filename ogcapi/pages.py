"""The HTML form of a resource."""

import re
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings as django_settings
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string

from ogcapi.conf import settings

GENERIC_TEMPLATE = "ogcapi/resource.html"


def render_page(view: Any, data: Any, response: HttpResponseBase) -> str:
    """Render the view's first template that exists, and give the response its policy."""
    response.headers["Content-Security-Policy"] = content_security_policy()
    names = [*view.get_template_names(), GENERIC_TEMPLATE]
    context = {"data": data, "view": view, "status": response.status_code}
    return render_to_string(names, context, view.request)


def content_security_policy() -> str:
    """Nothing inline, and nothing from a host that the settings do not name."""
    own = ["'self'", _origin(django_settings.STATIC_URL), _origin(settings.BASE_URL)]
    sources = {
        "default-src": own,
        "img-src": [*own, "data:", _origin(settings.TILE_URL)],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
    }
    return "; ".join(" ".join(filter(None, [name, *allowed])) for name, allowed in sources.items())


def _origin(url: str | None) -> str:
    """Empty for a relative URL. A tile server's `{s}` stands for any of its subdomains."""
    parts = urlsplit(url or "")
    host = re.sub(r"^.*\}[^.]*", "*", parts.netloc.rpartition("@")[2])
    return f"{parts.scheme}://{host}" if parts.scheme and host else host
