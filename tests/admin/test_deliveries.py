"""The second day in the admin: more data, a wrong reading, and a delivery that must go."""

from datetime import UTC, datetime

import pytest
from django.contrib.admin.models import LogEntry
from django.core.files.uploadedfile import SimpleUploadedFile

from catalog.models import Collection, Delivery, Import, Instance, Job, Observation
from catalog.publishing.deliveries import create_empty
from tests.admin.forms import begin, consent, errors, submit, text, upload, url
from tests.admin.test_importing import series_at, uploads
from tests.files import write_grid

HEAD = "wo,ost,nord,wann,temp,cost\n"
ROLES = ["station", "longitude", "latitude", "time", "", "ignore"]
JANUARY = {"2021-01-05 11:00": 1.5, "2021-01-06 11:00": None}
"""Noon in Oslo is 11:00 UTC in winter."""


def month(number, head=HEAD):
    rows = f"A,8,47,2021-0{number}-05 12:00,{number}.5,7\nA,8,47,2021-0{number}-06 12:00,-99,7\n"
    return SimpleUploadedFile(f"{number}.csv", (head + rows).encode())


def values():
    rows = Observation.objects.values_list("time", "value")
    return {f"{datetime.fromtimestamp(time / 1e6, UTC):%F %R}": value for time, value in rows}


def add_data(client, collection, **source):
    return submit(client, f"{url('import_add')}?collection={collection.pk}", **source)


@pytest.fixture
def january(curator):
    roles = {f"column_{number}": role for number, role in enumerate(ROLES)}
    review = begin(curator, files=month(1))
    review = submit(curator, review, _read="1", timezone="Europe/Oslo", missing="-99", **roles)
    submit(curator, review, _publish="1", identifier="obs")
    return Collection.objects.get()


@pytest.mark.portable
def test_added_data_starts_from_the_last_deliverys_options(curator, january):
    review = add_data(curator, january, files=month(2))
    assert "Time zone: Europe/Oslo" in text(review)
    assert not [warning for warning in review.context["warnings"] if "1.csv" in warning]
    submit(curator, review, _publish="1")
    assert values() == JANUARY | {"2021-02-05 11:00": 2.5, "2021-02-06 11:00": None}
    assert [row.name for row in january.parameters.all()] == ["temp"]

    # A column that was given a role is gone, and another has come.
    review = add_data(curator, january, files=month(3, HEAD.replace("cost", "wind")))
    assert 'has the columns "wind", but in 2.csv there were "cost"' in text(review)


def test_a_collection_that_is_chosen_in_the_review_brings_its_options(curator, january):
    table = SimpleUploadedFile("2.csv", b"station,lon,lat,time,temp\nA,8,47,2021-02-05 12:00,2\n")
    review = submit(curator, begin(curator, files=table), _publish="1", collection=january.pk)
    assert "Nothing is published yet" in text(review)
    submit(curator, review, _publish="1")
    assert values() == JANUARY | {"2021-02-05 11:00": 2}


def test_a_correction_replaces_the_wrong_values(curator, january, home, committed):
    with committed():
        review = add_data(curator, january, files=month(2))
        review = submit(curator, review, _read="1", timezone="", missing="")
        assert "the time zone is UTC, but in 1.csv it was Europe/Oslo" in text(review)
        submit(curator, review, _publish="1")
        wrong = values()
        assert wrong["2021-02-06 12:00"] == -99

        review = curator.post(url("import_again", january.latest_id), follow=True)
        review = submit(curator, review, _read="1", timezone="Europe/Oslo", missing="-99")
        assert values() == wrong
        submit(curator, review, _publish="1")
    assert values() == JANUARY | {"2021-02-05 11:00": 2.5, "2021-02-06 11:00": None}
    assert uploads(home) == ["1.csv", "2.csv"]

    first = Delivery.objects.get(name="1.csv")
    review = curator.post(url("import_reread", first.pk), follow=True)
    submit(curator, submit(curator, review, _read="1", timezone="UTC"), _publish="1")
    assert sorted(values())[:3] == ["2021-01-05 12:00", "2021-01-06 12:00", "2021-02-05 11:00"]
    assert "Read delivery" in text(curator.get(url("delivery_history", first.pk)))
    assert (Delivery.objects.count(), Import.objects.count()) == (2, 0)


@pytest.mark.portable
def test_a_delivery_is_listed_withdrawn_and_brought_back(curator, stations):
    def served():
        return sorted(Observation.objects.values_list("value", flat=True))

    rows = b"station,time,rain\n008,2020-01-01T00:00Z,5\n008,2020-01-02,6\n008,2020-01-03,7\n"
    review = add_data(curator, stations, files=SimpleUploadedFile("<b>fix.csv", rows))
    page = submit(curator, review, _publish="1")
    assert "Deliveries: 2" in text(page)
    listing = text(curator.get(url("delivery_changelist"), {"collection": stations.pk}))
    assert curator.user.get_username() in listing
    assert '"field-added">2</td><td class="field-corrected">1<' in listing

    fix = Delivery.objects.first()
    question = curator.get(url("delivery_withdraw", fix.pk))
    assert [question.context[name] for name in ("served", "covering", "lost")] == [3, 1, 2]
    assert served() == [1.5, 2.5, 5, 6, 7]
    assert "Withdrew delivery" in text(submit(curator, question))
    assert served() == [1.5, 2.5, 4]
    assert Job.objects.filter(title__startswith="Withdraw", state="done").exists()
    assert LogEntry.objects.filter(change_message__startswith="Withdrew").count() == 2
    assert "already" in text(curator.post(url("delivery_withdraw", fix.pk), follow=True))

    submit(curator, curator.post(url("import_reread", fix.pk), follow=True), _publish="1")
    assert served() == [1.5, 2.5, 5, 6, 7]


def test_each_step_needs_its_permission(staff, stations):
    key = Delivery.objects.get().pk
    for permission, expected in {
        "view_collection": [403, 403, 403],
        "view_delivery": [200, 403, 403],
        "change_collection": [200, 302, 403],
        "delete_delivery": [200, 403, 302],
    }.items():
        client = staff(permission)
        answers = [
            client.get(url("delivery_change", key)),
            client.post(url("import_reread", key)),
            client.post(url("delivery_withdraw", key)),
        ]
        assert [answer.status_code for answer in answers] == expected
    page = staff("change_collection").get(url("collection_change", stations.pk))
    assert 'name="retain"' not in text(page)


def test_files_outside_the_data_folders_are_neither_read_nor_shown(curator, publish, tmp_path):
    (tmp_path / "places.csv").write_text("station,lon,lat\nA,8,47\n")
    (tmp_path / "obs.csv").write_text("station,time,t\nA,2021-01-01,1\n")
    report = publish(tmp_path / "obs.csv", options={"stations": tmp_path / "places.csv"})
    key = report.deliveries[0].pk
    assert "not inside" in text(curator.post(url("import_reread", key), follow=True))
    more = SimpleUploadedFile("more.csv", b"station,time,t\nA,2021-01-02,2\n")
    review = add_data(curator, report.collection, files=more)
    assert review.context["found"]["stations"] == 1
    shown = text(review) + text(curator.get(url("delivery_change", key)))
    assert f"{tmp_path}/places" not in shown and f"{tmp_path}/obs" not in shown


def test_a_changed_file_and_an_empty_collection_are_explained(curator, stations, root):
    with (root / "gauges.csv").open("a") as file:
        file.write("008,Ely,0.3,52.4,2020-01-02T00:00Z,4\n")
    review = curator.post(url("import_again", stations.latest_id), follow=True)
    assert "Refresh the collection" in review.context["problem"]
    empty = create_empty("empty")
    page = curator.post(url("import_again", empty.latest_id), follow=True)
    assert "None of its values" in text(page)


def test_added_grids_start_from_the_newest_instances_options(curator, root, tmp_path):
    write_grid(root / "a.nc", values=-99.0)
    review = submit(curator, begin(curator, path="a.nc"), _read="1", missing="-99")
    submit(curator, review, _publish="1")
    write_grid(tmp_path / "b.nc", time=[24, 30], values=-99.0)
    review = add_data(curator, Collection.objects.get(), files=upload(tmp_path / "b.nc"))
    review = submit(curator, review, _read="1", missing="")
    assert "The newest instance was read with “Marks for gaps” -99, and" in text(review)
    review = add_data(curator, Collection.objects.get(), files=upload(tmp_path / "b.nc"))
    submit(curator, review, _publish="1", instance="b")
    assert Instance.objects.get(name="b").options == {"missing": ["-99"]}
    assert series_at(curator, "a", "60 30", "temp") == [None, None]


def test_a_position_can_be_given_and_fixed(curator):
    review = begin(curator, files=SimpleUploadedFile("kew.csv", b"time,t\n2021-01-01,1\n"))
    submit(curator, submit(curator, review, _read="1", at="-0.3,51.5"), _publish="1")
    collection = Collection.objects.get()
    review = add_data(
        curator, collection, files=SimpleUploadedFile("kew.csv", b"time,t\n2021-01-02,2\n")
    )
    submit(curator, submit(curator, review, _read="1", at="-1,52", fixed="on"), _publish="1")
    assert Collection.objects.get().extent.bounds.bbox == [-1, 52, -1, 52]
    assert Observation.objects.count() == 2


def test_old_values_go_when_a_duration_is_saved(curator, stations, committed):
    page = url("collection_change", stations.pk)
    assert "P30D" in errors(submit(curator, page, retain="a month"))["retain"]
    assert Observation.objects.count() == 3
    with committed():
        question = submit(curator, page, retain="P30D")
        assert "older than P30D go for good" in text(question) and Observation.objects.count() == 3
        submit(curator, question, consent=consent(question))
    assert (Collection.objects.get().retain, Observation.objects.count()) == ("P30D", 0)
