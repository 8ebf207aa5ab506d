import subprocess
import sys

import pytest
from django.core import checks
from django.urls import include, path

from tests.servers import environment, ogcapi


def ids(**options):
    return [message.id for message in checks.run_checks(tags=["ogcapi"], **options)]


@pytest.mark.portable
def test_a_sound_project_has_no_message(home):
    assert ids(include_deployment_checks=True) == []


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"MAX_VALUE": 1}, "E006"),
        ({"MAX_VALUES": "100"}, "E007"),
        ({"MAX_VALUES": 0}, "E007"),
        ({"DATA_ROOTS": "/data"}, "E007"),
        ({"HOME": 3}, "E007"),
        ({"RATE": 60}, "E007"),
        ({"RATE": "60 a minute"}, "E008"),
        ({"BASE_URL": "example.org/ogc"}, "E008"),
        ({"CORS_ORIGINS": ["https://example.org/"]}, "E008"),
        ({"DATA_URLS": ["https://"]}, "E008"),
        ({"DASK_SCHEDULER": "scheduler"}, "E008"),
        ({"TILE_URL": "https://example.org/tiles"}, "E008"),
        ({"DATA_ROOTS": ["relative"]}, "W004"),
        ({"HOME": f"{__file__}/below-a-file"}, "W005"),
    ],
)
def test_a_wrong_option(values, expected, configure):
    configure(**values)
    assert ids() == [f"ogcapi.{expected}"]


def test_right_options(configure, tmp_path):
    configure(
        BASE_URL="https://example.org:8443/ogc/",
        CORS_ORIGINS=["http://localhost:3000"],
        DATA_ROOTS=[tmp_path],
        DATA_URLS=("s3://bucket", "https://example.org/data/"),
        DASK_SCHEDULER="tcp://127.0.0.1:8786",
        RATE="600/minute",
        TILE_URL="/tiles/{z}/{x}/{y}.png",
        CACHE_SECONDS=0,
    )
    assert ids() == []


def test_a_typo_gets_a_suggestion(configure):
    configure(max_value=1)
    assert checks.run_checks(tags=["ogcapi"])[0].hint == "Did you mean MAX_VALUES?"


class NoRoutes:
    urlpatterns = []


class InsideANamespace:
    urlpatterns = [path("", include(([path("", include("ogcapi.urls"))], "outer")))]


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("OGCAPI", ["HOME"], "E005"),
        ("TEMPLATES", [], "E003"),
        ("STATIC_URL", None, "E004"),
        ("ROOT_URLCONF", NoRoutes, "W002"),
        ("ROOT_URLCONF", InsideANamespace, "W003"),
        ("STATIC_ROOT", "/", "W006"),
        ("MEDIA_URL", "/media/", "W006"),
    ],
)
def test_a_wrong_setting(name, value, expected, settings):
    setattr(settings, name, value)
    assert ids() == [f"ogcapi.{expected}"]


def test_a_missing_app(settings):
    settings.INSTALLED_APPS = [app for app in settings.INSTALLED_APPS if app != "rest_framework"]
    assert ids() == ["ogcapi.E001"]


def test_a_missing_extra(configure, monkeypatch):
    monkeypatch.setattr("ogcapi.extras.installed", lambda package: False)
    configure(DASK_SCHEDULER="tcp://127.0.0.1:8786", DATA_URLS=["s3://bucket/"])
    assert ids() == ["ogcapi.E009"] * 2


def test_a_rate_that_each_process_counts_alone(configure):
    configure(RATE="5/s")
    assert (ids(), ids(include_deployment_checks=True)) == ([], ["ogcapi.W007"])


def check_host(folder, apps, own=""):
    """What `check` says of a host with these of our apps, and a package of its own."""
    django_apps = ["django.contrib.auth", "django.contrib.contenttypes", "rest_framework"]
    backend = {"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}
    (folder / "host.py").write_text(
        f"INSTALLED_APPS = {[*django_apps, *apps]}\nTEMPLATES = [{backend}]\n"
        "SECRET_KEY = 'x'\nSTATIC_URL = 'static/'\nROOT_URLCONF = 'routes'\n"
    )
    (folder / "routes.py").write_text(
        "from django.urls import include, path\nurlpatterns = [path('', include('ogcapi.urls'))]\n"
    )
    if own:
        (folder / own).mkdir()
        (folder / own / "__init__.py").touch()
    command = [sys.executable, "-m", "django", "check", "--settings", "host"]
    done = subprocess.run(
        command, cwd=folder, env=environment(None), capture_output=True, text=True
    )
    return done.returncode, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("apps", "own", "status", "expected"),
    [
        ("ogcapi catalog", "catalog", 1, "E002"),
        ("ogcapi catalog edr dggs", "catalog", 1, "E002"),
        ("ogcapi edr dggs", "", 1, "E001"),
        ("ogcapi catalog edr dggs", "dggs", 0, "W001"),
        ("catalog edr", "", 1, "E001"),
    ],
)
def test_a_package_that_is_hidden_or_left_out(apps, own, status, expected, tmp_path):
    code, said = check_host(tmp_path, apps.split(), own)
    assert code == status and f"ogcapi.{expected}" in said, said
    assert not own or str(tmp_path / own) in said


@pytest.mark.slow
def test_serve_refuses_a_wrong_option(tmp_path):
    done = ogcapi(tmp_path, "serve", "--port", 0, check=False, OGCAPI_RATE="fast")
    assert done.returncode == 1 and "600/minute" in done.stderr and "Traceback" not in done.stderr
