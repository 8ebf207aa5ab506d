"""Every way of changing data makes its message, and nothing else makes one."""

import csv
import io
import os
from datetime import datetime
from uuid import UUID

import pytest
import shapely
from django.core.management import call_command
from django.db import transaction
from django.urls import reverse

from catalog.models import Collection, Delivery, Notification
from catalog.notifications import data_changed
from catalog.publishing import create, push, refresh, unpublish
from ogcapi.errors import Error
from tests.api import hrefs
from tests.files import write_grid
from tests.notifications.conftest import table, told, write_run
from tests.test_docs import blocks

FIRST, SECOND, THIRD = (f"2020-01-01T{hour:02}:00:00Z" for hour in (0, 6, 12))


def deliveries(*words):
    call_command("ogcapi", "deliveries", "obs", *map(str, words), stdout=io.StringIO())


def test_the_life_of_runs_in_a_folder(api, poll, publish, tmp_path):
    folder = tmp_path / "model"
    write_run(folder / "00.nc", 0, steps=(0, 6, 12))
    write_run(folder / "06.nc", 6, steps=(0, 6))
    publish(folder, steps=3, keep=2, dry_run=True)
    assert poll() == []
    publish(folder, steps=3, keep=2)
    messages = poll()
    assert told(messages, "instance", "complete", "operation") == [
        ("run-created", FIRST, True, "create"),
        ("run-completed", FIRST, True, "update"),
        ("run-created", SECOND, False, "create"),
    ]
    assert api.json(hrefs(messages[2], "canonical")[0])["id"] == SECOND
    span = told(messages[2:], "reference_time", "start_datetime", "end_datetime", "steps")
    assert span == [("run-created", SECOND, SECOND, THIRD, 2)]

    refresh("model"), refresh("model", force=True), publish(folder, title="Renamed")
    assert poll() == []
    write_run(folder / "06.nc", 6, steps=(0, 6, 12))
    refresh("model")
    assert told(poll(), "instance", "steps") == [("run-completed", SECOND, 3)]
    write_run(folder / "00.nc", 0, steps=(0, 6, 12), value=2.0)
    refresh("model")
    assert told(poll(), "instance") == [("run-changed", FIRST)]
    write_run(folder / "12.nc", 12, steps=(0, 6, 12))
    refresh("model")
    assert told(poll(), "instance") == [
        ("run-removed", FIRST),
        ("run-created", THIRD),
        ("run-completed", THIRD),
    ]
    unpublish("model", instance=THIRD)
    assert told(poll(), "instance", "operation") == [("run-removed", THIRD, "delete")]
    unpublish("model")
    assert told(poll(), "instance") == [("run-removed", SECOND), ("collection-removed", None)]


def test_named_runs_and_a_grid_with_no_runs(api, poll, publish, tmp_path):
    write_grid(path := tmp_path / "grid.nc")
    publish(path)
    write_grid(path, values=3.0)
    refresh("grid")
    created, changed = poll()
    assert told([created, changed], "instance") == [("run-created", None), ("run-changed", None)]
    assert hrefs(changed, "canonical") == [f"{api.root}/collections/grid"]
    assert created["properties"]["resourceId"] == changed["properties"]["resourceId"]

    for name, start in ("new", 6), ("old", 0):
        publish(write_run(tmp_path / f"{name}.nc", start), identifier="m", instance=name, keep=1)
    assert told(poll(), "instance") == [("run-created", "new")]
    publish(tmp_path / "new.nc", identifier="m", instance="new", steps=2)
    publish(tmp_path / "new.nc", identifier="m", instance="new", steps=3)
    publish(tmp_path / "new.nc", identifier="m", instance="new", steps=2)
    assert told(poll(), "complete") == [("run-changed", False), ("run-completed", True)]


def test_the_admin_announces_too(admin_client, poll, publish, tmp_path):
    for start in 0, 6:
        path = write_run(tmp_path / f"{start}.nc", start)
        collection = publish(
            path, identifier="m", instance=f"r{start}", visibility="draft"
        ).collection
    listed = reverse("admin:ogcapi_catalog_collection_changelist")
    admin_client.post(listed, {"action": "make_public", "_selected_action": collection.pk})
    assert told(poll()) == ["collection-published"]
    removal = reverse("admin:ogcapi_catalog_instance_delete", args=[collection.latest_id])
    admin_client.post(removal, {"post": "yes"})
    assert told(poll(), "instance") == [("run-removed", "r6")]
    Collection.objects.all().delete()
    assert told(poll(), "instance") == [("run-removed", "r0"), ("collection-removed", None)]


def test_every_delivery_is_announced_with_a_link_to_its_values(api, poll, publish, tmp_path):
    (folder := tmp_path / "obs").mkdir()
    for hour in 0, 1:
        (folder / f"{hour}.csv").write_text(table(hour))
    publish(folder, dry_run=True)
    assert poll() == []
    publish(folder)
    first, second = Delivery.objects.order_by("pk").values_list("pk", flat=True)
    assert told(poll(), "delivery", "added") == [
        ("delivery-created", n, 2) for n in (first, second)
    ]
    os.utime(folder / "0.csv", (5, 5))
    refresh("obs"), refresh("obs", force=True)
    assert poll() == []

    report = push("obs", table(1, 7, [("A/1 é", 3, 52), ("B", 2, 51)]))
    (message,) = poll()
    assert told([message], "delivery", "added", "corrected")[0][1:] == (report.delivery, 1, 1)
    assert shapely.geometry.shape(message["geometry"]).equals(shapely.box(2, 51, 3, 52))
    text = api.get(hrefs(message, "data")[0] + "&f=csv").getvalue().decode()
    rows = {row["location"]: float(row["temp"]) for row in csv.DictReader(io.StringIO(text))}
    assert rows == {"A/1 é": 7, "B": 7}

    deliveries("--withdraw", second)
    deliveries("--read-again", first, "--timezone", "Asia/Tokyo")
    deliveries("--read-again", second)
    assert told(poll(), "delivery", "operation") == [
        ("delivery-withdrawn", second, "delete"),
        ("delivery-changed", first, "update"),
        ("delivery-created", second, "create"),
    ]


def test_a_message_is_geojson_with_what_part_2_requires(api, poll):
    create("obs")
    push("obs", table(0, 1, [("A", 179, 10), ("B", -179, 11)]))
    push("obs", table(1, 1, [("A", 179, 10)]))
    push("obs", table(1, 1, [(f"S{n}", n, 5) for n in range(12)]))
    push("obs", table(2, 1, [("A", 170, 10)]))
    messages = poll()
    for message in messages:
        assert (message["type"], UUID(message["id"]).version) == ("Feature", 4)
        assert datetime.fromisoformat(message["properties"]["pubtime"]).utcoffset().seconds == 0
        assert message["properties"]["operation"] == "create"
        assert {api.get(link["href"]).status_code for link in message["links"]} == {200}
    across, point, line = (shapely.geometry.shape(m["geometry"]) for m in messages[:3])
    assert across.equals(shapely.box(179, 10, 180, 11) | shapely.box(-180, 10, -179, 11))
    assert all(part.exterior.is_ccw for part in across.geoms)
    assert point == shapely.Point(179, 10)
    assert line.is_valid and line.covers(shapely.LineString([(0, 5), (11, 5)]))
    assert messages[3]["geometry"] is None


def test_the_manuals_receiver_hears_a_push(db, home, capsys, django_capture_on_commit_callbacks):
    (example,) = blocks("docs/notifications.md", "python")
    exec(example, names := {})
    try:
        with django_capture_on_commit_callbacks(execute=True):
            push(create("obs").identifier, table())
    finally:
        data_changed.disconnect(names["announce"])
    assert capsys.readouterr().out == "delivery-created obs True\n"


@pytest.mark.portable
def test_the_signal_follows_the_commit_and_nothing_outlives_a_rollback(transactional_db, api, poll):
    heard = []

    def listen(message, public, **kwargs):
        heard.append((message["id"], public, transaction.get_connection().in_atomic_block))

    def fail(**kwargs):
        raise RuntimeError("A receiver's own fault")

    create("obs"), create("own", visibility="private")
    data_changed.connect(fail), data_changed.connect(listen)
    try:
        with pytest.raises(Error):
            push("obs", table() + "C,1,99,2024-01-01,1\n")
        with transaction.atomic():
            push("obs", table())
            transaction.set_rollback(True)
        assert not (heard or Notification.objects.exists())
        with transaction.atomic():
            push("obs", table())
            assert not heard
        push("own", table())
    finally:
        data_changed.disconnect(fail), data_changed.disconnect(listen)
    (message,) = poll()
    assert heard[0] == (message["id"], True, False)
    assert [public for _, public, _ in heard] == [True, False]
