from pathlib import Path

import pytest
from django.db import IntegrityError, transaction

from catalog.models import Collection, Extent, Instance, Link, Location, Parameter, Service
from catalog.publishing import refresh, stale, unpublish
from ogcapi.errors import NotFound, SourceError
from tests.files import coordinates, numbered, write_grid, write_netcdf

pytestmark = pytest.mark.portable


@pytest.fixture
def path(tmp_path):
    write_grid(tmp_path / "Sea Level.v2.nc", file_attrs={"title": "First", "summary": "One."})
    return tmp_path / "Sea Level.v2.nc"


def rewrite(path, **grid):
    write_grid(path.with_suffix(".new"), **grid)
    path.with_suffix(".new").replace(path)


def catalogue():
    return [list(model.objects.values()) for model in (Collection, Instance, Extent, Parameter)]


def write_run(path, hour):
    """A forecast whose values are its reference hour."""
    attrs = {"units": "hours since 2020-01-01", "standard_name": "forecast_reference_time"}
    variables = coordinates(lon=[0, 1], lat=[0, 1], time=[hour, hour + 3]) | {
        "run": ((), float(hour), attrs),
        "t": ("time lat lon", numbered(2, 2, 2) * 0 + hour, {"coordinates": "run"}),
    }
    return write_netcdf(path, variables)


def test_publishing_again_changes_nothing(publish, path):
    report = publish(path)
    assert (report.collection.identifier, report.created) == ("sea-level-v2", True)
    before = catalogue()
    assert not publish(path).changed
    assert not refresh("sea-level-v2").changed
    assert catalogue() == before


def test_a_dry_run_reports_and_stores_nothing(publish, path):
    report = publish(path, dry_run=True)
    assert [row.name for row in report.parameters] == ["temp"]
    assert not any(catalogue())


def test_a_derived_id_cannot_take_anothers(publish, path, tmp_path):
    publish(path)
    (tmp_path / "other").mkdir()
    write_grid(twin := tmp_path / "other" / path.name, name="salt")
    with pytest.raises(SourceError, match="--id"):
        publish(twin)
    report = publish(twin, identifier="sea-level-v2")
    assert [row.name for row in report.parameters] == ["salt"]


@pytest.mark.parametrize(
    "options",
    [
        {"identifier": "a/b"},
        {"identifier": ".."},
        {"instance": "latest"},
        {"keep": 0},
        {"options": {"tme_axis": "t"}},
        {"options": {"variables": {"temp"}}},
    ],
)
def test_a_bad_name_is_refused(publish, path, options):
    with pytest.raises(SourceError):
        publish(path, **options)
    assert not any(catalogue())


def test_a_failed_update_leaves_the_collection_as_it_was(publish, path):
    publish(path)
    before = catalogue()
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(SourceError, match=r"Sea Level\.v2\.nc"):
        refresh("sea-level-v2")
    assert "damaged" in Collection.objects.get().waiting[str(path)]
    Collection.objects.update(waiting={})
    assert catalogue() == before


def test_edits_survive_while_the_rest_follows_the_file(publish, path):
    collection = publish(path).collection
    Collection.objects.update(title="Mine")
    Parameter.objects.update(label="Mine too")
    for version in "23":
        about = {"title": f"Title {version}", "summary": f"Text {version}"}
        rewrite(path, time=[24, 48], attrs={"units": version, "long_name": "x"}, file_attrs=about)
        assert stale(Instance.objects.get())
        refresh(collection.identifier)
    collection, parameter = Collection.objects.get(), Parameter.objects.get()
    assert (collection.title, collection.description) == ("Mine", "Text 3")
    assert (parameter.label, parameter.unit) == ("Mine too", "3")
    assert collection.extent.interval == ["2020-01-02T00:00:00Z", "2020-01-03T00:00:00Z"]
    assert not stale(Instance.objects.get())


def test_an_edit_waits_for_a_parameter_that_is_gone_for_a_while(publish, path):
    publish(path)
    Parameter.objects.update(hidden=True)
    for name in "salt", "temp":
        rewrite(path, name=name)
        publish(path)
    assert list(Parameter.objects.values_list("name", "hidden")) == [("temp", True)]


def test_instances_are_ordered_by_reference_time_and_old_ones_drop_out(publish, tmp_path):
    for hour in 12, 0, 18, 6:
        run = write_run(tmp_path / f"{hour}.nc", hour)
        publish(run, identifier="forecast", instance=f"h{hour}", keep=3)
    collection = Collection.objects.get()
    assert [str(instance) for instance in collection.instances.all()] == ["h18", "h12", "h6"]
    assert str(collection.latest) == "h18"
    assert collection.extent.interval == ["2020-01-01T06:00:00Z", "2020-01-01T21:00:00Z"]
    assert (tmp_path / "0.nc").exists()


def test_instances_without_reference_times_keep_their_first_order(publish, tmp_path):
    for number, name in enumerate("bab"):
        rewrite(tmp_path / f"{name}.nc", values=float(number))
        publish(tmp_path / f"{name}.nc", identifier="versions", instance=name)
    assert [str(instance) for instance in Instance.objects.all()] == ["a", "b"]


def test_the_only_instance_is_named_when_a_second_comes(publish, tmp_path):
    publish(write_run(tmp_path / "a.nc", 0), identifier="forecast")
    publish(write_run(tmp_path / "b.nc", 6), identifier="forecast", instance="later")
    assert [str(instance) for instance in Instance.objects.all()] == [
        "later",
        "2020-01-01T00:00:00Z",
    ]
    assert not refresh("forecast").changed


def test_a_run_has_one_id_whether_it_comes_alone_or_in_a_folder(publish, tmp_path):
    (folder := tmp_path / "runs").mkdir()
    for hour in 0, 3:
        write_run(folder / f"{hour}.nc", hour)
    publish(folder)
    for hour in 3, 6:
        publish(write_run(tmp_path / f"{hour}.nc", hour), identifier="runs")
    ids = [str(instance) for instance in Instance.objects.all()]
    assert ids == [f"2020-01-01T0{hour}:00:00Z" for hour in (6, 3, 0)]


def test_unpublishing_leaves_the_files(publish, tmp_path):
    for hour in 0, 6:
        publish(write_run(tmp_path / f"{hour}.nc", hour), identifier="forecast", instance=str(hour))
    unpublish("forecast", instance="latest")
    assert str(Collection.objects.get().latest) == "0"
    with pytest.raises(NotFound):
        unpublish("forecast", instance="6")
    unpublish("forecast")
    assert not any(catalogue())
    assert len(list(tmp_path.glob("*.nc"))) == 2


def test_a_home_folder_can_move(publish, api, home, configure, tmp_path):
    home.mkdir(exist_ok=True)
    write_grid(home / "grid.nc", values=5.0)
    publish(home / "grid.nc")
    configure(HOME=home.rename(tmp_path / "moved"))
    answer = api.json("/collections/grid/position?coords=POINT(0 0)")
    assert answer["ranges"]["temp"]["values"] == [5] * 4


@pytest.mark.parametrize(
    "change",
    [
        lambda c: Collection.objects.create(identifier=c.identifier),
        lambda c: Collection.objects.update(identifier=""),
        lambda c: Collection.objects.update(visibility="secret"),
        lambda c: Collection.objects.update(keep=0),
        lambda c: Instance.objects.create(collection=c),
        lambda c: Instance.objects.update(identifier="latest"),
        lambda c: Extent.objects.update(north=91),
        lambda c: Extent.objects.update(start=2, end=1),
        lambda c: Extent.objects.update(collection=None),
        lambda c: Parameter.objects.create(collection=c, name="temp"),
        lambda c: Location.objects.create(
            collection=c, geometry={"type": "Point", "coordinates": [0, 0]}
        ),
        lambda c: Link.objects.create(href="https://example.org"),
        lambda c: Service.objects.create(pk=2),
    ],
)
def test_the_database_refuses_nonsense(publish, path, change):
    collection = publish(path).collection
    with pytest.raises(IntegrityError), transaction.atomic():
        change(collection)


@pytest.mark.parametrize("kind", [str, Path])
@pytest.mark.parametrize("folder", ["data", "home/data"])
def test_a_file_among_the_options_is_found_as_a_path_is(
    publish, tmp_path, monkeypatch, kind, folder
):
    (tmp_path / folder).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / folder)
    Path("sites.csv").write_text("station,lon,lat\na,5,45\n")
    Path("rain.csv").write_text("station,time,rain\na,2020-01-01,3\n")
    options = {"stations": kind("sites.csv"), "missing": ("none",)}
    assert publish("rain.csv", options=options).collection.locations.get().west == 5
    assert not publish("rain.csv", options=options).changed
    monkeypatch.chdir(tmp_path)
    assert not refresh("rain").changed
