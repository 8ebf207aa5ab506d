"""A refresh serves what is ready, reports what is not, and leaves unchanged runs alone."""

import io
import os
import shutil
import time

import numpy as np
import pytest
from django.core.management import call_command

from catalog.models import Collection, Delivery, Instance
from catalog.publishing import refresh, stale
from catalog.sources import opening
from catalog.sources.folders import files
from catalog.sources.folders.reader import FolderReader
from ogcapi.errors import SourceError
from tests.files import write_grid
from tests.watching.files import run_id, series, step_of, table, write_run


def ids():
    return sorted(Instance.objects.values_list("identifier", flat=True))


def hourly(folder, *hours, **more):
    for hour in hours:
        write_grid(folder / f"{hour}.nc", time=[hour], values=np.float32(hour), **more)


def temps(api):
    answer = api.json("/collections/model/position", {"coords": "POINT(0 0)"})
    return answer["ranges"]["temp"]["values"]


@pytest.mark.parametrize("length", [0, 300], ids=["empty", "cut"])
def test_a_damaged_file_waits_until_it_is_mended(length, folder, publish, api):
    hourly(folder, 1)
    publish(folder)
    hourly(folder, 2, 3)
    os.truncate(folder / "2.nc", length)
    call_command("ogcapi", "refresh", stdout=(out := io.StringIO()))
    assert f"Waiting     {folder}/2.nc" in out.getvalue()
    assert temps(api) == [1, 3]
    again = refresh("model")
    assert not again.changed and list(again.waiting) == [str(folder / "2.nc")]
    hourly(folder, 2)
    assert not refresh("model").waiting and not Collection.objects.get().waiting
    assert temps(api) == [1, 2, 3]


def test_a_file_that_does_not_fit_waits(folder, publish, api):
    hourly(folder, 1)
    publish(folder)
    hourly(folder, 2, attrs={"units": "degC"})
    hourly(folder, 3)
    shutil.copy(folder / "1.nc", folder / "1.nc.Xy12z")
    shutil.copy(folder / "3.nc", folder / "3.nc.filepart")
    waiting = refresh("model").waiting
    assert sorted(waiting) == [str(folder / "1.nc.Xy12z"), str(folder / "2.nc")]
    assert "different units" in waiting[str(folder / "2.nc")]
    assert temps(api) == [1, 3]


def test_a_grib_file_that_is_cut_between_messages_waits(folder, publish, api):
    write_run(folder, 0, [0, 6])
    publish(folder)
    (cut := folder / "cut.grib2").write_bytes(step_of(0, 12, ["2t"]))
    assert "1 of the 3 fields" in refresh("model").waiting[str(cut)]
    assert series(api) == [0, 6]
    # It may really have fewer fields.
    os.utime(cut, (time.time() - 600,) * 2)
    assert not refresh("model").waiting
    assert series(api) == [0, 6, 12]


def test_a_step_0_with_fewer_fields_does_not_wait(folder, publish, api):
    write_run(folder, 0, [6, 12])
    publish(folder)
    write_run(folder, 0, [0], ["2t"])
    assert not refresh("model").waiting


def test_a_file_that_grows_during_a_refresh_waits(folder, publish, api, configure, monkeypatch):
    write_run(folder, 0, [0])
    publish(folder)
    configure(SETTLE_SECONDS=0.2)
    _, growing = write_run(folder, 0, [6, 12])
    sleep = time.sleep

    def write_meanwhile(seconds):
        sleep(seconds)
        growing.write_bytes(step_of(0, 12) + step_of(0, 18))

    monkeypatch.setattr(time, "sleep", write_meanwhile)
    assert refresh("model").waiting == {str(growing): f"{growing} is still being written."}
    assert series(api) == [0, 6]


def test_a_served_run_that_is_being_rewritten_keeps_its_instance(folder, publish, api):
    for run in 0, 6:
        (folder / f"{run}.grib2").write_bytes(step_of(run, 0) + step_of(run, 6))
    publish(folder)
    keys = set(Instance.objects.values_list("pk", flat=True))
    os.truncate(folder / "0.grib2", 100)
    write_run(folder, 12)
    assert list(refresh("model").waiting) == [str(folder / "0.grib2")]
    assert series(api) == [1200, 1206, 1212] and len(ids()) == 3
    (folder / "0.grib2").write_bytes(step_of(0, 0) + step_of(0, 6) + step_of(0, 12))
    assert not refresh("model").waiting
    assert series(api, 0) == [0, 6, 12] and keys < set(
        Instance.objects.values_list("pk", flat=True)
    )


def test_an_old_run_whose_folder_has_gone_fails_nothing(tmp_path, publish, api):
    for run in 0, 6:
        write_run(tmp_path / str(run), run, [0, 6])
        publish(tmp_path / str(run), identifier="model", instance=f"r{run}")
    shutil.rmtree(tmp_path / "0")
    write_run(tmp_path / "6", 6, [12])
    assert list(refresh("model").waiting) == [str(tmp_path / "0")]
    assert series(api) == [600, 606, 612]
    shutil.rmtree(tmp_path / "6")
    with pytest.raises(SourceError, match="No such file"):
        refresh("model")
    assert ids() == ["r0", "r6"]


def test_a_bad_table_waits_and_the_others_are_delivered(folder, publish):
    (folder / "a.csv").write_text(table(0))
    publish(folder)
    (folder / "b.csv").write_text(table(1) + "a,1,50,2020-01-")
    (folder / "c.csv").write_text(table(3))
    assert list(refresh("model").waiting) == [str(folder / "b.csv")]
    assert sorted(Delivery.objects.values_list("name", flat=True)) == ["a.csv", "c.csv"]
    assert list(refresh("model").waiting) == [str(folder / "b.csv")]
    (folder / "b.csv").write_text(table(1, 2))
    assert [delivery.added for delivery in refresh("model").deliveries] == [2]


@pytest.mark.parametrize("keep", [None, 2])
def test_a_new_run_has_no_other_opened_or_written(keep, folder, publish, monkeypatch):
    for run in range(0, 48, 6):
        write_run(folder, run, [0, 6], ["2t"])
    publish(folder, keep=keep)
    before = set(Instance.objects.values_list("pk", "updated"))
    opening.clear()
    built, seen = [], set()
    build, add = FolderReader.build, files.FolderFiles._add
    monkeypatch.setattr(FolderReader, "build", lambda *a: built.append(a[1]) or build(*a))
    monkeypatch.setattr(files.FolderFiles, "_add", lambda *a: seen.add(a[1]) or add(*a))
    write_run(folder, 48, [0, 6], ["2t"])
    assert refresh("model").changed
    assert [description["options"]["run"] for description in built] == [run_id(48)]
    assert len(seen) == 2 * 4
    assert len(set(Instance.objects.values_list("pk", "updated")) - before) == 1
    assert not refresh("model").changed and not any(map(stale, Instance.objects.all()))


def test_a_late_file_and_a_deleted_one_reach_old_runs(folder, publish, api):
    for run in range(0, 42, 6):
        paths = write_run(folder, run, [0, 6], ["2t"])
    publish(folder)
    write_run(folder, 0, [12], ["2t"])
    (folder / "0006_000.grib2").unlink()
    for path in paths:
        path.unlink()
    refresh("model")
    assert (series(api, 0), series(api, 6)) == ([0, 6, 12], [606])
    assert ids() == [run_id(run) for run in range(0, 36, 6)]


def test_a_file_with_no_time_reaches_every_run(folder, publish):
    for run in range(0, 36, 6):
        write_run(folder, run, [0, 6], ["2t"])
    publish(folder)
    write_grid(folder / "height.nc", time=None, name="height")
    refresh("model")
    assert all("height" in instance.parameter_names for instance in Instance.objects.all())
