from collections.abc import Iterator
from itertools import combinations

from django.urls import URLPattern, re_path

from catalog.api.urls import COLLECTION, INSTANCE
from edr import drafts
from edr.jobs.views import JobViewSet
from edr.views import DataViewSet, FeatureViewSet, InstanceViewSet
from ogcapi.operations import route
from ogcapi.views import ApiViewSet

Route = tuple[str, type[ApiViewSet], str, str, str]
GEOMETRIC = ("position", "radius", "area", "cube", "trajectory", "corridor")


def _routes() -> Iterator[Route]:
    """Each one's path, viewset, action, name and scope."""
    yield f"{COLLECTION}/instances", InstanceViewSet, "list", "instance-list", ""
    yield INSTANCE, InstanceViewSet, "retrieve", "instance-detail", "instance"
    for base, scope in (COLLECTION, "collection"), (INSTANCE, "instance"):
        for name in GEOMETRIC:
            yield f"{base}/{name}", DataViewSet, name, name, scope
        yield f"{base}/locations", FeatureViewSet, "locations", "location-list", scope
        yield f"{base}/locations/{{locationId+}}", DataViewSet, "locations", "location", scope
        yield f"{base}/items", FeatureViewSet, "items", "item-list", scope
        yield f"{base}/items/{{itemId+}}", FeatureViewSet, "item", "item-detail", scope


def _draft_routes() -> Iterator[URLPattern]:
    for path, viewset, action, _, scope in _routes():
        spellings = [pair for pair in drafts.PATHS.items() if pair[0] in path]
        for chosen in (*combinations(spellings, 1), *combinations(spellings, 2)):
            old, names = path, ["draft"]
            for published, draft in chosen:
                old = old.replace(published, draft)
                names.append(draft.strip("/"))
            yield route(old, viewset, action, scope=f"{'-'.join(names)}.{scope}", deprecated=True)


urlpatterns = [
    *(
        route(path, view, action, name, scope=scope)
        for path, view, action, name, scope in _routes()
    ),
    re_path(
        r"^jobs/(?P<job_id>[^/]+)/?\Z",
        JobViewSet.as_view({"get": "retrieve", "delete": "destroy"}, path="/jobs/{jobId}"),
        name="job",
    ),
    *_draft_routes(),
]
