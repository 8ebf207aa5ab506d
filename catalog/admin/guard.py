"""Which files and URLs someone in the admin may publish, and how paths are shown to them."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import unquote, urlsplit

from django.utils.translation import gettext as _

from catalog.models.imports import UPLOAD, UPLOADS
from catalog.sources.folders.listing import Listing, is_glob, root_of
from catalog.storage.paths import from_stored, is_url, to_stored
from ogcapi.conf import settings
from ogcapi.errors import SourceError

SUGGESTED = 50


def roots() -> list[Path]:
    return [Path(root).expanduser().absolute() for root in settings.DATA_ROOTS]


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _inside(path: Path, folders: Iterable[Path]) -> bool:
    """The home holds the secret key and the database, so a root around it does not include it."""
    at_home = path.is_relative_to(settings.HOME)
    return any(
        path.is_relative_to(root) and (not at_home or settings.HOME in root.parents)
        for root in folders
    )


def under_roots(path: str) -> bool:
    """Whether it is written as a path in a data root, wherever its links may lead."""
    return not is_url(path) and _inside(Path(path), [*roots(), *map(_real, roots())])


def is_upload(path: str) -> bool:
    return bool(UPLOAD.match(to_stored(path))) and ".." not in Path(path).parts


def locate(text: str) -> str:
    """The absolute path, glob or URL that a curator means. Raises SourceError."""
    if is_url(text):
        check_url(text)
        return text
    candidates = [str(root / text) for root in roots()] or [text]
    path = next((path for path in candidates if os.path.lexists(root_of(path))), candidates[0])
    check_path(path)
    return path


def check(paths: Iterable[str]) -> None:
    """For paths that were accepted earlier: their links and the settings may have changed."""
    for path in paths:
        if is_url(path):
            check_url(path)
        elif not is_upload(path):
            check_path(path)


def check_path(path: str) -> None:
    allowed = [_real(root) for root in roots()]
    plain = path.isprintable() and ".." not in Path(path).parts
    # One answer for all that is outside, so that it does not tell which files exist.
    if not (plain and under_roots(path) and _inside(_real(root_of(path)), allowed)):
        raise SourceError(_("This path is not inside the data folders."))
    try:
        found = Listing([path]).locations()
    except (SourceError, OSError, ValueError) as error:
        if not is_glob(path):
            raise SourceError(getattr(error, "strerror", None) or str(error)) from None
        found = []
    outside = next((file for file in found if not _inside(_real(file), allowed)), "")
    if is_glob(path) and (outside or not found):
        message = _("%(path)s matches no file, or one that lies outside the data folders.")
        raise SourceError(message % {"path": path})
    if outside:
        raise SourceError(_("%(path)s leads outside the data folders.") % {"path": outside})


def check_url(url: str) -> None:
    if not any(_under(url, prefix) for prefix in settings.DATA_URLS):
        raise SourceError(_("Give a URL under an allowed address, with no query and no '..'."))


def _under(url: str, prefix: str) -> bool:
    try:
        given, allowed = urlsplit(url), urlsplit(prefix)
    except ValueError:
        return False
    # Clients and servers differ in how often they unescape, and in what ends a segment.
    path = given.path
    while path != (path := unquote(path)):
        pass
    return (
        (url + path).isprintable()
        # A query could hold a key, or ask the server to fetch from elsewhere.
        and not re.search("[?#]", url)
        and (given.scheme, given.netloc.lower()) == (allowed.scheme, allowed.netloc.lower())
        and f"{given.path}/".startswith(f"{allowed.path.rstrip('/')}/")
        and ".." not in (segment.strip() for segment in re.split(r"[/\\;?#]", path))
    )


def suggestions(text: str) -> list[str]:
    """Paths that continue what has been typed. Those of folders end in a slash."""
    allowed = [_real(root) for root in roots()]
    found = [f"{root}/" for root in roots() if str(root).startswith(text)]
    head, slash, start = text.rpartition("/")
    if not text or not text.isprintable() or ".." in Path(text).parts:
        return found
    for folder in dict.fromkeys(root / (head + slash) for root in roots()):
        if not (under_roots(str(folder)) and _inside(_real(folder), allowed)):
            continue
        try:
            entries = sorted(folder.iterdir())
        except OSError:
            continue
        for entry in entries:
            wanted = entry.name.startswith(start) and entry.name[0] != "."
            if wanted and len(found) < SUGGESTED and _inside(_real(entry), allowed):
                found.append(head + slash + entry.name + "/" * entry.is_dir())
    return found


def shown(stored: str) -> str:
    """In full only inside the data roots. A URL's query may hold a key."""
    path = from_stored(stored)
    if is_url(path):
        return re.sub(r"(?<=://)[^/]*@|\?.*", "", path)
    return path if under_roots(path) else Path(path).name


def without_paths(message: str, stored: Sequence[str] = ()) -> str:
    """A reader's message about these paths, with each one as it is `shown`."""
    message = re.sub(rf"{re.escape(str(settings.HOME / UPLOADS))}/[0-9a-f]{{32}}/", "", message)
    for path in map(from_stored, stored):
        if is_url(path):
            message = message.replace(path, shown(path))
        elif not under_roots(path) and (parent := Path(root_of(path)).parent) != parent.parent:
            message = message.replace(f"{parent}/", "")
    return message
