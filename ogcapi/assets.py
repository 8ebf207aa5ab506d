"""Leaflet and Swagger UI, served from the Python packages that hold them.

Static file finders see only installed apps, and django-leaflet as an app demands GDAL.
"""

from importlib.util import find_spec
from pathlib import Path

from django.contrib.auth.decorators import login_not_required
from django.db.transaction import non_atomic_requests
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.views import static
from django.views.decorators.cache import cache_control
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

# The package, its folder, and the files that may be asked for.
LIBRARIES = {
    "leaflet": ("leaflet", "static/leaflet", {"leaflet.js", "leaflet.js.map", "leaflet.css"}),
    "swagger-ui": (
        "drf_spectacular_sidecar",
        "static/drf_spectacular_sidecar/swagger-ui-dist",
        {"swagger-ui-bundle.js", "swagger-ui.css"},
    ),
}


@login_not_required
@non_atomic_requests
@require_safe
@gzip_page
@cache_control(public=True, max_age=86_400)
def serve(request: HttpRequest, library: str, name: str) -> HttpResponseBase:
    package, folder, names = LIBRARIES.get(library, ("", "", ()))
    # Found without being imported: importing django-leaflet reads the host's settings.
    if name not in names or not (spec := find_spec(package)) or not spec.origin:
        raise Http404
    return static.serve(request, name, str(Path(spec.origin).parent / folder))
