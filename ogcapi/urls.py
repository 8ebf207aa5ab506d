from importlib import import_module

from django.urls import path, re_path

from ogcapi import assets
from ogcapi.landing import LandingViewSet, MissingViewSet
from ogcapi.operations import route
from ogcapi.registry import parts

app_name = "ogcapi"
urlpatterns = [
    route("", LandingViewSet, "landing", "landing"),
    route("conformance", LandingViewSet, "conformance", "conformance"),
    route("api", LandingViewSet, "api", "api"),
    *(pattern for part in parts() if part.urls for pattern in import_module(part.urls).urlpatterns),
    path("assets/<str:library>/<path:name>", assets.serve, name="asset"),
    re_path(
        r"^(?:collections|dggs|tileMatrixSets)/",
        MissingViewSet.as_view({"get": "retrieve", "post": "retrieve"}),
    ),
]
