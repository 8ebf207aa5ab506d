"""The registered formats, as they are offered on each query."""

from functools import cache

from catalog.formats import FORMATS, Format
from ogcapi.renderers import HTML, Encoding


def encodings(query_type: str, *, stations: bool = False) -> list[Encoding]:
    suitable = (f for f in FORMATS.values() if f.suits(query_type, stations=stations))
    return [*filter(None, map(_encoding, suitable)), HTML]


@cache
def _encoding(format: Format) -> Encoding | None:
    """None if its library is not installed, which is slow to find out."""
    extension = format.extension if format.download else ""
    made = Encoding(format.name, format.media_type, format.aliases, extension)
    return made if format.available else None
