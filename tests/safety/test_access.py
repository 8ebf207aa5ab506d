"""Every route, as a stranger, a member and staff. A new route is walked without being listed."""

import pytest
from django.contrib.auth.models import Group

from catalog.models import Collection, Token
from catalog.models.jobs import Job, State
from ogcapi.urls import urlpatterns
from tests.api import Api
from tests.safety.data import fill, routes, write_maps, write_table

SEEN = {
    "stranger": set(),
    "outsider": set(),
    "member": {"private"},
    "group": {"private"},
    "staff": {"private", "draft"},
}
ROUTES = [route for route in routes() if route[1] != "HEAD"]
OWNED = [route for route in ROUTES if "{collectionId}" in route[0] or "{jobId}" in route[0]]
SHARED = [route for route in ROUTES if route not in OWNED]


@pytest.fixture
def hide(publish, tmp_path):
    """Publishes a private and a draft collection, all of whose words say `hush`."""

    def hide():
        write_maps(tmp_path / "hush.nc", steps=1, name="hush", file_attrs={"title": "hush"})
        table = write_table(tmp_path / "hush.csv", name="hush")
        publish(table, identifier="hush-draft", instance="hush", visibility="draft")
        options = {"identifier": "hush-private", "instance": "hush", "visibility": "private"}
        collection = publish(tmp_path / "hush.nc", **options).collection
        place = {"type": "Point", "coordinates": [5, 45]}
        collection.locations.create(identifier="a", label="hush", geometry=place)
        return collection

    return hide


@pytest.fixture
def caller(db, django_user_model):
    """An API client and its headers. Members use a token, and the others a login."""

    def caller(who, private=None):
        api = Api()
        if who == "stranger":
            return api, {}
        user = django_user_model.objects.create(username=who, is_staff=who == "staff")
        if who == "group":
            user.groups.add(private.groups.create(name="partners"))
        user.groups.add(Group.objects.create(name="others"))
        if who != "member":
            api.client.force_login(user)
            return api, {}
        private.users.add(user)
        secret = (token := Token(user=user, name="test")).generate()
        token.save()
        return api, {"authorization": f"Bearer {secret}"}

    return caller


def ask(api, headers, route, f=None, **names):
    path, method, needed = route
    query = needed | ({"f": f} if f else {})
    if method == "POST":
        return api.post(fill(path, **names), query, **headers)
    return api.request(method, fill(path, **names), query, **headers)


def names_for(collection):
    arguments = {"parameters": {"f": "CSV"}}
    job = Job.objects.create(
        collection=collection, requester="someone", state=State.DONE, arguments=arguments
    )
    return {"collectionId": collection.identifier, "jobId": str(job.pk)}


def test_only_the_assets_and_the_404_are_not_walked():
    others = [p for p in urlpatterns if not getattr(p.callback, "initkwargs", {}).get("path")]
    assert [pattern.name for pattern in others] == ["asset", None]
    assert len(OWNED) > 50 and len(SHARED) > 10


@pytest.mark.parametrize("who", SEEN)
def test_a_hidden_collection_answers_as_one_that_does_not_exist(who, hide, caller):
    api, headers = caller(who, hide())
    absent = {"collectionId": "absent", "jobId": "00000000-0000-0000-0000-000000000000"}
    for collection in Collection.objects.exclude(visibility__in=SEEN[who]):
        names = names_for(collection)
        for route in OWNED:
            for f in (None, "html") if who == "stranger" else (None,):
                found, expected = (ask(api, headers, route, f, **n) for n in (names, absent))
                body = found.content.decode()
                for name, value in names.items():
                    body = body.replace(value, absent[name])
                assert (found.status_code, body) == (404, expected.content.decode()), route
                assert found["Cache-Control"] == "no-store"
    assert Job.objects.count() == 2 - len(SEEN[who])


@pytest.mark.parametrize("who", ["member", "group", "staff"])
def test_those_who_may_see_it_get_answers_that_no_cache_shares(who, hide, caller, tmp_path):
    api, headers = caller(who, hide())
    for collection in Collection.objects.filter(visibility__in=SEEN[who]):
        names = names_for(collection)
        for route in OWNED if who != "group" else OWNED[:3]:
            response = ask(api, headers, route, **names)
            expected = 204 if route[:2] == ("/jobs/{jobId}", "GET") else 200
            if collection.stations and "/map" in route[0] and "legend" not in route[0]:
                expected = 404
            assert response.status_code == expected, route
            assert response["Cache-Control"] in ("private, no-cache", "no-store"), route
            assert str(tmp_path).encode() not in response.getvalue()


@pytest.mark.parametrize("who", ["stranger", "outsider"])
def test_shared_routes_do_not_change_when_a_hidden_collection_comes(
    who, hide, caller, publish, tmp_path
):
    write_maps(tmp_path / "open.nc", steps=1)
    publish(tmp_path / "open.nc")
    api, headers = caller(who)

    def answers():
        for f in None, "html":
            yield from (ask(api, headers, route, f).getvalue() for route in SHARED)
        for path in "/collections?q=hush", "/collections?limit=1", "/dggs?collections=hush-private":
            yield api.get(path).content

    before = list(answers())
    hide()
    assert list(answers()) == before


@pytest.mark.parametrize("who", ["member", "group", "staff"])
def test_lists_hold_exactly_what_the_caller_may_see(who, hide, caller):
    api, headers = caller(who, hide())
    expected = {f"hush-{visibility}" for visibility in SEEN[who]}
    listed = api.json("/collections?limit=5", **headers)
    assert {collection["id"] for collection in listed["collections"]} == expected
    assert listed["numberMatched"] == len(expected)
    fields = api.json(fill("/dggs/H3/zones/{zoneId}/data?zone-depth=0"), **headers)["values"]
    assert set(fields) == {f"{identifier}.hush" for identifier in expected}


def test_a_member_loses_a_collection_on_the_next_request(hide, caller):
    api, headers = caller("member", private := hide())
    position = "/collections/hush-private/position?coords=POINT(5 45)"
    etag = api.get(position, **headers)["ETag"]
    private.users.clear()
    assert api.get(position, if_none_match=etag, **headers).status_code == 404
