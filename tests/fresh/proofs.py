"""Run by `.ci/hosts`, which installs the package and names that Python in HOST_PYTHON."""

import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin

import pytest
import xarray

from tests.files import write_grid
from tests.jobs.conftest import eventually
from tests.servers import environment, fetch, free_port, running

PYTHON = Path(os.environ["HOST_PYTHON"])
DOCS = (Path(__file__).parents[2] / "docs/plugging-in.md").read_text()
SETTINGS, URLS, TASKS = (
    re.search(rf"```python\n(# {name}\n.*?)```", DOCS, re.DOTALL)[1]
    for name in ("settings.py", "urls.py", "settings.py, for background work")
)
SPY = """
import sys
from django.http import JsonResponse
urlpatterns += [path("modules", lambda request: JsonResponse(list(sys.modules), safe=False))]
"""
ENV = {name: value for name, value in environment(None).items() if name != "PYTHONPATH"}
POSITION = "position?coords=POINT(30 30)&datetime=2020-01-01T06:00Z"


def python(folder, *words, check=True):
    command = [PYTHON, *map(str, words)]
    done = subprocess.run(command, cwd=folder, env=ENV, capture_output=True, text=True)
    assert not (check and done.returncode), done.stderr
    return done


def append(path, text):
    path.write_text(f"{path.read_text()}\n{text}")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("host")
    python(folder, "-m", "django", "startproject", "mysite", ".")
    append(folder / "mysite/settings.py", SETTINGS)
    append(folder / "mysite/urls.py", URLS + SPY)
    python(folder, "manage.py", "migrate")
    assert write_grid(folder / "grid.nc")[1, 1, 1] == 73
    with xarray.open_dataset(folder / "grid.nc") as data:
        data.to_zarr(folder / "store.zarr", zarr_format=2)
    (folder / "table.csv").write_text("station,lon,lat,time,temp\n01,30,30,2020-01-01T06:00Z,73\n")
    python(folder, "manage.py", "ogcapi", "publish", "grid.nc", "store.zarr", "table.csv")
    return folder


@contextmanager
def serving(project, further=""):
    """The landing page's URL, with further settings."""
    name, port = f"settings_{free_port()}", free_port()
    (project / f"{name}.py").write_text(f"from mysite.settings import *\n{further}")
    manage = [PYTHON, "manage.py"]
    if "TASKS" in further:
        python(project, "manage.py", "migrate", "--settings", name)
    command = [*manage, "runserver", "--noreload", f"127.0.0.1:{port}", "--settings", name]
    with running(command, port, project / f"{name}.log", cwd=project, env=ENV) as server:
        yield f"{server.url}/ogc", name


def test_it_is_the_installed_package_without_extras(project):
    code = (
        "import ogcapi, importlib.util as u; print(ogcapi.__file__);"
        "assert not any(map(u.find_spec, 'dask pyarrow rasterio eccodes botocore xarray'.split()))"
    )
    assert Path(python(project, "-c", code).stdout).is_relative_to(PYTHON.parents[1])
    assert "no issues" in python(project, "manage.py", "check").stdout
    python(project, "manage.py", "makemigrations", "--check", "--dry-run")
    python(project, "manage.py", "ogcapi", "optimize", "grid")
    (project / "a.tif").write_bytes(b"II*\0" + bytes(100))
    refused = python(project, "manage.py", "ogcapi", "publish", "a.tif", check=False)
    assert "django-ogcapi[geotiff]" in refused.stderr and "Traceback" not in refused.stderr


def check_page(url):
    page = fetch(url, Accept="text/html")
    files = re.findall(
        r'<(?:link|script)[^>]* (?:href|src)="([^"]+\.(?:css|js))"', page.body.decode()
    )
    assert page.status == 200 and files, url
    assert {name: fetch(urljoin(url, name)).status for name in files} == dict.fromkeys(files, 200)


def test_it_answers_queries_and_renders_pages(project):
    with serving(project) as (root, _):
        for name in "grid", "store", "table":
            answer = fetch(f"{root}/collections/{name}/{POSITION}").json()
            assert answer["ranges"]["temp"]["values"] == [73]
        query = f"{root}/collections/grid/{POSITION}&f=NetCDF"
        assert fetch(query, Prefer="respond-async").status == 200
        zones = fetch(f"{root}/collections/grid/dggs/ISEA3H/zones?zone-level=1").json()["zones"]
        assert fetch(f"{root}/collections/grid/dggs/ISEA3H/zones/{zones[0]}/data").status == 200
        for page in "", "api", "collections/grid", "collections/grid/dggs/ISEA3H":
            check_page(f"{root}/{page}")
        check_page(urljoin(root, "/admin/login/"))
        modules = fetch(urljoin(root, "/modules")).json()
        assert "catalog" in modules and "django.contrib.gis" not in modules


@pytest.mark.parametrize(("app", "mark"), [("edr", "position"), ("dggs", "dggrs")])
def test_an_app_that_is_left_out_is_not_advertised(app, mark, project):
    other = {"edr": "dggs", "dggs": "edr"}[app]
    with serving(project, f"INSTALLED_APPS.remove('{app}')") as (root, _):
        assert f"ogcapi-{other}-1" in fetch(f"{root}/conformance").body.decode()
        for path in "", "conformance", "api", "collections", "collections/grid":
            for f in "json", "html":
                answer = fetch(f"{root}/{path}?f={f}")
                found = re.findall(rf"ogcapi-{app}|/{app}\b|/{mark}\b", answer.body.decode())
                assert (answer.status, found) == (200, []), (path, f)
        assert fetch(f"{root}/collections/grid/{POSITION}").status == (404 if app == "edr" else 200)
        assert fetch(f"{root}/collections/grid/dggs").status == (404 if app == "dggs" else 200)
        assert app not in fetch(urljoin(root, "/modules")).json()


def test_background_work_needs_no_dask(project):
    with serving(project, TASKS) as (root, settings):
        query = f"{root}/collections/grid/{POSITION}&f=CSV"
        location = fetch(query, Prefer="respond-async").headers["Location"]
        assert fetch(location).status == 202
        python(project, "manage.py", "db_worker", "--batch", "--no-reload", "--settings", settings)
        assert fetch(location).body == fetch(query).body


def test_the_standalone_site_runs_from_the_package(project, tmp_path):
    port = free_port()
    command = [PYTHON.with_name("ogcapi"), "serve", "--port", port, project / "grid.nc"]
    with running(command, port, tmp_path / "log", cwd=tmp_path, env=ENV) as server:
        check_page(f"{server.url}/collections/grid")
        check_page(f"{server.url}/admin/login/")
        assert b"/static/ogcapi/" in fetch(f"{server.url}/nowhere").body
        query = f"{server.url}/collections/grid/{POSITION}&f=CSV"
        location = fetch(query, Prefer="respond-async").headers["Location"]
        eventually(lambda: fetch(location).status == 200)
