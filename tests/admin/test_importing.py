import shutil
from datetime import timedelta

import numpy as np
import pytest
from django.contrib.admin.models import ADDITION, LogEntry
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from catalog.models import Collection, Import, Instance, Job, Observation
from catalog.publishing import unpublish
from tests.admin.forms import begin, errors, submit, text, upload, url
from tests.files import numbered, write_grid, write_netcdf
from tests.runs.forecasts import hour, write_run


@pytest.fixture
def file(tmp_path):
    write_grid(tmp_path / "Sea Air.nc", file_attrs={"title": "Sea <b>air</b>"})
    return tmp_path / "Sea Air.nc"


def uploads(home):
    return sorted(path.name for path in home.glob("uploads/*/*"))


def series_at(client, identifier, point, name):
    address = reverse("ogcapi:collection-detail", args=[identifier])
    answer = client.get(f"{address}/position", {"coords": f"POINT({point})"})
    return answer.json()["ranges"][name]["values"]


@pytest.mark.portable
def test_an_upload_is_previewed_and_then_published(curator, client, file, home):
    review = begin(curator, files=upload(file))
    for expected in ("Sea &lt;b&gt;air", "Temperature", "2020-01-01T18:00:00Z", "data-shapes"):
        assert expected in review.content.decode()
    assert str(home) not in text(review)
    assert not Collection.objects.exists()

    done = submit(curator, review, _publish="1", visibility="public")
    collection = Collection.objects.get()
    assert done.request["PATH_INFO"].endswith(f"/collection/{collection.pk}/change/")
    assert (collection.identifier, collection.edited("title")) == ("sea_air", False)
    # 30°N is the second row and 60°E the third column.
    assert series_at(client, "sea_air", "60 30", "temp") == numbered(4, 5, 12)[:, 1, 2].tolist()
    entry = LogEntry.objects.get()
    assert (entry.user, entry.action_flag) == (curator.user, ADDITION)
    assert not Import.objects.exists()


def test_a_new_collection_is_a_draft_that_only_staff_can_preview(curator, client, file):
    done = submit(curator, begin(curator, files=upload(file)), _publish="1")
    address = reverse("ogcapi:collection-detail", args=["sea_air"])
    assert "Preview draft" in text(done)
    assert curator.get(done.context["absolute_url"], follow=True).status_code == 200
    assert client.get(address).status_code == 404


def test_an_uploaded_zip_is_published(curator, client, file, home):
    archive = file.with_name("download.zip")
    shutil.make_archive(archive.with_suffix(""), "zip", file.parent, file.name)
    review = begin(curator, files=upload(archive))
    assert str(home) not in text(review)
    submit(curator, review, _publish="1", visibility="public")
    assert series_at(client, "download", "60 30", "temp") == numbered(4, 5, 12)[:, 1, 2].tolist()


def test_several_uploads_join_along_time(curator, tmp_path):
    write_grid(tmp_path / "a.nc", time=[0], values=1.0)
    write_grid(tmp_path / "b.nc", time=[6], values=2.0)
    review = begin(curator, files=[upload(tmp_path / name, "same.nc") for name in ("a.nc", "b.nc")])
    submit(curator, review, _publish="1")
    assert series_at(curator, "same", "0 0", "temp") == [1, 2]


@pytest.mark.parametrize("given", ["{root}/runs", "runs", "runs/*.nc", "runs/a.nc"])
def test_a_path_in_a_data_root_is_published_and_never_deleted(curator, root, given, committed):
    (root / "runs").mkdir()
    write_grid(root / "runs" / "a.nc")
    submit(curator, begin(curator, path=given.format(root=root)), _publish="1", identifier="runs")
    with committed():
        submit(curator, url("collection_delete", Collection.objects.get().pk))
    assert not Collection.objects.exists()
    assert (root / "runs" / "a.nc").exists()


def test_a_refusal_names_the_field_that_mends_it(curator, root):
    axes = {"p": ("p", [10.0, 20.0]), "q": ("q", [50.0, 51.0, 52.0])}
    write_netcdf(root / "odd.nc", axes | {"v": ("q p", numbered(3, 2))})
    review = begin(curator, path="odd.nc")
    assert "“X axis”" in review.context["problem"]
    assert 'name="_publish"' not in text(review)

    review = submit(curator, review, _read="1", x_axis="p", y_axis="q", crs="EPSG:4326")
    submit(curator, review, _publish="1")
    assert series_at(curator, "odd", "20 52", "v") == [5]


def test_corrections_are_previewed_before_they_are_published(curator, file):
    review = submit(curator, begin(curator, files=upload(file)), _publish="1", variables="temp")
    assert "Nothing is published yet" in text(review)
    submit(curator, review, _publish="1")
    assert Instance.objects.get().options == {"variables": "temp"}


def test_a_tables_columns_can_be_named(curator):
    table = b"wo;ost;nord;wann;regen\nA;8,5;47,4;03.02.2021;1,5\nB;7,5;46,9;03.02.2021;2\n"
    review = begin(curator, files=SimpleUploadedFile("rain.csv", table))
    assert review.context["problem"]
    assert [field.label for field, _ in review.context["form"].columns()][:2] == ["wo", "ost"]

    roles = {f"column_{n}": r for n, r in enumerate(["station", "longitude", "latitude", "time"])}
    review = submit(curator, review, _read="1", date_order="dmy", **roles)
    assert review.context["found"]["extent"]["bbox"] == [7.5, 46.9, 8.5, 47.4]
    assert not Observation.objects.exists()
    submit(curator, review, _publish="1")
    assert Collection.objects.get().extent.start.isoformat() == "2021-02-03T00:00:00+00:00"
    assert sorted(Observation.objects.values_list("value", flat=True)) == [1.5, 2]


def test_a_stations_file_can_be_uploaded_beside_the_values(curator, home, committed):
    values = SimpleUploadedFile("values.csv", b"station,time,rain\nA,2021-02-03,1.5\n")
    places = SimpleUploadedFile("places.csv", b"station,lon,lat\nA,8.5,47.4\n")
    review = submit(curator, begin(curator, files=values), _read="1", stations_upload=places)
    with committed():
        submit(curator, review, _publish="1")
    assert Collection.objects.get().locations.get().geometry["coordinates"] == [8.5, 47.4]
    assert uploads(home) == ["places.csv", "values.csv"]


def test_rows_are_added_to_the_stations_that_a_collection_has(curator, stations):
    more = SimpleUploadedFile("more.csv", b"station,time,rain\n008,2020-01-02T00:00Z,9\n")
    review = submit(curator, f"{url('import_add')}?collection={stations.pk}", files=more)
    assert Observation.objects.count() == 3
    submit(curator, review, _publish="1")
    assert sorted(Observation.objects.values_list("value", flat=True)) == [1.5, 2.5, 4, 9]


def test_a_taken_id_replaces_nothing(curator, grid, file):
    review = submit(curator, begin(curator, files=upload(file)), _publish="1", identifier="grid")
    assert "taken" in errors(review)["identifier"]
    assert Instance.objects.get().paths == grid.latest.paths


def test_an_upload_becomes_a_further_instance(curator, grid, file):
    review = submit(curator, f"{url('import_add')}?collection={grid.pk}", files=upload(file))
    assert "would replace" in errors(submit(curator, review, _publish="1"))["instance"]
    assert "newest" in errors(submit(curator, review, _publish="1", instance="latest"))["instance"]
    submit(curator, review, _publish="1", instance="second")
    grid.refresh_from_db()
    assert [instance.identifier for instance in grid.instances.all()] == ["second", "first"]
    assert grid.visibility == "public"


@pytest.mark.parametrize("leads", [(0, 6), (0,)], ids=["forecasts", "analyses"])
def test_a_second_run_is_added_beside_the_first(curator, publish, root, leads):
    model = publish(write_run(root / "first.nc", 0, leads)).collection
    second = upload(write_run(root / "second.nc", 6, leads))
    review = submit(curator, f"{url('import_add')}?collection={model.pk}", files=second)
    submit(curator, review, _publish="1")
    assert [instance.identifier for instance in model.instances.all()] == [hour(6), hour(0)]


def test_a_published_source_can_be_read_again_with_corrections(curator, publish, root):
    axes = {"lon": ("lon", [1.0, 2.0]), "lat": ("lat", [5.0, 6.0])}
    write_netcdf(root / "two.nc", axes | {name: ("lat lon", np.ones((2, 2))) for name in "ab"})
    old = publish(root / "two.nc").collection.latest
    review = curator.post(url("import_again", old.pk), follow=True)
    submit(curator, submit(curator, review, _read="1", variables="b"), _publish="1")
    assert Instance.objects.values_list("pk", "parameter_names").get() == (old.pk, ["b"])


def test_an_upload_goes_with_the_last_thing_that_reads_it(curator, publish, file, home, committed):
    with committed():
        submit(curator, begin(curator, files=upload(file)), _publish="1")
        publish(next(home.glob("uploads/*/*")), identifier="twin")
    with committed():
        unpublish("sea_air")
    assert uploads(home) == ["Sea_Air.nc"]
    with committed():
        unpublish("twin")
    assert list((home / "uploads").iterdir()) == []


def test_an_upload_goes_when_it_is_replaced(curator, file, home, committed):
    submit(curator, begin(curator, files=upload(file)), _publish="1")
    target = f"{url('import_add')}?collection={Collection.objects.get().pk}"
    with committed():
        review = submit(curator, target, files=upload(file, "new.nc"))
        submit(curator, review, _publish="1", replace="on")
    assert uploads(home) == ["new.nc"]


def test_discarded_and_forgotten_imports_leave_no_files(curator, file, home, committed):
    begin(curator, files=upload(file, "forgotten.nc"))
    Import.objects.update(created=timezone.now() - timedelta(days=8))
    with committed():
        begin(curator, files=upload(file, "new.nc"))
    assert uploads(home) == ["new.nc"]
    with committed():
        submit(curator, url("import_delete", Import.objects.get().pk))
    assert uploads(home) == []


@pytest.mark.parametrize("content", [b"\x89HDF\r\n\x1a\n broken", b"\0\1\2 nothing known"])
def test_a_bad_upload_is_explained_without_the_servers_paths(curator, home, content):
    review = begin(curator, files=SimpleUploadedFile("bad.nc", content))
    assert "bad.nc" in review.context["problem"]
    assert str(home) not in text(review) + text(
        curator.get(url("job_change", Job.objects.get().pk))
    )


def test_exactly_one_source_is_asked_for(curator, grid, file):
    assert "where the data is" in errors(begin(curator))["__all__"]
    assert "one way" in errors(begin(curator, files=upload(file), path="grid.nc"))["__all__"]


def test_remarks_name_fields_and_no_command_line_options(curator):
    review = begin(curator, files=SimpleUploadedFile("a.csv", b"site,date,t\nA,2021-03-02,1\n"))
    assert "with “Columns”, or give a table of stations with “Stations file”." in text(review)

    table = b"site,lon,lat,date,t,remark\nA,5,50,2021-03-02,1,dry\n"
    done = submit(curator, begin(curator, files=SimpleUploadedFile("a.csv", table)), _publish="1")
    (said,) = map(str, done.context["messages"])
    assert "“Columns” changes a role" in said and "“Time zone”" in said and "--" not in said


def test_the_task_backends_tracebacks_are_not_in_the_admin(admin_client):
    assert "django_tasks" not in admin_client.get(reverse("admin:index")).content.decode()
