import re

import pytest
from django.apps import apps
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils.html import escape

from catalog.models import Collection, Import, Job, Link, Location, Series, Token
from tests.admin.forms import url
from tests.files import write_grid

MODELS = [model for model in admin.site._registry if model._meta.app_label == "ogcapi_catalog"]
LISTS = [url(f"{m._meta.model_name}_changelist") for m in MODELS if m.__name__ != "Service"]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def fill(publish, root, curator):
    """Adds rows to every model, with markup wherever there is text."""

    def add(name):
        attrs = {"long_name": MARKUP, "units": MARKUP}
        write_grid(root / f"{name}.nc", attrs=attrs, file_attrs={"title": MARKUP})
        grid = publish(root / f"{name}.nc").collection
        (root / "t.csv").write_text(f"station,lon,lat,time,{MARKUP}\n{MARKUP},1,2,2020-01-01,3\n")
        publish(root / "t.csv", identifier=f"{name}-table")
        point = {"type": "Point", "coordinates": [1, 2]}
        Location.objects.create(collection=grid, identifier=MARKUP, geometry=point)
        Link.objects.create(collection=grid, title=MARKUP, href="https://a.example/")
        Token.objects.create(user=curator.user, name=MARKUP, digest=name)
        job = Job.objects.create(user=curator.user, title=MARKUP, error=MARKUP, state="failed")
        Import.objects.create(user=curator.user, collection=grid, paths=[MARKUP], job=job)

    return add


def queries(client, address):
    with CaptureQueriesContext(connection) as seen:
        assert client.get(address).status_code == 200
    return [query["sql"] for query in seen]


def test_every_model_has_an_admin_or_is_shown_through_another():
    models = apps.get_app_config("ogcapi_catalog").get_models()
    assert {m.__name__ for m in models if m not in MODELS} == {
        *["Observation", "ReplacedValue", "Inventory", "Track", "Leg", "Feed", "Timetable"],
        *["Notification", "AnnouncedRun", "Bookmark", "FormerCollection"],
    }


@pytest.mark.portable
def test_every_page_opens_and_shows_text_as_text(curator, fill):
    fill("a")
    addresses = [f"{address}{query}" for address in LISTS for query in ("", "?q=img")]
    for model in MODELS:
        for row in model.objects.all()[:2]:
            addresses.append(url(f"{model._meta.model_name}_change", row.pk))
    addresses.append(url("collection_delete", Collection.objects.first().pk))
    pages = {address: curator.get(address) for address in addresses}
    for address, page in pages.items():
        html = page.content.decode()
        assert page.status_code == 200, address
        assert MARKUP not in html, address
        assert not re.search(r"<script(?![^>]*(src=|application/json))", html), address
    assert escape(MARKUP) in pages[url("collection_changelist")].content.decode()


def test_more_rows_cost_no_more_queries(curator, fill):
    fill("a")
    before = {address: len(queries(curator, address)) for address in LISTS}
    fill("b")
    fill("c")
    assert {address: len(queries(curator, address)) for address in LISTS} == before


def test_only_a_series_page_reads_observations_and_only_a_page_of_them(curator, stations):
    addresses = [*LISTS, *(url(f"collection_{view}", stations.pk) for view in ("change", "delete"))]
    addresses.append(url("instance_delete", stations.latest_id))
    addresses.append(url("series_change", Series.objects.first().pk))
    seen = [sql for address in addresses for sql in queries(curator, address)]
    (only,) = [sql for sql in seen if "catalog_observation" in sql]
    assert only.endswith("LIMIT 101")


def test_the_collection_filter_chooses_one_collections_rows(curator, fill):
    fill("a")
    fill("b")
    key = Collection.objects.get(identifier="b-table").pk
    counts = {"parameter": 1, "instance": 1, "location": 1, "series": 1, "extent": 2, "link": 0}
    for name, count in counts.items():
        address = url(f"{name}_changelist")
        assert curator.get(address, {"collection": key}).context["cl"].result_count == count
        assert curator.get(address, {"collection": "9" * 30}).status_code == 302
