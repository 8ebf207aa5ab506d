"""What a reader does: recognise its files, describe them, and open a description again."""

from abc import ABC, abstractmethod
from argparse import ArgumentParser
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from catalog.sampling.source import Source
from ogcapi.errors import SourceError
from ogcapi.progress import Progress

if TYPE_CHECKING:
    from django.http import HttpRequest

    from catalog.models import Instance

Description = dict[str, Any]
"""The JSON in `Instance.source`, from which a source is opened again. `reader` names its reader."""
Options = Mapping[str, Any]
"""What the publisher said, by the `dest` of each reader's arguments. Unset ones are absent."""


class Run(NamedTuple):
    """What becomes one instance."""

    description: Description
    name: str = ""
    """The instance's id, if the files hold several runs."""
    pinned: bool = False
    """Whether its description changes whenever its files do."""
    waiting: bool = False
    """Whether none of its files can be read now, so that its instance must be left as it is."""


class NothingYet(SourceError):
    """A folder or a glob has no file that can be published."""


@dataclass
class Arrivals:
    """One look at some paths, after which files that are not ready wait and fail nothing."""

    stamps: dict[str, str | None]
    unsettled: set[str] = field(default_factory=set)
    """The files that changed too lately to be taken for finished."""
    restless: set[str] = field(default_factory=set)
    """Those of them that have gone on changing for long, as a logger's table does."""
    waiting: dict[str, str] = field(default_factory=dict)
    """The reason for each file that was left out. Whoever reads the files fills it in."""

    def wait_for(self, location: str) -> None:
        self.waiting[location] = f"{location} is still being written."


class Reader(ABC):
    name: ClassVar[str]
    stores_values: ClassVar[bool] = False
    """Whether publishing copies the values, so that the files are not needed afterwards."""

    def add_arguments(self, parser: ArgumentParser) -> None:  # noqa: B027
        """Options of `publish` for what this reader cannot guess. Their defaults are None."""

    @abstractmethod
    def claims(self, paths: Sequence[str], options: Options) -> bool:
        """Whether these absolute paths, globs or URLs are for this reader. It is quick."""

    @abstractmethod
    def scan(self, paths: Sequence[str], options: Options, progress: Progress) -> list[Run]:
        """Describe the files, outside any transaction. Raises SourceError."""

    def rescan(
        self, paths: Sequence[str], options: Options, progress: Progress, arrivals: Arrivals
    ) -> list[Run]:
        """Like `scan`, without the files that are not ready. With no runs, nothing changes."""
        return self.scan(paths, options, progress)

    @abstractmethod
    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        """Text that changes with the files, found without reading them. Raises SourceError."""

    @abstractmethod
    def open(self, instance: "Instance", request: "HttpRequest | None" = None) -> Source:
        """The instance's source as it is now. Raises SourceError or Unavailable."""
