import os
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application

LOCK_SECONDS = 5
"""How long a request waits for SQLite's write lock. A command or a job waits far longer."""

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ogcapi.site.settings")
application = get_wsgi_application()
database: Any = settings.DATABASES["default"]
if database["ENGINE"].endswith("sqlite3"):
    database["OPTIONS"]["timeout"] = LOCK_SECONDS
