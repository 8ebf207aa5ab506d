"""What a reader does: recognise its files, describe them, and open a description again."""

from abc import ABC, abstractmethod
from argparse import ArgumentParser
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from catalog.sampling.source import Source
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

    @abstractmethod
    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        """Text that changes with the files, found without reading them. Raises SourceError."""

    @abstractmethod
    def open(self, instance: "Instance", request: "HttpRequest | None" = None) -> Source:
        """The instance's source as it is now. Raises SourceError or Unavailable."""
