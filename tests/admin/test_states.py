"""The admin says which instance is in trouble, and which file is at fault."""

import os
import shutil

import pytest

from catalog.models import Collection, Instance
from catalog.publishing import refresh
from tests.admin.forms import errors, submit, text, url
from tests.files import write_grid
from tests.watching.files import run_id, write_run


@pytest.fixture
def model(publish, root):
    for run in 0, 6:
        write_run(root / "model", run, [0, 6], ["2t"])
    return publish(root / "model").collection


def findings(client):
    rows = client.get(url("instance_changelist")).context["cl"].result_list
    return {row.identifier: tuple(row.finding) for row in rows}


def test_a_run_whose_file_was_deleted_is_missing(curator, model, root):
    (gone := root / "model/0000_006.grib2").unlink()
    assert "Missing: 1. Changed: 0." in text(curator.post(url("collection_work"), follow=True))
    assert findings(curator) == {run_id(0): ("missing", str(gone)), run_id(6): ("current", "")}
    assert "Missing sources: 1" in text(curator.get(url("collection_changelist")))


def test_an_old_run_that_is_missing_is_not_blamed_on_the_newest(curator, publish, root):
    for run in 0, 6:
        write_run(root / str(run), run, [0, 6], ["2t"])
        model = publish(root / str(run), identifier="model", instance=f"r{run}").collection
    shutil.rmtree(root / "0")
    overview = curator.get(url("collection_change", model.pk)).context["overview"]
    (fault,) = overview["faults"]
    assert fault["instance"] == "r0" and fault["text"].startswith(f"{root}/0")
    assert "Up to date" in overview["badge"] and overview["files"] == str(root / "6")
    page = curator.post(url("collection_work", model.pk), follow=True)
    assert "files that were left out: 1" in text(page)


def test_a_damaged_file_is_named_before_and_after_a_refresh(curator, model, root):
    os.truncate(cut := root / "model/0000_006.grib2", 50)
    assert findings(curator)[run_id(0)] == ("damaged", str(cut))
    refresh("model")
    assert set(findings(curator).values()) == {("current", "")}
    assert f"{cut} is truncated" in text(curator.get(url("collection_change", model.pk)))
    assert "Left out: 1" in text(curator.get(url("collection_changelist")))


def test_new_data_is_noticed_and_its_arrival_is_shown(curator, model, root):
    def arrived():
        return curator.get(url("collection_change", model.pk)).context["overview"]["arrived"]

    before = arrived()
    refresh("model")
    new, _ = write_run(root / "model", 12, [0, 6], ["2t"])
    assert findings(curator) == {run_id(0): ("current", ""), run_id(6): ("stale", str(new))}
    assert arrived() == before
    refresh("model")
    assert arrived() == Instance.objects.first().updated > before


def test_a_collection_with_no_data_yet_has_a_page(curator, publish, root):
    (root / "empty").mkdir()
    collection = publish(root / "empty", watch=True).collection
    page = text(curator.get(url("collection_change", collection.pk)))
    assert "No data yet" in page and "No worker is watching" in page


def test_the_tick_box_keeps_to_the_data_roots(curator, model, publish, tmp_path):
    submit(curator, url("collection_change", model.pk), watch="on")
    assert Collection.objects.filter(watch=True, watch_guarded=True).get() == model
    write_grid(tmp_path / "outside.nc")
    outside = publish(tmp_path / "outside.nc").collection
    page = submit(curator, url("collection_change", outside.pk), watch="on")
    assert "not inside the data folders" in errors(page)["watch"]
