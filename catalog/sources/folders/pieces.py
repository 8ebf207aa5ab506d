"""One parameter in one file, which is what a folder's parameters are joined from."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from catalog.sources.folders.members import Member
from ogcapi.errors import SourceError

APART = "Publish them separately, or choose files with a glob."


class Misfit(SourceError):
    """Two files cannot be joined."""

    def __init__(self, message: str, *members: Member) -> None:
        super().__init__(message)
        self.files = [member.origin for member in members]


class Overlap(Misfit):
    """Two files give one parameter at the same time."""


class Piece(NamedTuple):
    member: Member
    name: str
    """The parameter's name in its file."""
    facts: dict[str, Any]
    """What the file's summary says of it, with whatever the file's name adds."""

    def given(self, **facts: Any) -> "Piece":
        return Piece(self.member, self.name, self.facts | facts)

    @property
    def grid(self) -> dict[str, Any]:
        return self.member.summary["grids"][self.facts["grid"]]

    @property
    def slot(self) -> tuple[str, ...]:
        """Pieces with the same slot hold the same cells, levels and members."""
        return self.facts["grid"], *(axis["digest"] for axis in self.facts["axes"].values())


def misfit(name: str, first: Piece, other: Piece, reason: str) -> SourceError:
    here, there = other.member.label, first.member.label
    message = f"{here} does not fit with {there}: '{name}' {reason}. {APART}"
    return Misfit(message, first.member, other.member)


def some(names: Iterable[str]) -> str:
    """Return the first three names in quotes, and say how many more there are."""
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    if len(quoted) > 3:
        return f"{', '.join(quoted[:3])} and {len(quoted) - 3} more"
    return ", ".join(quoted)
