"""A format is a function of Samples, registered under the name that `f` takes."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from django.utils.module_loading import import_string

from ogcapi.extras import EXTRAS, check_installed, installed

if TYPE_CHECKING:
    from catalog.sampling.sample import Sample


class About(NamedTuple):
    """What an answer may say of where it came from."""

    title: str = ""
    url: str = ""
    """The request's, without its query."""
    license: str = ""
    attribution: str = ""
    collection: str = ""
    """The URL of the collection or instance, where it answers EDR queries."""
    spacing: float | None = None
    """The size of the source's cells, in metres."""
    id_column: str = "location"
    """What a table calls the Samples' ids."""
    wide: int = 0
    """The most values and gaps of an answer with `layout=wide`, or 0 if that was not asked for."""
    posted_ids: bool = False
    """Whether the Samples' ids may be those of a request's features, which are no locations."""

    instances: Sequence[str] = ()
    """The ids of the runs or versions that the values came from, oldest first."""

    @property
    def attributes(self) -> dict[str, str]:
        """For the head of a file, with the names that CF and ACDD give them."""
        names = ("title", "source", "license", "acknowledgement")
        found = dict(zip(names, self[:4], strict=True)) | {"instances": ", ".join(self.instances)}
        return {name: text for name, text in found.items() if text}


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
    raster: bool = False
    """Whether it holds only one evenly spaced grid, so that other cells must be resampled."""
    blockwise: bool = False
    """Whether it can be written with one block of an answer in memory at a time, as jobs are."""
    saver: str = ""
    """The dotted path of a function `(samples, about, path)`, if that is quicker than `writer`."""
    widener: str = ""
    """The dotted path of the function in `wide` that rearranges Samples for `layout=wide`."""

    @property
    def available(self) -> bool:
        return not self.requires or installed(self.requires)

    def suits(self, query_type: str, *, stations: bool) -> bool:
        fits = self.queries is None or query_type in self.queries
        return fits and (self.stations or not stations)

    def write(self, samples: Iterable["Sample"], about: About) -> bytes | Iterator[bytes]:
        """The body, whole or in pieces. An error must be raised by the call, not by the pieces.

        The writer may go through its Samples more than once.
        """
        return self._load(self.writer)(list(self.arranged(list(samples), about)), about)

    def arranged(self, samples: Sequence["Sample"], about: About) -> Iterable["Sample"]:
        """Return the Samples in the layout that was asked for."""
        if about.wide and self.widener:
            return import_string(self.widener)(samples, about.wide)
        return samples

    def save(self, samples: Iterable["Sample"], about: About, path: Path) -> bool:
        """Write an answer that comes block by block. False, and no file, if it has none."""
        from catalog.formats.spool import Spool

        function = self._load(self.saver or self.writer)
        with ExitStack() as stack:

            def spooled(blocks: Iterable["Sample"]) -> Spool:
                return Spool(blocks, stack.enter_context(tempfile.TemporaryFile(dir=path.parent)))

            if not (spool := spooled(samples)):
                return False
            if (arranged := self.arranged(spool, about)) is not spool:
                spool = spooled(arranged)
            if self.saver:
                function(spool, about, path)
                return True
            body = function(spool, about)
            with path.open("wb") as file:
                file.writelines([body] if isinstance(body, bytes) else body)
        return True

    def _load(self, path: str) -> Callable:
        if self.requires in EXTRAS:
            check_installed(self.requires)
        return import_string(path)


FORMATS: dict[str, Format] = {}


def register(format: Format) -> None:
    if format.name.lower() in map(str.lower, FORMATS):
        raise ValueError(f"A format called {format.name} is already registered.")
    FORMATS[format.name] = format
