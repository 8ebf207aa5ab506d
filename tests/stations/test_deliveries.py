"""Deliveries: which wins, withdrawing one, reading one again, and deleting old values."""

import io
import os
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from unittest.mock import Mock, call

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection
from django.test.utils import CaptureQueriesContext

from catalog.jobs.running import sweep
from catalog.models import Collection, Delivery, Feed, Observation, ReplacedValue, Series
from catalog.models.jobs import now
from catalog.observations.sql import OBSERVATIONS, select
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.table import Table
from catalog.publishing import refresh, unpublish
from catalog.publishing.deliveries import create_empty, deliver, last_options, read_again, withdraw
from ogcapi.errors import SourceError
from ogcapi.site.management.commands import worker
from tests import postgresql
from tests.servers import ogcapi
from tests.stations.reading import served, stored

HEAD = "id,lon,lat,time,t\n"
ROOT = "/collections/obs"
WORLD = f"{ROOT}/cube?bbox=-180,-90,180,90"


def rows(**days):
    return HEAD + "".join(f"A,5,52,2021-03-{day[1:]:0>2},{t}\n" for day, t in days.items())


def by_day():
    return {int(time[8:10]): value for (_, _, time), value in stored().items()}


def command(*words):
    call_command("ogcapi", *map(str, words), stdout=(output := io.StringIO()))
    return output.getvalue()


def push(instance, path, text):
    path.write_text(text)
    return deliver(instance, Table(path, TableOptions(), {})).delivery


@pytest.mark.parametrize("seed", range(2))
def test_any_history_serves_what_its_deliveries_say(load, client, seed):
    """The expected answer is, for each row, the highest in rank of the deliveries that are left."""
    chance, history, files = random.Random(seed), {}, {}
    names, ranks = {}, {}

    def rank(number):
        """A row that the file's last version had too keeps its rank. --fixed stores no position."""
        table, fixed, _ = history[number]
        versions = [
            n for n in history if n < number and names[n] == names[number] and history[n][2]
        ]
        for key, row in table.items():
            last = max((n for n in versions if key in history[n][0]), default=None)
            same = last and history[last][0][key][fixed:] == row[fixed:]
            ranks[number, key] = ranks[last, key] if same else number

    for _ in range(14):
        live = [key for key, (*_, kept) in history.items() if kept]
        current = [key for key, *_ in files.values()]
        action = chance.random()
        if action < 0.3 and live:
            withdraw(Delivery.objects.get(pk=(key := chance.choice(live))))
            history[key][2] = False
        elif action < 0.4 and current:
            read_again(Delivery.objects.get(pk=(key := chance.choice(current))))
            history[key][2] = True
            rank(key)
        else:
            name, fixed = chance.choice([("a.csv", False), ("b.csv", False), ("c.csv", True)])
            table = dict(list(files[name][1].items())[:4]) if name in files else {}
            for _ in range(3):
                key = chance.choice("AB"), chance.randint(1, 4)
                table[key] = chance.choice([5, 5, 6, -7]), chance.randint(1, 2)
            lines = (f"{id},{x},52,2021-03-0{day},{t}\n" for (id, day), (x, t) in table.items())
            options = {"fixed": True} if fixed else {}
            (delivery,) = load(HEAD + "".join(lines), name, **options).deliveries
            history[delivery.pk], files[name] = [table, fixed, True], (delivery.pk, table)
            names[delivery.pk] = name
            rank(delivery.pk)
        kept = {number: told[:2] for number, told in history.items() if told[2]}
        candidates = [(ranks[n, key], n, key) for n, (table, _) in kept.items() for key in table]
        expected = {}
        for since, number, key in sorted(candidates):
            x, t = kept[number][0][key]
            for table, fixed in (told for n, told in kept.items() if n >= since):
                last = {id: x for (id, _), (x, _) in table.items()} if fixed else {}
                x = last.get(key[0], x)
            expected[key] = x, t
        listed = [(id, f"2021-03-0{d}T00:00", *at) for (id, d), at in sorted(expected.items())]
        columns = "location", "datetime", "longitude", "t"
        assert (served(client, WORLD, *columns) or []) == listed
        boxed = served(client, f"{ROOT}/cube?bbox=5.5,50,7,55", *columns)
        assert (boxed or []) == [row for row in listed if row[2] == 6]
        features = client.get(f"{ROOT}/locations").json()["features"]
        positions = {one["id"]: one["geometry"]["coordinates"][0] for one in features}
        assert positions == {id: x for id, _, x, _ in listed}
        assert sum(Series.objects.values_list("count", flat=True)) == len(listed)
        if listed:
            extent, lon = client.get(ROOT).json()["extent"], [row[2] for row in listed]
            assert extent["spatial"]["bbox"] == [[min(lon), 52, max(lon), 52]]
            assert extent["temporal"]["values"] == sorted({f"{row[1]}:00Z" for row in listed})


def test_a_folder_never_undoes_a_later_correction(publish, tmp_path):
    (folder := tmp_path / "d").mkdir()
    (folder / "1.csv").write_text(rows(d1=1, d2=2))
    (tmp_path / "fix.csv").write_text(rows(d2=20))
    publish(folder)
    publish(tmp_path / "fix.csv", identifier="d")
    (folder / "2.csv").write_text(rows(d3=3))
    assert [delivery.name for delivery in refresh("d").deliveries] == ["2.csv"]
    os.utime(folder / "1.csv", (2e9, 2e9))
    assert not publish(folder).changed
    refresh("d", force=True)
    assert by_day() == {1: 1, 2: 20, 3: 3}
    (tmp_path / "fix.csv").write_text(rows(d2=21.5))
    refresh("d")
    assert by_day()[2] == 21.5

    withdraw(Delivery.objects.get(name="2.csv"))
    (tmp_path / "fix.csv").unlink()
    (folder / "3.csv").write_text(rows(d4=4))
    refresh("d")
    assert by_day() == {1: 1, 2: 21.5, 4: 4}
    publish(folder / "2.csv", identifier="d")
    assert by_day()[3] == 3


def test_a_folders_files_come_by_age_and_their_gaps_erase_nothing(publish, tmp_path):
    for age, name, text in (3, "a", rows(d1=3, d2="")), (1, "b", rows(d1=1, d2=1)):
        (path := tmp_path / f"{name}.csv").write_text(text)
        os.utime(path, (age, age))
    publish(tmp_path / "*.csv", identifier="obs")
    assert by_day() == {1: 3, 2: 1}


def test_a_growing_file_is_stored_once(load):
    for size in 1, 2, 3:
        (last,) = load(rows(**{f"d{day}": day for day in range(1, size + 1)})).deliveries
    assert (last.added, last.corrected, last.unchanged) == (1, 0, 2)
    assert not ReplacedValue.objects.exists()
    withdraw(last)
    assert by_day() == {1: 1, 2: 2}


@pytest.mark.portable
def test_a_growing_file_leaves_a_later_correction_in_place(load):
    load(rows(d1=1, d2=2, d3=3))
    (fix,) = load(rows(d1=10, d2=20), "fix.csv").deliveries
    (grown,) = (report := load(rows(d1=1, d2=2, d3=3, d4=4))).deliveries
    assert by_day() == {1: 10, 2: 20, 3: 3, 4: 4}
    assert (grown.added, grown.corrected, grown.unchanged) == (1, 0, 3)
    assert "Later deliveries replace 2 values of obs.csv." in report.remarks
    assert ReplacedValue.objects.count() == 2
    # It is caught half written, and then the logger mends a row itself.
    load(rows(d3=3))
    (last,) = load(rows(d1=1, d2=2.5, d3=3, d4=4, d5=5)).deliveries
    expected = {1: 10, 2: 2.5, 3: 3, 4: 4, 5: 5}
    assert by_day() == expected
    read_again(last)
    assert by_day() == expected
    withdraw(fix)
    assert by_day() == expected | {1: 1}
    read_again(fix)
    assert by_day() == expected


@pytest.mark.portable
def test_a_grown_file_in_another_time_zone_leaves_a_correction_in_place(load):
    table = HEAD + "A,5,52,2021-03-02 00:30,1\n"
    load(table)
    load(HEAD + "A,5,52,2021-03-01T23:30Z,10\n", "fix.csv")
    (grown,) = load(table + "A,5,52,2021-03-05 00:30,4\n").deliveries
    read_again(grown, {"timezone": "Europe/Oslo"})
    assert by_day() == {1: 10, 4: 4}


@pytest.mark.portable
def test_a_growing_file_leaves_a_corrected_flag_and_position(load, api):
    load(rows(d1=1))
    load("id,lon,lat,time,t,t_qc\nA,6,52,2021-03-01,10,3\n", "fix.csv", fixed=True)
    load(rows(d1=1) + "A,6,52,2021-03-02,2\n")
    assert served(api, WORLD, "longitude", "t", "t_qc") == [(6, 10, 3), (6, 2, None)]
    load(HEAD + "A,7,52,2021-03-03,3\n", "moved.csv", fixed=True)
    load(rows(d1=1) + "A,6,52,2021-03-02,2\nA,7,52,2021-03-04,4\n")
    assert served(api, WORLD, "longitude", "t") == [(7, 10), (7, 2), (7, 3), (7, 4)]
    assert api.get(ROOT).json()["extent"]["spatial"]["bbox"] == [[7, 52, 7, 52]]


def as_the_first_release_left_it(paths):
    """Make all that is stored one delivery, as the migration does."""
    first, *others = Delivery.objects.order_by("pk")
    ReplacedValue.objects.all().delete()
    Observation.objects.update(delivery=first, since=None)
    Delivery.objects.filter(pk__in=[other.pk for other in others]).delete()
    Feed.objects.exclude(paths=[str(paths)]).delete()
    Delivery.objects.update(
        name="Earlier imports", path="", stamp="several", feed=Feed.objects.get(), received=now()
    )


@pytest.mark.portable
@pytest.mark.parametrize("corrected", ["before", "after"])
def test_files_from_before_an_upgrade_undo_no_correction(publish, tmp_path, corrected):
    (folder := tmp_path / "d").mkdir()
    (folder / "1.csv").write_text(rows(d1=1, d2=2))
    (fix := tmp_path / "fix.csv").write_text(rows(d2=20))
    publish(folder)
    if corrected == "after":
        as_the_first_release_left_it(folder)
    publish(fix, identifier="d")
    if corrected == "before":
        as_the_first_release_left_it(fix)
    (folder / "2.csv").write_text(rows(d1=1.5, d3=3))
    os.utime(folder / "2.csv", (4e9, 4e9))
    report = refresh("d") if corrected == "after" else publish(folder, identifier="d")
    assert by_day() == {1: 1.5, 2: 20, 3: 3}
    assert "stays in place of 1 value" in " ".join(report.warnings)
    withdraw(Delivery.objects.get(name="1.csv"))
    publish(folder / "1.csv", identifier="d")
    assert by_day() == {1: 1, 2: 2, 3: 3}


def test_the_worker_deletes_old_values_while_no_job_comes(load, monkeypatch):
    load(rows(d1=1))
    Collection.objects.update(retain="P30D")
    # The first sweep fails, the second works, and the third wait ends the loop.
    waits = Mock(side_effect=[None, None, SystemExit])
    monkeypatch.setattr(worker, "time", Mock(sleep=waits))
    monkeypatch.setattr(worker, "close_old_connections", Mock(side_effect=[DatabaseError, None]))
    with pytest.raises(SystemExit):
        worker._keep_sweeping()
    assert waits.call_args_list == [call(60)] * 3
    assert by_day() == {}


def test_the_command_lists_reads_again_and_withdraws(load):
    (first,) = load(rows(d2=2, d3=-99)).deliveries
    (fix,) = load(rows(d2=20), "fix.csv").deliveries
    assert command("deliveries", "obs").splitlines()[1].split()[3:7] == ["-", "0", "1", "0"]
    command("deliveries", "obs", "--read-again", first.pk, "--missing=-99")
    assert by_day() == {2: 20}
    assert not refresh("obs").changed
    command("deliveries", "obs", "--withdraw", fix.pk)
    assert by_day() == {2: 2}
    assert "fix.csv (withdrawn " in command("deliveries", "obs")
    assert last_options(first.instance) == {"missing": ["-99"]}
    with pytest.raises(CommandError, match="withdrawn already"):
        command("deliveries", "obs", "--withdraw", fix.pk)
    load(rows(d2=2, d3=3, d4=4))
    with pytest.raises(CommandError, match="has changed since"):
        command("deliveries", "obs", "--read-again", first.pk)


def test_the_publisher_hears_what_is_read_differently(load, tmp_path):
    table = "id,lon,lat,time,t,cost\nA,5,52,2021-03-0{} 12:00,1,9\n"
    load(table.format(1), timezone="Europe/Oslo", columns={"cost": "ignore"})
    (path := tmp_path / "next.csv").write_text(table.format(2))
    output = command("publish", path, "--id", "obs")
    assert "with --timezone Europe/Oslo, and this one is not" in output
    assert 'the role of "cost" is measurement, but in obs.csv it was ignore' in output
    assert "the time zone is UTC, but in obs.csv it was Europe/Oslo" in output
    assert not load(table.format(3), "third.csv").warnings


def test_words_keep_their_codes_and_a_stale_flag_goes(load, client):
    def flags():
        names = client.get(ROOT).json()["parameter_names"]["t_qc"]["observedProperty"]
        labels = {int(category["id"]): category["label"] for category in names["categories"]}
        return labels, [labels.get(code) for (code,) in served(client, WORLD, "t_qc")]

    head = "id,lon,lat,time,t,t_qc\n"
    load(head + "A,5,52,2021-03-01,1,good\nA,5,52,2021-03-02,2,odd\n")
    before = flags()[0]
    load(head + "A,5,52,2021-03-03,3,bad\nA,5,52,2021-03-04,4,good\n", "2.csv")
    (fix,) = load(rows(d1=1, d2=20), "fix.csv").deliveries
    assert flags()[1] == ["good", None, "bad", "good"]
    assert before.items() < flags()[0].items()
    withdraw(fix)
    assert flags()[1] == ["good", "odd", "bad", "good"]


def test_an_upload_stays_while_a_delivery_needs_it(
    publish, home, django_capture_on_commit_callbacks
):
    paths = [home / "uploads" / (letter * 32) / "obs.csv" for letter in "ab"]
    with django_capture_on_commit_callbacks(execute=True):
        for day, path in enumerate(paths, 1):
            path.parent.mkdir(parents=True)
            path.write_text(rows(**{f"d{day}": day}))
            publish(path, identifier="obs")
    assert all(path.exists() for path in paths)
    with django_capture_on_commit_callbacks(execute=True):
        unpublish("obs")
    assert not any(path.exists() for path in paths)


def test_a_push_costs_the_same_few_queries_whatever_its_size(db, client, tmp_path):
    instance, counts = create_empty("obs").latest, []
    assert served(client, WORLD) is None
    for day, size in (1, 50), (2, 1), (3, 50):
        text = HEAD + "".join(f"s{n},{n},0,2021-03-0{day},1\n" for n in range(size))
        with CaptureQueriesContext(connection) as queries:
            assert push(instance, tmp_path / "push.csv", text).added == size
        counts.append(len(queries))
    # Thirty store the values, and four announce them.
    assert counts[1] == counts[2] <= 30 + 4
    again = push(instance, tmp_path / "push.csv", text)
    assert (again.added, again.corrected, again.unchanged) == (0, 0, 50)
    with pytest.raises(SourceError, match="line 3"):
        push(instance, tmp_path / "push.csv", HEAD + "s1,1,0,2021-03-09,1\ns1,1,0,never,1\n")
    assert Observation.objects.count() == 101


def work_of(function):
    """Return the steps that SQLite takes for a call, or the observations that PostgreSQL reads."""
    if connection.vendor == "sqlite":
        ticks = []
        connection.connection.set_progress_handler(partial(ticks.append, 1), 10)
        function()
        connection.connection.set_progress_handler(None, 0)
        return len(ticks)
    read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = %s"
    before = select(read, [OBSERVATIONS])[0][0]
    function()
    return select(read, [OBSERVATIONS])[0][0] - before


@pytest.mark.parametrize("drift", [0, 0.01], ids=["fixed", "moving"])
def test_a_push_does_not_read_what_is_stored(db, tmp_path, drift):
    instance, steps = create_empty("obs").latest, []

    def table(hours):
        lines = (
            f"s{n},{n + h * drift},0,{1609459200 + h * 3600},1\n" for n in (1, 2) for h in hours
        )
        return HEAD + "".join(lines)

    for first, last in (0, 100), (101, 2_500):
        push(instance, tmp_path / "push.csv", table(range(first, last)))
        steps.append(work_of(partial(push, instance, tmp_path / "push.csv", table([last]))))
    assert steps[1] <= 1.2 * steps[0]


def test_old_values_go_in_steps_and_the_extent_follows(publish, client, tmp_path, monkeypatch):
    def day(ago):
        return f"{datetime.now(UTC) - timedelta(days=ago):%F}T00:00"

    lines = [f"ship,{ago},0,{day(ago)}Z,{ago}\n" for ago in (50, 45, 40, 35, 20, 10)]
    (path := tmp_path / "obs.csv").write_text(HEAD + f"gone,0,9,{day(40)}Z,1\n" + "".join(lines))
    publish(path)
    monkeypatch.setattr("catalog.observations.removing.STEP", 2)
    with CaptureQueriesContext(connection) as queries:
        assert "allows: 5." in command("publish", path, "--retain", "P30D")
    assert sum("DELETE FROM ogcapi_catalog_observation" in q["sql"] for q in queries) > 1
    extent = client.get(ROOT).json()["extent"]
    assert extent["spatial"]["bbox"] == [[10, 0, 20, 0]]
    assert extent["temporal"]["interval"] == [[f"{day(20)}:00Z", f"{day(10)}:00Z"]]
    assert "allows: 5 values." in " ".join(refresh("obs", force=True).remarks)
    Collection.objects.update(retain="P15D")
    sweep()
    assert served(client, WORLD, "location", "t") == [("ship", 10)]
    with pytest.raises(SourceError, match="--retain takes a duration"):
        publish(path, retain="30 days")


PUSHES = """
from pathlib import Path
from catalog.models import Instance
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.table import Table
from catalog.publishing.deliveries import deliver
for day in range(10, 20):
    path = Path({folder!r}, "{n}.csv")
    path.write_text(f"id,lon,lat,time,t\\nshared,1,1,2021-0{n}-{{day}},1\\nown{n},2,2,2021-01-{{day}},1\\n")
    deliver(Instance.objects.get(), Table(path, TableOptions(), {{}}))
"""
TOTALS = """
from catalog.models import Extent, Observation, Series
counts = sum(Series.objects.values_list("count", flat=True))
print("found", Observation.objects.count(), counts, Extent.objects.first().axes["t"]["count"])
"""


@pytest.mark.slow
@pytest.mark.parametrize("database", ["SQLite", "PostgreSQL"])
def test_deliveries_at_the_same_time_lose_nothing(tmp_path, database):
    with postgresql.variables(database) as variables:

        def shell(script):
            return ogcapi(tmp_path, "shell", "-c", script, **variables).stdout

        ogcapi(tmp_path, "migrate", **variables)
        shell("from catalog.publishing.deliveries import create_empty; create_empty('obs')")
        with ThreadPoolExecutor() as pool:
            list(pool.map(shell, (PUSHES.format(folder=str(tmp_path), n=n) for n in (1, 2, 3))))
        assert "found 60 60 30" in shell(TOTALS)
