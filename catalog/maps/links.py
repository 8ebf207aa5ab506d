"""What the landing page and the collections say of maps and tiles."""

from django.utils.translation import gettext as _

from catalog.api.published import Published
from ogcapi.links import OGC_REL, link
from ogcapi.registry import Document
from ogcapi.views import ApiViewSet

SECURE_REL = OGC_REL.replace("http:", "https:")
"""OGC API Maps writes its relations with https. Tiles, and GDAL, have them with http."""


def extend_landing(document: Document, view: ApiViewSet) -> None:
    url = view.href("tileMatrixSets")
    document["links"].append(link(url, f"{OGC_REL}tiling-schemes", title=_("Tile matrix sets")))


def extend_collection(document: Document, view: ApiViewSet, published: Published) -> None:
    if not published.listed:
        return
    if published.collection.stations:
        url = view.href(*published.segments, "tiles")
        document["links"].append(link(url, f"{OGC_REL}tilesets-vector", title=_("Vector tiles")))
        return
    url = view.href(*published.segments, "map")
    for prefix in OGC_REL, SECURE_REL:
        document["links"] += [
            link(f"{url}?f=png", f"{prefix}map", "image/png", _("Map")),
            link(f"{url}/tiles", f"{prefix}tilesets-map", title=_("Map tiles")),
        ]
    legend = link(f"{url}/legend?f=png", f"{SECURE_REL}legend", "image/png", _("Legend"))
    document["links"].append(legend)
