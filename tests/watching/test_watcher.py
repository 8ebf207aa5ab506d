"""What the watcher does at each turn."""

import logging
import os
import shutil

import pytest
from django.db import OperationalError

from catalog.models import Collection, Delivery, Instance
from catalog.publishing import watching
from catalog.storage.locks import file_lock
from ogcapi.errors import SourceError
from tests.watching.files import run_id, series, step_of, table, write_run


def complaints(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize("pattern", ["", "*.grib2"])
def test_an_empty_folder_becomes_a_service(pattern, folder, publish, check, api, caplog):
    wind = ["wind=speed(u10,v10)"]
    publish(folder / pattern, identifier="model", watch=True, steps=3, keep=2, derive=wind)
    check()
    assert api.json("/collections")["collections"] == []
    for run in 0, 6, 12:
        write_run(folder, run)
        check()
        assert series(api) == [100 * run + step for step in (0, 6, 12)]
    write_run(folder, 18, [0])
    check()
    assert series(api, name="wind")[0] == pytest.approx(1200 * 2**0.5)
    assert [str(i) for i in Instance.objects.all()] == [run_id(run) for run in (18, 12, 6)]
    assert len(list(folder.iterdir())) == 10 and not complaints(caplog)


def test_a_path_that_is_not_there_is_taken_for_a_mistake(tmp_path, publish):
    for path in "nowhere", "nowhere/*.nc":
        with pytest.raises(SourceError):
            publish(tmp_path / path, watch=True)


def test_it_can_be_turned_off(folder, publish, check, api):
    write_run(folder, 0, [0, 6])
    publish(folder, watch=True)
    assert publish(folder).collection.watch
    assert publish(folder, watch=False).changed
    write_run(folder, 0, [12])
    check()
    assert series(api) == [0, 6]


def test_a_single_file_is_taken_once_it_has_settled(folder, publish, check, configure):
    (path := folder / "run.grib2").write_bytes(step_of(0, 0))
    publish(path, watch=True)
    check()
    configure(SETTLE_SECONDS=2)
    for steps in [0, 6], [0, 6, 12]:
        path.write_bytes(b"".join(step_of(0, step) for step in steps))
        check()
        assert Instance.objects.get().step_count == 1
    assert "still being written" in Collection.objects.get().waiting[str(path)]
    check()
    assert Instance.objects.get().step_count == 3 and not Collection.objects.get().waiting


def test_tables_arrive_and_one_that_never_rests_is_read(folder, publish, check, configure):
    publish(folder, watch=True)
    check()
    configure(SETTLE_SECONDS=2)
    (folder / "whole.csv").write_text(table(0, station="b"))
    delivered = []
    for hours in range(1, 6):
        (folder / "logger.csv").write_text(table(*range(hours)))
        check(25)
        delivered.append(Delivery.objects.count())
    assert delivered == [0, 1, 1, 2, 2]
    check()
    assert Delivery.objects.order_by("pk").last().added == 1


def test_a_folder_vanishes_and_returns(folder, publish, check, api, caplog):
    write_run(folder, 0)
    publish(folder, watch=True)
    folder.rename(away := folder.with_name("away"))
    for _ in range(3):
        check(100)
    folder.mkdir()
    check(100)
    assert len(complaints(caplog)) == 2 and Instance.objects.count() == 1
    write_run(away, 6)
    away.replace(folder)
    check()
    assert series(api) == [600, 606, 612] and not Collection.objects.get().waiting


def test_a_damaged_file_is_logged_once(folder, publish, check, caplog):
    write_run(folder, 0, [0])
    publish(folder, watch=True)
    os.truncate(write_run(folder, 0, [6])[0], 50)
    for step in 12, 18:
        write_run(folder, 0, [step])
        check(100)
    (complaint,) = complaints(caplog)
    assert "0000_006.grib2" in complaint


@pytest.mark.parametrize("error", [OperationalError("gone"), ZeroDivisionError()])
def test_it_survives_any_error(error, folder, publish, check, api, caplog, monkeypatch):
    def fail(*args, **kwargs):
        raise error

    publish(folder, watch=True)
    write_run(folder, 0)
    with monkeypatch.context() as patch:
        patch.setattr(watching, "refresh_as_seen", fail)
        patch.setattr(watching.connections, "close_all", lambda: None)
        for _ in range(3):
            check(100)
    check(100)
    assert len(complaints(caplog)) == 1 and series(api) == [0, 6, 12]


def test_it_leaves_a_collection_to_the_worker_that_is_at_it(folder, publish, check):
    collection = publish(folder, watch=True).collection
    write_run(folder, 0)
    with file_lock(f"refresh-{collection.pk}"):
        check()
    assert not Instance.objects.exists()
    check()
    assert Instance.objects.exists()


def test_an_idle_look_reads_nothing(folder, publish, check, reads, django_assert_num_queries):
    write_run(folder, 0)
    publish(folder, watch=True)
    check()
    reads.clear()
    with django_assert_num_queries(3):
        check(1000)
    assert not reads


def test_a_curators_watch_keeps_inside_the_data_roots(folder, tmp_path, publish, check, configure):
    configure(DATA_ROOTS=[str(folder)])
    write_run(folder / "in", 0)
    write_run(tmp_path / "secret", 6)
    publish(folder / "in")
    Collection.objects.update(watch=True, watch_guarded=True)
    shutil.rmtree(folder / "in")
    (folder / "in").symlink_to(tmp_path / "secret")
    check()
    assert str(Instance.objects.get()) == run_id(0)
    assert "not inside" in Collection.objects.get().waiting[str(folder / "in")]
