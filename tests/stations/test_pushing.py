"""Pushing observations over HTTP and from Python, and the tokens that allow it."""

import csv
import gzip
import io
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import openpyxl
import pytest
from django.contrib.auth import get_user_model
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse

from catalog.models import Collection, Delivery, Observation, Token
from catalog.publishing import create, push, refresh, unpublish
from ogcapi.errors import Error
from tests import postgresql
from tests.files import write_grid
from tests.servers import fetch, ogcapi, serving

TABLE = (
    "station,lon,lat,time,temp,rain\nA,1,50,2024-01-01T00:00Z,1.5,0\nB,2,51,2024-01-01T00:00Z,2.5,3"
)
NOON = "2024-01-01T12:00:00Z"


def command(*words):
    call_command("ogcapi", *words, stdout=(output := io.StringIO()))
    return output.getvalue()


@pytest.fixture
def user(db, home):
    model = get_user_model()
    return model._default_manager.create(**{model.USERNAME_FIELD: "logger@example.org"})


@pytest.fixture
def send(api, user):
    """Posts to a collection, with a token that may write it."""

    def post(body, query=None, to="obs", kind="text/csv", status=200):
        secret = command("token", user.get_username(), "--name", "Mast", "--write", to).strip()
        if isinstance(body, dict):
            body, kind = json.dumps(body), "application/geo+json"
        body = body.encode() if isinstance(body, str) else body
        headers = {"authorization": f"Bearer {secret}", "content_type": kind}
        response = api.request(
            "POST", f"/collections/{to}/observations", query, body=body, **headers
        )
        assert response.status_code == status, response.content
        return response.json()

    return post


@pytest.fixture
def obs(db, home):
    return create("obs")


def served(api, name="temp"):
    """Each value of a parameter, with its longitude, by station and time."""
    text = api.get("/collections/obs/locations/*", {"f": "csv"}).getvalue().decode()
    rows = csv.DictReader(io.StringIO(text))
    return {
        (row["location"], row["datetime"][11:16]): (float(row["longitude"]), float(cell))
        for row in rows
        if (cell := next(row[key] for key in row if key.split(" ")[0] == name))
    }


def point(lon, lat, /, **properties):
    geometry = {"type": "Point", "coordinates": [lon, lat]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def features(*members):
    return {"type": "FeatureCollection", "features": list(members)}


def counts(report):
    return report["added"], report["corrected"], report["unchanged"]


@pytest.mark.portable
def test_a_push_is_stored_and_can_be_repeated_and_corrected(api, obs, send, user):
    first = send(TABLE)
    assert counts(first) == (4, 0, 0)
    assert counts(send(TABLE)) == (0, 0, 4)
    assert counts(send("station,time,temp\nB,2024-01-01T00:00Z,9\nB,2024-01-01T01:00Z,8")) == (
        1,
        1,
        0,
    )
    assert served(api) == {("A", "00:00"): (1, 1.5), ("B", "00:00"): (2, 9), ("B", "01:00"): (2, 8)}
    delivery = Delivery.objects.get(pk=first["delivery"])
    assert (delivery.name, delivery.user) == ("Push by Mast", user)


def test_only_a_token_with_the_right_may_push(api, obs, user, admin_user):
    create("other"), create("hidden", visibility="draft")
    name = user.get_username()
    reader, writer = command("token", name), command("token", name, "--write", "obs")
    staff = command("token", admin_user.get_username())
    logger = command("token", name, "--write", "hidden")

    def post(identifier, secret=""):
        headers = {"authorization": f"Bearer {secret.strip()}"} if secret else {}
        path = f"/collections/{identifier}/observations"
        return api.post(path, TABLE.encode(), content_type="text/csv", **headers)

    assert [post(name).status_code for name in ("obs", "hidden", "nothing")] == [401] * 3
    assert post("obs")["WWW-Authenticate"] == "Bearer"
    assert [post("obs", secret).status_code for secret in (reader, staff, logger)] == [403] * 3
    assert post("other", writer).status_code == 403
    assert post("hidden", writer).status_code == 404
    assert post("hidden", writer).content == post("nix", writer).content.replace(b"nix", b"hidden")
    api.client.force_login(admin_user)
    assert post("obs").status_code == 401
    assert not Delivery.objects.exists()
    api.client.logout()
    assert post("obs", writer).status_code == post("hidden", logger).status_code == 200
    assert api.get("/collections/hidden", authorization=f"Bearer {logger}").status_code == 404
    unpublish("obs"), create("obs")
    assert post("obs", writer).status_code == 403


@pytest.mark.parametrize(
    ("body", "told"),
    [
        (
            TABLE + "\nC,3,52,2024-01-01T00:00Z,warm,1",
            'line 4, column "temp": "warm" is not a number.',
        ),
        (TABLE + "\nC,3,95,2024-01-01T00:00Z,1,1", 'line 4, column "lat"'),
        (TABLE + "\nC,3,52,2024-01-01T00:00Z,1", 'line 4, column "rain"'),
        ("station,time,temp\nZ,2024-01-01,1", "?column=HEADER=longitude"),
        ("\n", "is empty"),
        (b"\x1f\x8b broken", "is damaged"),
        (
            features(point(1, 5, time=NOON, t=1), point(1, 5, time="soon", t=2)),
            'feature 2, column "time"',
        ),
        (features(point(1, 95, time=NOON, t=1)), 'feature 1, column "latitude"'),
        (features(point(1, 5, time=NOON, t=[1])), 'feature 1, column "t"'),
        (features(point(1, 5, t=1) | {"geometry": {"type": "Polygon"}}), "not a Point"),
        (features(7), "feature 1: it is not a Feature"),
        (features(point(1, 5, t=1)) | {"crs": {"properties": {"name": "EPSG:27700"}}}, "?crs"),
        ({"type": "Point"}, "not a GeoJSON Feature"),
    ],
)
def test_a_bad_body_is_named_and_nothing_is_stored(obs, send, body, told):
    assert told in send(body, status=400)["detail"]
    assert not (Delivery.objects.exists() or Observation.objects.exists() or obs.locations.exists())


def test_the_size_and_type_of_a_body_are_checked(obs, send, configure):
    assert "text/csv or application/geo+json" in send(TABLE, kind="text/xml", status=415)["detail"]
    assert "EPSG" in send(TABLE, {"crs": "+init=/etc/x"}, status=400)["detail"]
    send(TABLE, {"timezone": "../Mars"}, status=400)
    configure(MAX_BODY_BYTES=len(TABLE))
    send(TABLE + "\n", status=413)
    send(gzip.compress(b"\n" * 2000), status=413)
    configure(MAX_VALUES=3)
    send(TABLE, status=413)
    assert not Delivery.objects.exists()
    configure(MAX_VALUES=4)
    send(TABLE)


def test_any_table_that_publish_reads_can_be_pushed(api, obs, send):
    book = openpyxl.Workbook()
    for row in ["station", "time", "temp"], ["Tromsø", "2024-01-01 03:00", 4.5]:
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    german = "Station;Länge;Breite;Zeit;temp\nTromsø;19,5;69,5;2024-01-01 01:00;-1,5\n"
    send(german.encode("latin-1"), kind="text/csv; charset=iso-8859-1")
    send(gzip.compress("station,time,parameter,value\nTromsø,2024-01-01T02:00Z,temp,3\n".encode()))
    send(workbook.getvalue())
    expected = {"01:00": -1.5, "02:00": 3, "03:00": 4.5}
    assert served(api) == {("Tromsø", time): (19.5, value) for time, value in expected.items()}


def test_a_features_properties_are_a_row_and_one_that_is_absent_is_no_gap(api, obs, send):
    both = {"time": NOON, "temp": 1.234, "rain": 2}
    assert counts(
        send(features(point(1, 50, station="A", **both), point(2, 51, station=7, **both)))
    ) == (4, 0, 0)
    send(
        features(
            point(1, 50, station="A", time=NOON, rain=5),
            point(2, 51, station=7, time=NOON, temp=None),
        )
    )
    send(point(3, 52, time=NOON, temp=1e-7, lon=99) | {"id": "C"})
    send(
        {
            "type": "Feature",
            "geometry": None,
            "properties": {"station": "C", "time": NOON, "rain": 0},
        }
    )
    assert served(api) == {("A", "12:00"): (1, 1.234), ("C", "12:00"): (3, 1e-7)}
    assert served(api, "rain") == {
        ("A", "12:00"): (1, 5),
        ("7", "12:00"): (2, 2),
        ("C", "12:00"): (3, 0),
    }


def test_a_ship_is_served_where_each_push_found_it(api, obs, send):
    send(point(1, 50, ship="Ada", time="2024-01-01T00:00Z", temp=1))
    send(point(4, 50, ship="Ada", time="2024-01-01T01:00Z", temp=2))
    assert served(api) == {("Ada", "00:00"): (1, 1), ("Ada", "01:00"): (4, 2)}


def test_pushes_start_from_the_last_deliverys_options(api, publish, send, tmp_path):
    (path := tmp_path / "a.csv").write_text("wer;e;n;time;temp;x9\nA;1;50;2024-01-01 01:00;1;7\n")
    columns = {"wer": "station", "e": "longitude", "n": "latitude", "x9": "ignore"}
    options = {"columns": columns, "timezone": "Europe/Oslo", "missing": ["-99"], "separator": ";"}
    publish(path, identifier="obs", options=options | {"skip_bad_rows": True})
    send("wer,time,temp\nA,2024-01-01 02:00,2\nA,2024-01-01 03:00,-99\n")
    send(point(1, 50, wer="A", time="2024-01-01 04:00", temp=4, x9=7))
    send("wer,time,temp\nA,2024-01-01 07:00,7\nA,never,1\n", status=400)
    report = send("wer,time,temp\nA,2024-01-01 05:00,5\n", {"timezone": "UTC"})
    assert "Europe/Oslo" in report["warnings"][0]
    push("obs", "wer,time,temp\nA,2024-01-01 06:00,6\n")
    expected = {"00:00": 1, "01:00": 2, "03:00": 4, "05:00": 5, "06:00": 6}
    assert served(api) == {("A", time): (1, value) for time, value in expected.items()}
    assert list(api.json("/collections/obs")["parameter_names"]) == ["temp"]


def test_the_last_position_of_at_never_moves_or_feeds_another_station(api, publish, send, tmp_path):
    for name in "a", "b":
        (tmp_path / f"{name}.csv").write_text("time,temp\n2024-01-01T00:00Z,1\n")
    publish(tmp_path / "a.csv", identifier="obs", options={"at": "1,50"})
    send("time,temp\n2024-01-01T01:00Z,2\n")
    publish(tmp_path / "b.csv", identifier="obs", options={"at": "2,50"})
    send("time,temp\n2024-01-01T02:00Z,9\n", status=400)
    send("station,time,temp\na,2024-01-01T02:00Z,3\n")
    send("station,lon,lat,time,temp\nc,3,50,2024-01-01T00:00Z,4\n")
    send("time,temp\n2024-01-01T00:00Z,5\n", {"at": "4,50"})
    assert served(api) == {
        **{("a", f"0{hour}:00"): (1, hour + 1) for hour in range(3)},
        **{("b", "00:00"): (2, 1), ("c", "00:00"): (3, 4), ("4_50", "00:00"): (4, 5)},
    }


def test_a_table_of_stations_places_pushes_even_after_it_has_gone(api, publish, send, tmp_path):
    (sites := tmp_path / "sites.csv").write_text("station,lon,lat\nA,1,50\nB,2,50\n")
    (path := tmp_path / "a.csv").write_text("station,time,temp\nA,2024-01-01T00:00Z,1\n")
    publish(path, identifier="obs", options={"stations": sites})
    send("station,time,temp\nB,2024-01-01T00:00Z,2\n")
    sites.unlink()
    send("station,time,temp\nB,2024-01-01T01:00Z,3\n")
    assert served(api) == {("A", "00:00"): (1, 1), ("B", "00:00"): (2, 2), ("B", "01:00"): (2, 3)}


def test_the_function_pushes_and_refuses_as_the_route_does(api, obs, publish, tmp_path):
    report = push("obs", TABLE)
    assert (report.added, report.delivery) == (4, Delivery.objects.get().pk)
    assert push("obs", point(1, 50, station="A", time="2024-01-01", temp=7.0)).corrected == 1
    write_grid(tmp_path / "grid.nc")
    publish(tmp_path / "grid.nc")
    for identifier, data in ("nix", TABLE), ("grid", TABLE), ("obs", tmp_path), ("obs", "a,b\n1,x"):
        with pytest.raises(Error):
            push(identifier, data)
    with pytest.raises(Error, match="is taken"):
        create("grid")
    assert served(api) == {("A", "00:00"): (1, 7), ("B", "00:00"): (2, 2.5)}


@pytest.mark.portable
def test_the_token_command_prints_only_the_secret(obs, user):
    name = user.get_username()
    output = command("token", name, "--write", "obs", "--expires", "2999-01-31")
    assert re.fullmatch(r"ogcapi_[\w-]{43}\n", output)
    token = Token.objects.get()
    assert (list(token.writable.all()), token.expires.year, token.expired) == ([obs], 2999, False)
    for words in (
        ["nobody"],
        [name, "--write=nix"],
        [name, "--expires=x"],
        [name, "--expires=2001-01-01"],
    ):
        with pytest.raises(CommandError):
            command("token", *words)
    assert Token.objects.count() == 1


def test_every_route_and_command_behaves_on_an_empty_collection(api, db, home, tmp_path):
    command("create", "obs", "--title", "Masts", "--retain", "P100Y")
    described = api.json("/collections/obs")
    assert (described["title"], described["parameter_names"]) == ("Masts", {})
    assert api.json("/collections/obs/locations")["features"] == []
    line = "LINESTRING(0 50,1 51)"
    queries = {
        "position": {"coords": "POINT(1 50)"},
        "radius": {"coords": "POINT(1 50)", "within": 5, "within-units": "km"},
        "area": {"coords": "POLYGON((0 0,1 0,1 1,0 0))"},
        "cube": {"bbox": "0,0,9,60"},
        "trajectory": {"coords": line},
        "corridor": {"coords": line, "corridor-width": 5, "width-units": "km"},
    }
    names = {"collectionId": "obs", "instanceId": "latest", "dggrsId": "H3"}
    names |= {"zoneId": "8001fffffffffff", "tileMatrixSetId": "WebMercatorQuad"}
    for template, methods in api.json("/api")["paths"].items():
        if (
            "get" in methods
            and not methods["get"].get("deprecated")
            and "instances/" not in template
        ):
            path = re.sub(r"\{(\w+)\}", lambda match: names.get(match[1], "0"), template)
            query = queries.get(path.rpartition("/")[2], {})
            for accept in "*/*", "text/html":
                status = api.get(path, query, accept=accept).status_code
                allowed = (200, 204) if query else (200, 204, 400, 404, 406)
                assert status in allowed, (path, status)
            assert not query or api.get(path, query).status_code == 204
    assert not refresh("obs", force=True).changed
    assert "no deliveries" in command("deliveries", "obs")
    assert "obs" in command("refresh")
    (tmp_path / "a.csv").write_text(TABLE + "\n")
    command("publish", str(tmp_path / "a.csv"), "--id", "obs")
    assert len(served(api)) == 2


def test_the_admin_makes_an_empty_collection_and_a_token_for_it(api, admin_client, user):
    def page(name, *args):
        return reverse(f"admin:ogcapi_catalog_{name}", args=args)

    assert page("collection_create") in admin_client.get(page("collection_changelist")).text
    form = {"identifier": "obs", "visibility": "private", "retain": "soon"}
    assert "Give a duration" in admin_client.post(page("collection_create"), form).text
    made = admin_client.post(page("collection_create"), form | {"retain": "P99Y"}, follow=True)
    collection = Collection.objects.get(visibility="private", retain="P99Y")
    assert made.redirect_chain == [(page("collection_change", collection.pk), 302)]
    assert "already exists" in admin_client.post(page("collection_create"), form).text
    for url in page("instance_change", collection.latest_id), page("instance_changelist"):
        assert admin_client.get(url).status_code == 200
    shown = admin_client.post(page("token_add"), {"name": "Mast", "writable": collection.pk})
    assert "/collections/obs/observations" in shown.text
    headers = {"content_type": "text/csv", "authorization": f"Bearer {shown.context['secret']}"}
    assert api.post("/collections/obs/observations", TABLE.encode(), **headers).status_code == 200

    # Whoever may only issue tokens can neither give the right to write nor make a collection.
    user.is_staff = True
    user.save()
    user.user_permissions.set(user.user_permissions.model.objects.filter(codename="add_token"))
    (issuer := Client()).force_login(user)
    issuer.post(page("token_add"), {"name": "Mine", "writable": collection.pk})
    assert not Token.objects.get(name="Mine").writable.exists()
    assert issuer.post(page("collection_create"), form).status_code == 403


@pytest.mark.slow
@pytest.mark.parametrize("database", ["SQLite", "PostgreSQL"])
def test_pushes_from_several_clients_at_once_lose_nothing(tmp_path, database):
    script = (
        "from django.contrib.auth.models import User; from django.core.management import "
        "call_command as c; c('migrate', verbosity=0); User.objects.create(username='u'); "
        "c('create', 'obs'); c('token', 'u', '--write', 'obs')"
    )
    with postgresql.variables(database) as variables:
        secret = ogcapi(tmp_path, "shell", "-c", script, **variables).stdout.split()[-1]
        headers = {"Authorization": f"Bearer {secret}", "Content-Type": "text/csv"}
        with serving(tmp_path, "--task-workers", "0", workers=2, **variables) as server:
            url = f"{server.url}/collections/obs"

            def send(number):
                """Each push has a new parameter or station, and a station that all share."""
                time = f"2024-01-01T{number:02}:00Z"
                rows = [f"station,lon,lat,time,temp,p{number % 3}", f"all,0,50,{time},{number},1"]
                rows.append(f"S{number % 6},{number % 6},51,{time},{number},1")
                # Every other body comes in chunks, with no length.
                body = "\n".join(rows).encode()
                return fetch(f"{url}/observations", iter([body]) if number % 2 else body, **headers)

            with ThreadPoolExecutor(6) as pool:
                answers = list(pool.map(send, [*range(18), *range(6)]))
            assert [answer.status for answer in answers] == [200] * 24, server.log.read_text()
            assert sum(answer.json()["added"] for answer in answers) == 18 * 4
            assert sum(answer.json()["unchanged"] for answer in answers) == 6 * 4

            # A sender that breaks off in the middle of a number leaves nothing behind.
            with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as connection:
                lines = ["POST /collections/obs/observations HTTP/1.1", "Host: localhost"]
                lines += [f"{k}: {v}" for k, v in (headers | {"Content-Length": 99}).items()]
                connection.sendall(
                    "\r\n".join([*lines, "", "station,time,temp\nall,2025-01-01,1"]).encode()
                )
                connection.shutdown(socket.SHUT_WR)
                assert b" 400 " in connection.recv(100)

            text = fetch(f"{url}/locations/*?f=csv&parameter-name=temp").body.decode()
            rows = csv.DictReader(io.StringIO(text))
            found = [(r["location"], int(r["datetime"][11:13]), float(r["temp"])) for r in rows]
            expected = [(name, n, n) for n in range(18) for name in ("all", f"S{n % 6}")]
            assert sorted(found) == sorted(expected)
            assert sorted(fetch(url).json()["parameter_names"]) == ["p0", "p1", "p2", "temp"]
