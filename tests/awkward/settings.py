from tests.settings import *  # noqa: F403
from tests.settings import DATABASES, INSTALLED_APPS, MIDDLEWARE, TEMPLATES

INSTALLED_APPS = [
    *(app for app in reversed(INSTALLED_APPS) if app not in ("ogcapi.site", "django_tasks_db")),
    "drf_spectacular",
    "tests.awkward.accounts",
    "tests.awkward.catalog",
]
MIDDLEWARE = [
    *(name for name in MIDDLEWARE if name.startswith("django.")),
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
]
TEMPLATES = [TEMPLATES[0] | {"DIRS": []}]
ROOT_URLCONF = "tests.awkward.urls"
STATIC_URL = "/files/"
AUTH_USER_MODEL = "accounts.Account"
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
DATABASES["default"]["ATOMIC_REQUESTS"] = True
USE_TZ = False
TIME_ZONE = "America/St_Johns"
USE_THOUSAND_SEPARATOR = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "tests.awkward.authentication.BadgeAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAdminUser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.FormParser"],
    "DEFAULT_PAGINATION_CLASS": "rest_framework.pagination.CursorPagination",
    "DEFAULT_FILTER_BACKENDS": ["rest_framework.filters.SearchFilter"],
    "DEFAULT_THROTTLE_CLASSES": ["rest_framework.throttling.AnonRateThrottle"],
    "DEFAULT_THROTTLE_RATES": {"anon": "1/day"},
    "DEFAULT_VERSIONING_CLASS": "rest_framework.versioning.QueryParameterVersioning",
    "DEFAULT_VERSION": "v2",
    "ALLOWED_VERSIONS": ["v2"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "tests.awkward.authentication.be_a_teapot",
    "NON_FIELD_ERRORS_KEY": "general",
    "UNAUTHENTICATED_USER": None,
    "URL_FORMAT_OVERRIDE": "f",
    "DATETIME_FORMAT": "%d/%m/%Y",
    "PAGE_SIZE": 1,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "The host's API",
    "OAS_VERSION": "3.1.0",
    "CAMELIZE_NAMES": True,
    "SCHEMA_PATH_PREFIX": "/shop",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVERS": [{"url": "/shop"}],
}
