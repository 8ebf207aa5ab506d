import re
import subprocess
import sys
from importlib.metadata import version
from io import StringIO
from pathlib import Path

import netCDF4
import pytest
from django.core.management import CommandError, call_command, get_commands

from catalog.models import Collection
from ogcapi.site.demo.samples import iris
from tests import servers
from tests.files import write_grid
from tests.safety.data import write_table


@pytest.fixture
def run(db, home):
    """As a host project runs them."""

    def run(*words):
        call_command("ogcapi", *map(str, words), stdout=(output := StringIO()))
        return output.getvalue()

    return run


@pytest.fixture
def files(tmp_path):
    write_grid(tmp_path / "a.nc", level=[850, 500], file_attrs={"title": "Red\x1b[31m"})
    write_grid(tmp_path / "b.nc", level=[850, 500], time=[24, 30])
    return [tmp_path / "a.nc", tmp_path / "b.nc"]


@pytest.mark.portable
def test_publish_says_what_it_found_and_gives_a_url_that_works(run, api, files):
    output = run("publish", files[0])
    for fact in "Published a", "500 to 850 hPa", "2020-01-01T18:00:00Z (4)", "Temperature (K)":
        assert fact in output
    assert "\x1b" not in output
    url = re.search(r"Try +http://127.0.0.1:8000(\S+)", output)[1]
    assert api.client.get(url).json()["type"] == "Coverage"
    assert run("publish", files[0]).startswith("Unchanged")


def test_each_path_is_a_collection_unless_an_id_joins_them(run, files):
    run("publish", *files)
    run("publish", *files, "--id", "both", "--title", "Both", "--visibility", "draft")
    assert [c.identifier for c in Collection.objects.all()] == ["a", "b", "both"]
    both = Collection.objects.get(title="Both", visibility="draft")
    assert both.extent.axes["t"]["count"] == 6


def test_one_bad_path_publishes_nothing(run, files, tmp_path):
    with pytest.raises(CommandError, match=r"absent\.nc"):
        run("publish", *files, tmp_path / "absent.nc")
    assert not Collection.objects.exists()


def test_refresh_goes_on_past_a_missing_file(run, files):
    run("publish", *files)
    files[0].unlink()
    write_grid(files[1], name="salt")
    with pytest.raises(CommandError, match=r"^a: .*a\.nc"):
        run("refresh")
    assert Collection.objects.get(identifier="b").latest.parameter_names == ["salt"]


def test_refresh_passes_over_an_imported_table_that_was_deleted(run, api, tmp_path):
    run("publish", table := write_table(tmp_path / "obs.csv"))
    table.unlink()
    assert run("refresh") == "Unchanged: obs\n"
    assert api.json("/collections/obs/locations/a")["ranges"]["temp"]["values"] == [1.5, 1.5]
    with pytest.raises(CommandError, match=r"obs\.csv"):
        run("refresh", "--force")


def test_unpublish_names_what_it_cannot_find(run, files):
    run("publish", files[0])
    assert run("unpublish", "a") == "Unpublished a\n"
    with pytest.raises(CommandError, match="no collection 'a'"):
        run("unpublish", "a")


@pytest.mark.slow
def test_serve_in_an_empty_folder_answers_with_the_files_own_value(tmp_path):
    (folder := tmp_path / "empty").mkdir()
    path, port = iris("ostia_monthly.nc"), servers.free_port()
    with netCDF4.Dataset(path) as file:
        lon, lat = float(file["longitude"][400]) - 360, float(file["latitude"][3])
        expected = file["surface_temperature"][:, 3, 400].tolist()
    command = [Path(sys.executable).with_name("ogcapi"), "serve", path, "--port", port]
    options = {"cwd": folder, "env": servers.environment(None)}
    with servers.running(command, port, tmp_path / "log", **options) as server:
        url = f"{server.url}/collections/ostia_monthly/position?coords=POINT({lon} {lat})"
        values = servers.fetch(url).json()["ranges"]["surface_temperature"]["values"]
        assert servers.fetch(f"{server.url}/static/ogcapi/css/site.css").status == 200
        assert b"Disallow: /*dggs/*/zones" in servers.fetch(f"{server.url}/robots.txt").body
    assert values == pytest.approx(expected, abs=1e-4)
    assert f"Home     {folder / 'ogcapi-data'}" in server.log.read_text()
    assert "Public   ostia_monthly" in server.log.read_text()


@pytest.mark.slow
def test_the_demo_serves_its_samples_and_prints_a_password(tmp_path):
    with servers.serving(tmp_path, command="demo") as server:
        listed = servers.fetch(f"{server.url}/collections").json()["collections"]
        assert {"sst", "ocean", "climate"} <= {collection["id"] for collection in listed}
        examples = re.findall(r"Try +(\S+)", server.log.read_text())
        assert len(examples) >= len(listed)
        assert {servers.fetch(url).status for url in examples} == {200}
    password = re.search(r"with the password (\S+)", server.log.read_text())[1]
    check = f"print(User.objects.get(username='demo').check_password('{password}'))"
    assert servers.ogcapi(tmp_path, "shell", "-v0", "-c", check).stdout == "True\n"


@pytest.mark.slow
def test_a_failure_is_one_sentence_and_a_failing_exit(tmp_path):
    (tmp_path / "notes.nc").write_bytes(bytes(range(256)))
    done = servers.ogcapi(tmp_path / "home", "publish", tmp_path / "notes.nc", check=False)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1 and "notes.nc" in done.stderr


@pytest.mark.slow
def test_starting_imports_no_heavy_library(tmp_path):
    command = [sys.executable, "-X", "importtime", *servers.MANAGE[1:], "check"]
    done = subprocess.run(
        command, env=servers.environment(tmp_path), capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "numpy" in imported
    heavy = {"xarray", "eccodes", "dggal", "rasterio", "pyarrow", "pandas", "scipy", "zarr"}
    assert not imported & (heavy | {"dask", "django.contrib.gis"})


@pytest.mark.slow
def test_the_command_tells_its_own_commands_and_version(tmp_path):
    listed = re.findall(r"^  (\w+) +\w", servers.ogcapi(tmp_path / "home").stdout, re.MULTILINE)
    assert set(listed) == {name for name, app in get_commands().items() if app == "ogcapi.site"}
    assert version("django-ogcapi") in servers.ogcapi(tmp_path / "home", "--version").stdout
    assert not (tmp_path / "home").exists()
