"""Pages as a client without JavaScript reads them."""

import json
from html.parser import HTMLParser
from urllib.parse import quote

QUERIES = [
    "position?coords=POINT(0 0)",
    "radius?coords=POINT(0 0)&within=900&within-units=km",
    "area?coords=POLYGON((0 0,40 0,0 40,0 0))",
    "cube?bbox=0,0,40,40",
    "trajectory?coords=LINESTRING(0 0,40 40)",
    "corridor?coords=LINESTRING(0 0,40 40)&corridor-width=9&width-units=km",
]
GRIDS = ["dggs", "dggs/H3", "dggs/H3/definition", "dggs/H3/zones?zone-level=0", "queryables"]
ZONE = "dggs/H3/zones/8075fffffffffff"


def every_path(collection, location):
    """A path for each kind of resource."""
    place = quote(location, safe="")
    own = [*QUERIES, *GRIDS, ZONE, f"{ZONE}/data?zone-depth=1", "instances", "instances/latest"]
    own += ["locations", "items", f"locations/{place}", f"items/{place}"]
    common = ["", "conformance", "api", "collections", f"collections/{collection}", *GRIDS, ZONE]
    return [*common, *(f"collections/{collection}/{path}" for path in own)]


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.response, self.elements = response, []
        self.feed(response.content.decode())

    def handle_starttag(self, tag, attrs):
        self.elements.append({"tag": tag, "text": "", **dict(attrs)})

    def handle_endtag(self, tag):
        self.elements.append({"tag": "", "text": ""})

    def handle_data(self, data):
        if self.elements:
            self.elements[-1]["text"] += data

    def all(self, tag):
        return [element for element in self.elements if element["tag"] == tag]

    def texts(self, tag):
        return [element["text"].strip() for element in self.all(tag)]

    @property
    def text(self):
        return " ".join(e["text"] for e in self.elements if e["tag"] != "script")

    @property
    def hrefs(self):
        return [element["href"] for element in self.all("a") if "href" in element]

    @property
    def json_ld(self):
        (script,) = (s for s in self.all("script") if s.get("type") == "application/ld+json")
        return json.loads(script["text"])


def read(api, path, status=200):
    response = api.get(path if path.startswith("http") else f"/{path}", accept="text/html")
    assert (response.status_code, response["Content-Type"]) == (status, "text/html; charset=utf-8")
    return Page(response)
