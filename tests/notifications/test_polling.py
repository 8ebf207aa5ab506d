"""`/notifications`: paging, who sees what, expiry, and the order of commits."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from uuid import uuid4

import pytest
from django.contrib.auth.models import Group
from django.db import connection, transaction
from edr_pydantic.capabilities import LandingPageModel
from edr_pydantic.collections import Collection as StrictCollection
from jsonschema import Draft7Validator

from catalog.jobs.running import sweep
from catalog.models import Event, Notification
from catalog.models.jobs import now
from catalog.notifications import log
from catalog.publishing import create, push, unpublish
from tests.api import Api, hrefs
from tests.notifications.conftest import table, told

ASYNCAPI_SCHEMA = Path(__file__).parents[2] / "node_modules/@asyncapi/specs/schemas/3.0.0.json"
BROKER = "mqtts://writer:s3cret@inside:8883/met"


def announce(collection, count=1):
    """Add messages cheaply, and return their ids."""
    for _ in range(count):
        log.add(collection, Event.RUN_CHANGED)
    log.give_positions()
    return [str(row.uuid) for row in Notification.objects.order_by("pk")][-count:]


def ids(api, **query):
    return [message["id"] for message in api.json("/notifications", query)["features"]]


def age(*uuids):
    Notification.objects.filter(uuid__in=uuids).update(pubtime=now() - timedelta(days=3))


@pytest.mark.portable
def test_pages_lead_through_every_message_of_the_collections_asked_for(api, home):
    a, b, c = map(create, "abc")
    first, second, third, _ = announce(a, 3), announce(b, 2), announce(a), announce(c)
    url, found = f"{api.root}/notifications?collection=a,b&limit=2", []
    while url:
        page = api.json(url)
        found.append([message["id"] for message in page["features"]])
        url = next(iter(hrefs(page, "next")), None)
    assert found == [first[:2], [first[2], second[0]], [second[1], *third]]
    assert (page["type"], page["retention"]) == ("FeatureCollection", "P7D")
    assert ids(api, after=first[1], collection="a") == [first[2], *third]
    assert ids(api, collection="absent") == []
    assert api.json("/notifications", {"after": "7"}, status=400)["parameter"] == "after"
    assert api.get("/notifications")["Content-Type"] == "application/geo+json"


def test_a_page_costs_the_same_queries_whatever_its_length(
    api, home, django_assert_max_num_queries
):
    after, *_ = announce(create("a"), 10)
    announce(create("b"), 10), unpublish("b")
    # On PostgreSQL a commit gives the messages their positions, and a test never commits.
    log.give_positions()
    with django_assert_max_num_queries(4):
        assert len(ids(api, after=after)) == 20


def test_each_caller_sees_only_what_they_may_see_now(api, home, django_user_model):
    callers = {"stranger": api}
    users = {}
    for name in "outsider", "member", "group", "staff":
        users[name] = django_user_model.objects.create(username=name, is_staff=name == "staff")
        callers[name] = Api()
        callers[name].client.force_login(users[name])
    users["group"].groups.add(partners := Group.objects.create(name="partners"))
    for visibility in "public", "private", "draft":
        announce(collection := create(visibility, visibility=visibility))
        collection.users.add(users["member"])
        collection.groups.add(partners)
    cursor = announce(closing := create("closing"))[0]

    def check(everyone, members, staff):
        for name, caller in callers.items():
            expected = everyone + members * (name not in ("stranger", "outsider"))
            expected += staff * (name == "staff")
            found = caller.json("/notifications")["features"]
            assert sorted(id for _, id in told(found, "collection")) == sorted(expected), name

    check(["public", "closing"], ["private"], ["draft"])
    closing.visibility = "private"
    closing.save()
    check(["public"], ["private"], ["draft", "closing"])
    for name in "public", "private", "draft", "closing":
        unpublish(name)
    check(["public"] * 2, ["private"] * 2, ["draft", "closing"] * 2)
    # A poller goes on from a message that has since been hidden from it.
    assert len(ids(api, after=cursor)) == 1
    # A public collection that takes the id does not open the old one's messages.
    announce(create("private"))
    assert len(ids(api, collection="private")) == 1


def test_what_happened_while_a_collection_was_hidden_stays_hidden(poll):
    announce(collection := create("obs", visibility="draft"))
    collection.visibility = "public"
    collection.save(), collection.save()
    assert told(poll()) == ["collection-published"]


def test_an_after_has_expired_once_a_later_message_has(api, home, configure):
    configure(NOTIFICATION_DAYS=2)
    busy, quiet = create("busy"), create("quiet")
    (only,), old, new = announce(quiet), announce(busy, 3), announce(busy)
    age(only, *old)
    for _ in "before the sweep", "after it":
        assert ids(api) == new
        for after in only, old[0], old[1], uuid4():
            problem = api.json("/notifications", {"after": after}, status=410)
            assert "expired" in problem["detail"] and "2 days" in problem["detail"]
        # These pollers have missed nothing.
        assert ids(api, after=old[2]) == new
        assert ids(api, after=only, collection="quiet") == []
        sweep()
    assert {str(row.uuid) for row in Notification.objects.all()} == {only, old[2], *new}


def test_old_messages_wait_for_the_broker_and_go_without_a_worker(
    home, db, configure, monkeypatch, django_capture_on_commit_callbacks
):
    age(*announce(collection := create("obs"), 3))
    configure(NOTIFICATION_DAYS=2, BROKER_URL=BROKER)
    log.delete_old()
    assert Notification.objects.count() == 3
    configure(BROKER_URL="")
    monkeypatch.setattr(log, "TIDY_EVERY", 1)
    with django_capture_on_commit_callbacks(execute=True):
        announce(collection)
    assert Notification.objects.count() == 2


def test_a_message_that_commits_late_is_not_missed(transactional_db, poll):
    create("slow"), create("quick")
    written, finish = threading.Event(), threading.Event()

    def push_slowly():
        with transaction.atomic():
            push("slow", table())
            written.set()
            finish.wait(60)
        connection.close()

    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(push_slowly)
        try:
            assert written.wait(60)
            assert poll() == []
            # On SQLite a second writer would wait. On PostgreSQL it overtakes the first.
            if connection.vendor == "postgresql":
                push("quick", table())
                assert told(poll(), "collection") == [("delivery-created", "quick")]
        finally:
            finish.set()
        slow.result()
    assert told(poll(), "collection") == [("delivery-created", "slow")]
    assert Notification.objects.order_by("pk")[0].collection_identifier == "slow"


def test_a_message_is_served_although_its_writer_died_after_the_commit(poll):
    announce(collection := create("obs"))
    assert len(poll()) == 1
    Notification.objects.create(
        collection=collection, event=Event.RUN_CREATED, public=True, pubtime=now()
    )
    assert told(poll()) == ["run-created"]


def test_the_page_shows_the_messages_and_a_form(api, home):
    create("obs")
    push("obs", table(0, 1, [("<b>", 1, 2)]))
    (message,) = api.json("/notifications")["features"]
    page = api.get("/notifications", {"f": "html", "collection": "obs,<i>"}).text
    assert message["id"] in page and "delivery-created" in page and 'name="after"' in page
    assert hrefs(message, "data")[0] in page and "<i>" not in page and "<b>" not in page
    assert f'href="{api.root}/notifications"' in api.get("/", {"f": "html"}).text


def test_the_landing_page_leads_to_asyncapi_and_the_broker_without_credentials(
    api, home, configure
):
    create("obs"), create("own", visibility="draft")
    push("obs", table())
    openapi, asyncapi = hrefs(api.json("/"), "service-desc")
    assert "openapi" in api.json(openapi) and not hrefs(api.json("/notifications"), "hub")
    assert list(api.json(asyncapi)["servers"]) == ["web"]
    assert [
        uri.rpartition("/")[2] for uri in api.json("/conformance")["conformsTo"] if "edr-2" in uri
    ] == [
        "pubsub",
        "pubsub-notification-message-payload",
    ]

    configure(BROKER_URL=BROKER)
    assert hrefs(api.json("/notifications"), "hub") == ["mqtts://inside:8883"]
    configure(BROKER_PUBLIC_URL="mqtt://example.org")
    document, described = api.json(asyncapi), api.json("/collections/obs")
    assert document["servers"]["broker"] == {"host": "example.org:1883", "protocol": "mqtt"}
    assert document["channels"]["collection"]["address"] == "met/collections/{collectionId}"
    (hub,) = (link for link in api.json("/notifications")["links"] if link["rel"] == "hub")
    assert (hub["href"], hub["channel"]) == ("mqtt://example.org:1883", "met/collections/+")
    StrictCollection.model_validate_json(json.dumps(described))
    LandingPageModel.model_validate(api.json("/"))
    (message,) = api.json(hrefs(described, "monitor")[0])["features"]
    Draft7Validator(document["components"]["schemas"]["notification"]).validate(message)
    for path in "/", "/asyncapi", "/notifications":
        for f in "json", "html":
            text = api.get(path, {"f": f}).text
            assert "s3cret" not in text and "writer" not in text and "//inside" not in text


@pytest.mark.slow
@pytest.mark.skipif(not ASYNCAPI_SCHEMA.exists(), reason="`make lint-javascript` installs it")
@pytest.mark.parametrize("broker", ["", BROKER])
def test_the_document_is_valid_asyncapi_3(api, configure, broker):
    configure(BROKER_URL=broker)
    document = api.json("/asyncapi")
    validator = Draft7Validator(json.loads(ASYNCAPI_SCHEMA.read_text()))
    validator.validate(document)
    assert not validator.is_valid(document | {"operations": {"x": {"action": "publish"}}})
    for reference in json.dumps(document).split('"$ref": "#/')[1:]:
        target = document
        for name in reference.partition('"')[0].split("/"):
            target = target[name]
