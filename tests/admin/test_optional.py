"""A project need not have the admin."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.files import write_grid
from tests.servers import environment

SCRIPT = """
import sys
import django
from django.conf import settings
from django.core.management import call_command
from django.test import Client

settings.configure(
    INSTALLED_APPS=[
        "django.contrib.auth", "django.contrib.contenttypes",
        "rest_framework", "ogcapi", "catalog", "edr", "dggs",
    ],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    ROOT_URLCONF=__name__,
    ALLOWED_HOSTS=["testserver"],
    OGCAPI={"HOME": sys.argv[1]},
)
django.setup()
from django.contrib.auth.models import User
from django.urls import include, path
from catalog.models import Token

urlpatterns = [path("", include("ogcapi.urls"))]
call_command("migrate", verbosity=0)
call_command("ogcapi", "publish", sys.argv[2], "--visibility", "draft")
token = Token(user=User.objects.create(username="a", is_staff=True))
client = Client(headers={"Authorization": f"Bearer {token.generate()}"})
token.save()
assert client.get("/collections/a/position?coords=POINT(0 0)").status_code == 200
call_command("ogcapi", "unpublish", "a")
assert "catalog.admin" not in sys.modules
"""


@pytest.mark.slow
def test_tokens_and_the_removal_of_uploads_need_no_admin(tmp_path):
    (folder := tmp_path / "uploads" / ("0" * 32)).mkdir(parents=True)
    write_grid(folder / "a.nc")
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, tmp_path, folder / "a.nc"],
        cwd=Path(__file__).parents[2],
        env=environment(None),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert not folder.exists()
