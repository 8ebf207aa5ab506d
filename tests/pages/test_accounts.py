"""Signing in and out from the pages."""

import pytest
from django.test import Client
from django.urls import set_script_prefix

from catalog.models import Collection
from tests.pages.markup import Page, read


def link(page, text):
    return next((a["href"] for a in page.all("a") if a["text"] == text), None)


def submit(client, path, **typed):
    fields = {e["name"]: e.get("value", "") for e in Page(client.get(path)).all("input")}
    return client.post(path, fields | typed)


def test_a_member_signs_in_from_a_private_link_and_out_again(api, stations, django_user_model):
    Collection.objects.update(visibility="private")
    stations.users.add(django_user_model.objects.create_user("ada", password="tide tables"))
    api.client = client = Client(enforce_csrf_checks=True)
    path = "collections/gauges/locations?limit=1&f=html"
    login = link(read(api, path, 404), "Sign in")

    refused = submit(client, login, username="ada", password="wrong")
    assert "correct username and password" in Page(refused).text
    assert submit(client, login, username="ada", password="tide tables").url == f"/{path}"
    page = read(api, path)
    assert not link(page, "Sign in") and not link(page, "Admin")

    logout = link(page, "Sign out")
    assert "signed in as ada" in Page(client.get(logout)).text
    assert read(api, path).response["ETag"] == page.response["ETag"]
    assert submit(client, logout).url == "/"
    read(api, path, 404)


@pytest.mark.parametrize(
    ("login_url", "expected"),
    [
        ("/accounts/login/", None),
        ("no-such-name", None),
        ("admin:login", "/admin/login/?next=/conformance"),
        ("/admin/login/?way=sso", "/admin/login/?way=sso&next=/conformance"),
    ],
)
def test_a_hosts_login_is_linked_only_if_it_exists(api, settings, login_url, expected):
    settings.LOGIN_URL = login_url
    assert link(read(api, "conformance"), "Sign in") == expected


def test_the_link_keeps_the_sites_prefix(db, client):
    set_script_prefix("/geo/")
    try:
        page = Page(client.get("/conformance?f=html", SCRIPT_NAME="/geo"))
    finally:
        set_script_prefix("/")
    assert link(page, "Sign in") == "/geo/login?next=/geo/conformance%3Ff%3Dhtml"
