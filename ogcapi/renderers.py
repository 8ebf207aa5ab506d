"""The encodings in which a resource can be asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from django.utils.functional import Promise
from rest_framework.renderers import BaseRenderer

from ogcapi.pages import render_page


def dumps(data: Any) -> bytes:
    return orjson.dumps(data, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Promise) else value.tolist()


@dataclass(unsafe_hash=True)
class Encoding(BaseRenderer):
    """Renders JSON. A view writes any other encoding itself, and passes that to `send`."""

    format: str
    """What `f` calls it."""
    media_type: str
    aliases: Sequence[str] = ()
    """Other names and media types that ask for it."""
    extension: str = ""
    """Of the file that a browser saves it as, if it should."""
    charset = None

    @property
    def media_types(self) -> list[str]:
        return [self.media_type, *(alias for alias in self.aliases if "/" in alias)]

    def render(
        self,
        data: Any,
        accepted_media_type: str | None = None,
        renderer_context: Mapping[str, Any] | None = None,
    ) -> bytes:
        return dumps(data)


class HtmlEncoding(Encoding):
    def render(
        self,
        data: Any,
        accepted_media_type: str | None = None,
        renderer_context: Mapping[str, Any] | None = None,
    ) -> bytes:
        assert renderer_context
        return render_page(renderer_context["view"], data, renderer_context["response"]).encode()


JSON = Encoding("json", "application/json")
GEOJSON = Encoding("GeoJSON", "application/geo+json", ("json", "application/json"))
OPENAPI = Encoding(
    "json",
    "application/vnd.oai.openapi+json;version=3.0",
    ("application/openapi+json;version=3.0", "application/json"),
)
HTML = HtmlEncoding("html", "text/html")
