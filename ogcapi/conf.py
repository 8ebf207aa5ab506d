"""The `OGCAPI` setting: one optional dictionary over these defaults."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, cast

from django.conf import settings as django_settings
from django.core.signals import setting_changed
from django.dispatch import receiver
from django.utils.functional import SimpleLazyObject, empty

MIB = 2**20


@dataclass(frozen=True)
class Settings:
    HOME: Path = Path("ogcapi-data")
    """Uploads, indexes and copies. By default this folder in BASE_DIR."""
    BASE_URL: str = ""
    """The public address of the landing page, where the request does not tell it."""
    DATA_ROOTS: Sequence[str] = ()
    """Folders from which the admin may publish."""
    DATA_URLS: Sequence[str] = ()
    """URL prefixes from which the admin may publish."""
    CORS_ORIGINS: Sequence[str] = ("*",)
    """Origins whose pages may read the API."""
    CACHE_SECONDS: int = 0
    """How long a cache may reuse a public answer without asking again."""
    RATE: str = ""
    """Requests for each user or address, such as `600/minute`. Empty is no limit."""
    TILE_URL: str = ""
    """A base map's `{z}/{x}/{y}` template. Empty draws the built-in coastline."""
    TILE_ATTRIBUTION: str = ""
    NOTIFICATION_DAYS: int = 7
    """How long `/notifications` keeps a message."""
    BROKER_URL: str = field(default="", repr=False)
    """An MQTT broker to which public collections' messages are sent. It may hold a password."""
    BROKER_PUBLIC_URL: str = ""
    """Where subscribers reach that broker, if that is another address."""

    DEFAULT_LIMIT: int = 1_000
    MAX_LIMIT: int = 10_000
    MAX_VALUES: int = 10_000_000
    MAX_VALUES_READ: int = 500_000_000
    MAX_VALUES_DECODED: int = 5_000_000_000
    """In the compressed chunks that hold what is read."""
    MAX_VALUES_HELD: int = 50_000_000
    """Those that a statistic keeps in memory until it has its result."""
    MAX_SECONDS: int = 60
    """For which one request may work."""
    MAX_VERTICES: int = 100_000
    MAX_LIST_LENGTH: int = 10_000
    """Of a list of times, levels or names, with its repeats written out."""
    MAX_RESOLUTION: int = 10_000
    MAX_ZONES: int = 2_000_000
    """That one zone query may examine."""
    MAX_ZONE_POINTS: int = 50_000_000
    """At which one request may average a source over zones."""
    MAX_FILTER_LENGTH: int = 4_000
    MAX_FILTER_DEPTH: int = 32
    MAX_BODY_BYTES: int = 8 * MIB
    MAX_UPLOAD_BYTES: int = 4_096 * MIB
    MAX_UNPACKED_BYTES: int = 16_384 * MIB
    """Of one zip, tar, gzip or bzip2 file."""

    ANSWER_MEMORY_BYTES: int = 512 * MIB
    """For all the answers that one process is building or sending."""
    RANGE_CACHE_BYTES: int = 2_048 * MIB
    """Of the answers that are kept in the home folder while a client reads them by ranges."""
    OPEN_SOURCES: int = 64
    """Kept open by each process."""
    CHUNK_CACHE_BYTES: int = 256 * MIB
    DGGS_CACHE_BYTES: int = 64 * MIB
    REMOTE_TIMEOUT: int = 20
    """Seconds for one request to an object store."""
    REMOTE_RETRIES: int = 3
    REMOTE_RECHECK_SECONDS: int = 5
    """How long remote data is taken to be unchanged."""

    WATCH_SECONDS: int = 5
    """Between two looks at the paths of a watched collection."""
    SETTLE_SECONDS: int = 2
    """How long a file must stay unchanged before a refresh takes it for finished."""

    MAX_JOB_VALUES: int = 1_000_000_000
    MAX_JOBS: int = 10
    """Results that one requester may have waiting or stored."""
    MAX_RESULTS_BYTES: int = 20_480 * MIB
    """Of all stored results together."""
    RESULT_SECONDS: int = 86_400
    DASK_SCHEDULER: str = ""
    """A dask.distributed address. Empty uses local threads."""


NAMES = frozenset(option.name for option in fields(Settings))


def load() -> Settings:
    # Unknown keys are reported by a system check.
    given = {k: v for k, v in getattr(django_settings, "OGCAPI", {}).items() if k in NAMES}
    home = given.get("HOME") or Path(getattr(django_settings, "BASE_DIR", "."), Settings.HOME)
    given["HOME"] = Path(home).expanduser().resolve()
    return Settings(**given)


settings = cast(Settings, SimpleLazyObject(load))


@receiver(setting_changed)
def _reset(setting: str, **kwargs: Any) -> None:
    if setting in ("OGCAPI", "BASE_DIR"):
        cast(Any, settings)._wrapped = empty
