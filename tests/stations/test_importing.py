"""Publishing again, several files, instances, removal and backups."""

import io
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from django.contrib.admin.utils import NestedObjects
from django.core.management import call_command
from django.db.models.signals import post_init

from catalog.models import Collection, Location, Observation, Series
from catalog.publishing import refresh, unpublish
from ogcapi.errors import SourceError
from tests.stations.reading import places, served, stored

HEAD = "id,name,lon,lat,time,t (K),p\n"
FIRST = HEAD + "A,Old,5,52,2021-03-02,1,10\nA,Old,5,52,2021-03-03,2,20\nB,Bee,6,53,2021-03-02,3,\n"


def by_day():
    return {f"{id} {name} {time[8:10]}": value for (id, name, time), value in stored().items()}


def test_publishing_again_adds_and_corrects(load):
    load(FIRST)
    again = "A,New,5.5,52,2021-03-03,2.5,\nB,,6,53,2021-03-02,3,\nC,Sea,7,54,2021-03-04,4,40\n"
    report = load(HEAD + again)
    assert by_day() == {
        **{"A t 02": 1, "A p 02": 10, "A t 03": 2.5},
        **{"B t 02": 3, "C t 04": 4, "C p 04": 40},
    }
    assert places() == {"A": ("New", 5.5, 52), "B": ("Bee", 6, 53), "C": ("Sea", 7, 54)}
    assert "Read 4 values at 3 stations: 2 added, 2 corrected." in report.remarks
    assert report.collection.extent.bounds == (5, 52, 7, 54)
    assert report.collection.extent.axes["t"]["count"] == 3
    assert Location.objects.get(identifier="B").parameter_names == ["t"]


def test_in_one_file_the_last_value_wins_and_a_gap_erases_nothing(load):
    load(HEAD + "A,,5,52,2021-03-02,1,\nA,,5,52,2021-03-02,,10\nA,,5,52,2021-03-02,2,\n")
    assert by_day() == {"A t 02": 2, "A p 02": 10}
    assert Observation.objects.count() == 2


def test_a_failed_import_leaves_what_was_there(load, monkeypatch):
    load(FIRST)
    before = stored(), places()
    monkeypatch.setattr("catalog.observations.tables.sheets.Sheet.chunk_rows", 1)
    with pytest.raises(SourceError, match="line 4"):
        load(HEAD + "A,New,5,52,2021-03-02,9,9\nD,,5,52,2021-03-02,9,9\nD,,5,52,never,9,9\n")
    assert (stored(), places()) == before
    load(HEAD + "D,,5,52,2021-03-02,9,9\n")
    assert by_day()["D t 02"] == 9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "id,lon,lat,time,t (°C)\nA,5,52,2021-03-09,1\n",
            "has t in °C, but the collection has it in K",
        ),
        ("id,lon,lat,t\nA,5,52,1\n", "has no times"),
    ],
)
def test_values_that_mean_something_else_are_not_mixed_in(load, content, message):
    load(FIRST)
    with pytest.raises(SourceError, match=message):
        load(content, "other.csv")


def test_a_later_file_needs_no_coordinates(load):
    load(FIRST)
    load("id,time,t\nB,2021-03-09,5\n", "later.csv")
    assert (by_day()["B t 09"], places()["B"]) == (5, ("Bee", 6, 53))
    with pytest.raises(SourceError, match='"Z" is not a station'):
        load("id,time,t\nZ,2021-03-09,5\n", "later.csv")


def test_other_options_for_the_same_file_start_afresh(publish, tmp_path):
    (path := tmp_path / "obs.csv").write_text(FIRST)
    publish(path)
    report = publish(path, options={"timezone": "+01:00", "columns": {"p": "ignore"}})
    assert by_day() == {"A t 01": 1, "A t 02": 2, "B t 01": 3}
    assert [row.name for row in report.parameters] == ["t"]


def test_other_options_never_drop_what_only_an_earlier_file_held(load):
    load(FIRST)
    report = load(HEAD + "A,,5,52,2021-03-20,7,\n", missing=["x"])
    assert by_day()["A t 02"] == 1
    assert "with other options, stay" in report.warnings[0]


def test_a_curators_label_survives(load):
    load(FIRST)
    Location.objects.filter(identifier="A").update(label="Mine")
    load(FIRST.replace("Old", "New").replace("Bee", "Wasp"))
    assert [label for label, *_ in places().values()] == ["Mine", "Wasp"]


def test_a_folder_is_joined_and_refreshed(publish, tmp_path):
    (folder := tmp_path / "network").mkdir()
    (folder / "README.txt").write_text("About these files")
    (folder / "sites.csv").write_text("id,lon,lat\nA,5,52\n")
    (folder / "1.csv").write_text("id,time,t\nA,2021-03-01,1\n")
    (folder / "2.tsv").write_text("time\tid\tp\n2021-03-02\tA\t2\n")
    publish(folder, options={"stations": str(folder / "sites.csv")})
    assert not refresh("network").changed
    (folder / "3.csv").write_text("id,time,t\nA,2021-03-03,3\n")
    assert refresh("network").changed
    assert by_day() == {"A t 01": 1, "A p 02": 2, "A t 03": 3}


def test_each_instance_has_its_own_values_and_stations(load, client):
    load(FIRST, instance="raw")
    load(HEAD + "A,Old,5,52,2021-03-02,1.5,\n", "checked.csv", instance="checked")
    cube = "cube?bbox=0,50,10,55&datetime=2021-03-02"
    assert served(client, f"/collections/obs/{cube}", "location", "t") == [("A", 1.5)]
    assert served(client, f"/collections/obs/instances/raw/{cube}", "t") == [(1,), (3,)]
    unpublish("obs", instance="raw")
    assert by_day() == {"A t 02": 1.5}
    assert [(row.identifier, row.end.day) for row in Location.objects.all()] == [("A", 2)]


def test_removal_loads_no_observation(load):
    collection = load(FIRST).collection
    loaded = []

    def note(instance, **kwargs):
        loaded.append(instance)

    post_init.connect(note, Observation)
    try:
        NestedObjects("default").collect([collection])
        unpublish("obs")
    finally:
        post_init.disconnect(note, Observation)
    assert not (loaded or Observation.objects.exists() or Series.objects.exists())


@pytest.mark.parametrize("format", ["json", "xml"])
def test_dumpdata_and_loaddata(load, client, tmp_path, format):
    load(
        "id,lon,lat,time,depth,t\nA,5,52,2021-03-02,1.5,1\nA,5,52,2021-03-02,,2\nA,5,52,1900-01-01,0,"
    )
    paths = ["/collections/obs/locations/A", "/collections/obs/locations"]
    before = [client.get(path).json().get("features") or client.get(path).json() for path in paths]
    call_command("dumpdata", "ogcapi_catalog", format=format, output=tmp_path / f"dump.{format}")
    Collection.objects.all().delete()
    call_command("loaddata", tmp_path / f"dump.{format}", verbosity=0)
    assert [client.get(p).json().get("features") or client.get(p).json() for p in paths] == before


@pytest.mark.portable
def test_the_command(db, home, tmp_path):
    (path := tmp_path / "obs.csv").write_text("wo,ost,nord,wann,t\nA,5,52,01.02.2021,1\nB,,,,\n")
    roles = ["wo=station", "ost=longitude", "latitude=nord"]
    words = [path, *(f"--column={role}" for role in roles), "--date-order=dmy", "--skip-bad-rows"]
    call_command("ogcapi", "publish", *words, "--dry-run", stdout=(output := io.StringIO()))
    assert "1 bad row was skipped" in output.getvalue()
    assert not Observation.objects.exists()
    call_command("ogcapi", "publish", *words, stdout=output)
    assert stored() == {("A", "t", "2021-02-01T00:00"): 1}


def test_a_table_from_a_url(publish, tmp_path):
    (tmp_path / "obs.csv").write_text(FIRST)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            publish(f"http://127.0.0.1:{server.server_port}/obs.csv")
        finally:
            server.shutdown()
    assert by_day()["A p 03"] == 20
