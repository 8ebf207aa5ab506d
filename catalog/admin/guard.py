"""Which files and URLs someone in the admin may publish, and how paths are shown to them."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import unquote, urlsplit

from django.utils.translation import gettext as _

from catalog.models.imports import UPLOADS
from catalog.publishing.roots import check_path, inside, is_upload, real, roots, under_roots
from catalog.sources.folders.listing import root_of
from catalog.storage.paths import from_stored, is_url
from ogcapi.conf import settings
from ogcapi.errors import SourceError

SUGGESTED = 50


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
    allowed = [real(root) for root in roots()]
    found = [f"{root}/" for root in roots() if str(root).startswith(text)]
    head, slash, start = text.rpartition("/")
    if not text or not text.isprintable() or ".." in Path(text).parts:
        return found
    for folder in dict.fromkeys(root / (head + slash) for root in roots()):
        if not (under_roots(str(folder)) and inside(real(folder), allowed)):
            continue
        try:
            entries = sorted(folder.iterdir())
        except OSError:
            continue
        for entry in entries:
            wanted = entry.name.startswith(start) and entry.name[0] != "."
            if wanted and len(found) < SUGGESTED and inside(real(entry), allowed):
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
