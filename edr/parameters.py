"""Which parameters a request's `parameter-name` means."""

from collections.abc import Sequence

from ogcapi.errors import InvalidParameter
from ogcapi.fields import parse_list, quoted


def choose_parameters(text: str | None, known: Sequence[str]) -> tuple[str, ...]:
    """Unknown names are ignored, as long as one is known."""
    if not text:
        return tuple(known)
    asked = [text] if text in known else dict.fromkeys(parse_list(text))
    if chosen := tuple(name for name in asked if name in known):
        return chosen
    advice = f" Try parameter-name={known[0]}" if known else ""
    message = f"{quoted(text)} is not one of {', '.join(known[:30])}.{advice}"
    raise InvalidParameter("parameter-name", message)
