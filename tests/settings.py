"""The standalone site, with a throwaway home."""

import atexit
import shutil
import tempfile
from pathlib import Path

from ogcapi.site.settings import *  # noqa: F403
from ogcapi.site.settings import DATABASES

HOME = Path(tempfile.mkdtemp(prefix="ogcapi-tests-"))
atexit.register(shutil.rmtree, HOME, ignore_errors=True)

OGCAPI = {"HOME": HOME, "SETTLE_SECONDS": 0}
MEDIA_ROOT = HOME
TASKS = {}
SECRET_KEY = "only-for-tests"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Otherwise every test client lists all the static files.
WHITENOISE_AUTOREFRESH = True
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, so that a live server's threads each have a connection, as they do when deployed.
    DATABASES["default"]["NAME"] = HOME / "unused.sqlite3"
    DATABASES["default"]["TEST"] = {"NAME": str(HOME / "catalog.sqlite3")}
DATABASES["default"]["CONN_MAX_AGE"] = 0
