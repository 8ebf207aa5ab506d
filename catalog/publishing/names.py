"""The ids of collections and instances."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.utils.text import slugify

from catalog.models.collections import NEWEST, validate_identifier
from catalog.storage.paths import is_url
from ogcapi.errors import SourceError


def derive(paths: Sequence[str]) -> str:
    """The slugged stem of a path; of a glob, what is left of it, or else its folder's name."""
    path = PurePosixPath(urlsplit(paths[0]).path if is_url(paths[0]) else paths[0])
    for name in (path.stem, *(parent.name for parent in path.parents)):
        plain = re.sub(r"\[.*?\]|[*?.]", "-", name)
        if slug := slugify(plain)[:100].strip("-_"):
            return slug
        if not re.search(r"[*?\[]", name):
            break
    raise SourceError(f"No id can be made from the name of {paths[0]}. Give one with --id.")


def check(identifier: str, option: str) -> str:
    try:
        validate_identifier(identifier)
    except ValidationError as error:
        raise SourceError(f"'{identifier}' cannot be the {option}. {error.messages[0]}") from None
    if option == "--instance" and identifier in NEWEST:
        raise SourceError(f"'{identifier}' always means the newest instance. Choose another name.")
    return identifier
