"""A format is a function of Samples, registered under the name that `f` takes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from django.utils.module_loading import import_string

from ogcapi.extras import installed

if TYPE_CHECKING:
    from catalog.sampling.sample import Sample


class About(NamedTuple):
    """What an answer may say of where it came from."""

    title: str = ""
    url: str = ""
    """The request's, without its query."""
    license: str = ""
    attribution: str = ""


@dataclass(frozen=True)
class Format:
    name: str
    media_type: str
    extension: str
    writer: str
    """The dotted path of a function like `write`, imported when first used."""
    aliases: tuple[str, ...] = ()
    """Other names and media types that ask for it."""
    requires: str = ""
    """The package of an extra that it needs."""
    queries: tuple[str, ...] | None = None
    """The query types that it suits, if not all."""
    stations: bool = True
    """Whether it can hold stations' series."""
    download: bool = True
    """Whether a browser should save it."""

    @property
    def available(self) -> bool:
        return not self.requires or installed(self.requires)

    def suits(self, query_type: str, *, stations: bool) -> bool:
        fits = self.queries is None or query_type in self.queries
        return fits and (self.stations or not stations)

    def write(self, samples: Iterable["Sample"], about: About) -> bytes | Iterator[bytes]:
        """The body, whole or in pieces. An error must be raised by the call, not by the pieces."""
        return import_string(self.writer)(samples, about)


FORMATS: dict[str, Format] = {}


def register(format: Format) -> None:
    if format.name.lower() in map(str.lower, FORMATS):
        raise ValueError(f"A format called {format.name} is already registered.")
    FORMATS[format.name] = format
