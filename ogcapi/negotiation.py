"""Choosing an encoding: by `f`, else by the Accept header, else the first."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request

from ogcapi.errors import InvalidParameter, NotAcceptable
from ogcapi.fields import quoted
from ogcapi.renderers import Encoding


class Negotiation(DefaultContentNegotiation):
    def select_renderer(
        self, request: Request, renderers: Iterable[Any], format_suffix: str | None = None
    ) -> tuple[Encoding, str]:
        """The encoding, and its media type as it was asked for. `format_suffix` is `f`."""
        encodings = list(renderers)
        accept = request.META.get("HTTP_ACCEPT", "")
        if format_suffix:
            return _named(format_suffix, encodings, accept)
        if found := preferred(accept, encodings):
            return found
        offered = ", ".join(encoding.media_type for encoding in encodings)
        raise NotAcceptable(f"The Accept header allows none of {offered}.")


def _essence(media_type: str) -> str:
    # A space is a "+" that the client did not escape.
    return media_type.partition(";")[0].strip().lower().replace(" ", "+")


def _named(f: str, encodings: Sequence[Encoding], accept: str) -> tuple[Encoding, str]:
    wanted = _essence(f)
    names = [(e, name) for e in encodings for name in (e.format, e.media_type)]
    names += [(e, alias) for e in encodings for alias in e.aliases]
    for encoding, name in names:
        if _essence(name) == wanted:
            if "/" in name:
                return encoding, name
            return preferred(accept, [encoding]) or (encoding, encoding.media_type)
    offered = ", ".join(encoding.format for encoding in encodings)
    message = f"{quoted(f)} is not one of {offered}. Try f={encodings[0].format}"
    raise InvalidParameter("f", message)


@lru_cache(maxsize=128)
def qualities(header: str) -> dict[str, tuple[float, int]]:
    """Each entry of an Accept or Accept-Encoding header, with its quality and its place."""
    found: dict[str, tuple[float, int]] = {}
    for place, entry in enumerate(filter(str.strip, header.split(","))):
        options = dict(part.strip().lower().partition("=")[::2] for part in entry.split(";")[1:])
        try:
            found.setdefault(_essence(entry), (float(options.get("q", 1)), place))
        except ValueError:
            continue
    return found


def preferred(accept: str, encodings: Sequence[Encoding]) -> tuple[Encoding, str] | None:
    ranges = qualities(accept or "*/*")
    best, choice = (0.0, 0, 0), None
    offers = [(e, e.media_type) for e in encodings]
    offers += [(e, media_type) for e in encodings for media_type in e.media_types[1:]]
    for encoding, media_type in offers:
        essence = _essence(media_type)
        patterns = [essence, f"{essence.partition('/')[0]}/*", "*/*", "*"]
        # The most specific range decides, and a wildcard takes only an encoding's own type.
        for looseness, pattern in enumerate(
            patterns[: 4 if media_type == encoding.media_type else 1]
        ):
            if pattern in ranges:
                quality, place = ranges[pattern]
                if quality > 0 and (rank := (quality, -looseness, -place)) > best:
                    best, choice = rank, (encoding, media_type)
                break
    return choice
