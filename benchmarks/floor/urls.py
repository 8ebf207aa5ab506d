"""One view, which looks up the catalogue, reads a memory map and writes JSON. It checks nothing."""

import h5py
import numpy as np
import orjson
from django.http import HttpResponse
from django.urls import include, path
from rest_framework.decorators import api_view
from rest_framework.request import Request

from benchmarks import data
from catalog.models import Collection

with h5py.File(data.plain()) as root:
    VALUES = np.memmap(data.plain(), "<f4", "r", root["t2m"].id.get_offset(), root["t2m"].shape)


@api_view()
def position(request: Request, name: str) -> HttpResponse:
    collection = Collection.objects.get(identifier=name)
    lon, lat = map(float, request.query_params["coords"][len("POINT(") : -1].split())
    time = np.datetime64(request.query_params["datetime"][:-1])
    step = (time - np.datetime64(data.START)) // np.timedelta64(1, "h")
    value = VALUES[step, round((lat + 90) * 4), round((lon + 180) * 4)]
    body = {"title": collection.title, "ranges": {"t2m": {"values": [float(value)]}}}
    return HttpResponse(orjson.dumps(body), "application/json")


urlpatterns = [path("bare/<name>/position", position), path("", include("ogcapi.urls"))]
