"""Signing in and out from the pages."""

import pytest
from django.test import Client
from django.urls import set_script_prefix

from catalog.models import Collection, Token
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


@pytest.fixture
def member(db, django_user_model):
    client = Client(enforce_csrf_checks=True)
    client.force_login(django_user_model.objects.create_user("ada", password="tide tables"))
    return client


def test_a_member_changes_their_password_and_stays_signed_in(member, django_user_model):
    assert link(Page(member.get("/?f=html")), "ada") == "/account"
    new = dict.fromkeys(["new_password1", "new_password2"], "spring tides")
    refused = submit(member, "/account", change="", old_password="wrong", **new)
    assert "old password was entered incorrectly" in Page(refused).text
    changed = submit(member, "/account", change="", old_password="tide tables", **new)
    assert "has been changed" in Page(member.get(changed.url)).text
    assert django_user_model.objects.get().check_password("spring tides")


def test_a_member_makes_a_token_once_and_revokes_only_their_own(member, api, stations, admin_user):
    Collection.objects.update(visibility="private")
    stations.users.add(member.session["_auth_user_id"])
    made = submit(member, "/account", issue="", name="QGIS", writable=stations.pk)
    bearer = {"authorization": f"Bearer {Page(made).texts('pre')[0]}"}
    assert api.get("/collections/gauges", **bearer).status_code == 200
    assert member.post("/account", made.wsgi_request.POST).status_code == 302
    assert not Token.objects.get().writable.exists()

    theirs = Token.objects.create(user=admin_user, name="other", digest="x")
    for token in Token.objects.all():
        submit(member, "/account", revoke=token.pk)
    assert list(Token.objects.all()) == [theirs]
    assert api.get("/collections/gauges", **bearer).status_code == 401
    assert Client().get("/account").url == "/login?next=/account"


@pytest.mark.parametrize("path", ["/login", "/admin/login/"])
def test_a_stale_form_says_what_to_do(db, path):
    refused = Client(enforce_csrf_checks=True).post(path, {"csrfmiddlewaretoken": "old"})
    assert refused.status_code == 403 and "This form has expired" in Page(refused).text
