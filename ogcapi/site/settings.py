import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from django.utils.functional import SimpleLazyObject

from ogcapi.site import environment as env

OGCAPI = env.api_settings()
SITE = Path(__file__).parent
PUBLIC = urlsplit(env.text("BASE_URL"))

DEBUG = env.flag("DEBUG")
SECRET_KEY = env.text("SECRET_KEY") or SimpleLazyObject(env.secret_key)
ALLOWED_HOSTS = env.words("ALLOWED_HOSTS", "*")
CSRF_TRUSTED_ORIGINS = [f"{PUBLIC.scheme}://{PUBLIC.netloc}"] if PUBLIC.netloc else []
FORCE_SCRIPT_NAME = PUBLIC.path.rstrip("/") or None
if env.flag("BEHIND_PROXY"):
    USE_X_FORWARDED_HOST = True
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = PUBLIC.scheme == "https" or env.flag("HTTPS_ONLY")
SECURE_SSL_REDIRECT = env.flag("HTTPS_ONLY")
SECURE_HSTS_SECONDS = 365 * 86_400 if SECURE_SSL_REDIRECT else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = env.flag("HSTS_PRELOAD")

INSTALLED_APPS = [
    "ogcapi.site",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django_tasks_db",
    "rest_framework",
    "ogcapi",
    "catalog",
    "edr",
    "dggs",
]
MIDDLEWARE = [
    "ogcapi.site.health.HealthMiddleware",
    "ogcapi.site.metrics.MetricsMiddleware",
    "ogcapi.site.refusals.RefusalMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "ogcapi.site.urls"
WSGI_APPLICATION = "ogcapi.site.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # An operator's own come first. The wheel holds the checkout's in this app.
        "DIRS": [
            env.home() / "templates",
            SITE / "templates" if (SITE / "templates").exists() else SITE.parents[1] / "templates",
        ],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES: dict[str, Any] = {
    "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": env.home() / "catalog.sqlite3"}
}
if url := os.environ.get("DATABASE_URL"):
    DATABASES["default"] = dj_database_url.parse(url, conn_max_age=600, conn_health_checks=True)
if DATABASES["default"]["ENGINE"].endswith("postgresql"):
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["CONN_MAX_AGE"] = None
    # Readers never wait for a writer, and writers queue instead of failing.
    DATABASES["default"]["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
        "transaction_mode": "IMMEDIATE",
        "timeout": 600,
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TASKS = {"default": {"BACKEND": "django_tasks_db.DatabaseBackend"}}
if env.text("RATE"):
    # Every process must see the same counts.
    CACHES = {
        "default": {
            "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
            "LOCATION": env.home() / "cache",
        }
    }
METRICS_TOKEN = env.text("METRICS_TOKEN")

CSRF_FAILURE_VIEW = "ogcapi.site.refusals.csrf_failure"
LOGIN_URL = "ogcapi-login"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "ogcapi:landing"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["rest_framework.authentication.SessionAuthentication"],
    # Otherwise a caller could dodge the rate limit by naming any address in X-Forwarded-For.
    "NUM_PROXIES": int(env.flag("BEHIND_PROXY")),
}
TIME_ZONE = "UTC"

STATIC_URL = f"{FORCE_SCRIPT_NAME or ''}/static/"
MEDIA_ROOT = env.home()
# Static files are served from the installed packages, so there is nothing to collect.
WHITENOISE_USE_FINDERS = True
WHITENOISE_STATIC_PREFIX = "/static/"

REQUEST_LOG = env.flag("REQUEST_LOG", default=True)
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {message}", "style": "{"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}},
}
