"""What the landing page and the collections say of maps and tiles."""

from django.utils.translation import gettext as _

from ogcapi.links import OGC_REL, link
from ogcapi.registry import Document
from ogcapi.views import ApiViewSet


def extend_landing(document: Document, view: ApiViewSet) -> None:
    url = view.href("tileMatrixSets")
    document["links"].append(link(url, f"{OGC_REL}tiling-schemes", title=_("Tile matrix sets")))
