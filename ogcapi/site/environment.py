"""The standalone site's configuration: `OGCAPI_` variables, and files in its home folder."""

import os
import secrets
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from ogcapi.conf import Settings

SERVER = "_OGCAPI_SERVER_PID"
"""The variable in which `serve` names itself to the workers that it starts."""


def text(name: str, default: str = "") -> str:
    return os.environ.get(f"OGCAPI_{name}", "").strip() or default


def words(name: str, default: str = "") -> list[str]:
    return [word.strip() for word in text(name, default).split(",") if word.strip()]


def flag(name: str, default: bool = False) -> bool:
    value = text(name, str(default)).lower()
    if value not in ("0", "1", "false", "true", "no", "yes"):
        raise ImproperlyConfigured(f"OGCAPI_{name} must be 1 or 0, not '{value}'.")
    return value in ("1", "true", "yes")


def number(name: str, default: int = 0) -> int:
    try:
        return int(text(name, str(default)))
    except ValueError:
        raise ImproperlyConfigured(f"OGCAPI_{name} must be a whole number.") from None


def home() -> Path:
    return Path(text("HOME", str(Settings.HOME))).expanduser().resolve()


def api_settings() -> dict[str, Any]:
    parsers: dict[Any, Any] = {int: number, bool: flag, Sequence[str]: words}
    given = {f.name: parsers.get(f.type, text)(f.name) for f in fields(Settings) if text(f.name)}
    return given | {"HOME": home()}


def secret_key() -> str:
    """Made when first needed, and the same for every process that shares the home."""
    path = home() / "secret-key"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            # Unlike a rename, a link fails if another process was first.
            os.link(draft.name, path)
    return path.read_text().strip()
