"""The data roots: the folders from which someone in the admin may have files read."""

import os
from collections.abc import Iterable
from pathlib import Path

from django.utils.translation import gettext as _

from catalog.models.imports import UPLOAD
from catalog.sources.folders.listing import Listing, is_glob, root_of
from catalog.storage.paths import is_url, to_stored
from ogcapi.conf import settings
from ogcapi.errors import SourceError


def roots() -> list[Path]:
    return [Path(root).expanduser().absolute() for root in settings.DATA_ROOTS]


def real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def inside(path: Path, folders: Iterable[Path]) -> bool:
    """The home holds the secret key and the database, so a root around it does not include it."""
    at_home = path.is_relative_to(settings.HOME)
    return any(
        path.is_relative_to(root) and (not at_home or settings.HOME in root.parents)
        for root in folders
    )


def under_roots(path: str) -> bool:
    """Whether it is written as a path in a data root, wherever its links may lead."""
    return not is_url(path) and inside(Path(path), [*roots(), *map(real, roots())])


def is_upload(path: str) -> bool:
    return bool(UPLOAD.match(to_stored(path))) and ".." not in Path(path).parts


def check_path(path: str) -> None:
    allowed = [real(root) for root in roots()]
    plain = path.isprintable() and ".." not in Path(path).parts
    # One answer for all that is outside, so that it does not tell which files exist.
    if not (plain and under_roots(path) and inside(real(root_of(path)), allowed)):
        raise SourceError(_("This path is not inside the data folders."))
    try:
        found = Listing([path]).locations()
    except (SourceError, OSError, ValueError) as error:
        if not is_glob(path):
            raise SourceError(getattr(error, "strerror", None) or str(error)) from None
        found = []
    outside = next((file for file in found if not inside(real(file), allowed)), "")
    if is_glob(path) and (outside or not found):
        message = _("%(path)s matches no file, or one that lies outside the data folders.")
        raise SourceError(message % {"path": path})
    if outside:
        raise SourceError(_("%(path)s leads outside the data folders.") % {"path": outside})
