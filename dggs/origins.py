"""What a route's data comes from: one collection or instance, or several at the root."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from catalog.api.published import NoCompleteRun, Published, crs_id
from catalog.sampling.crs import CRS84, WEB_MERCATOR, Crs
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.source import Source
from dggs.layers import Layer
from ogcapi.errors import InvalidParameter, SourceError, Unavailable
from ogcapi.fields import quoted

T = TypeVar("T")
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Origin:
    members: Sequence[Published]
    root: bool = False

    def _name(self, published: Published, name: str) -> str:
        return f"{published.collection.identifier}.{name}" if self.root else name

    def described(self) -> dict[str, ParameterInfo]:
        """The fields as the catalogue has them, with no source opened."""
        return {
            self._name(published, row.name): row.info
            for published in self.members
            for row in published.listed
        }

    def read(self, function: Callable[[list[Layer]], T], layers: Sequence[Layer] = ()) -> T:
        """Call the function with every member's layer, and again if any files change meanwhile."""
        if len(layers) == len(self.members):
            return function(list(layers))
        published = self.members[len(layers)]

        def further(source: Source) -> T:
            named = {self._name(published, n): p for n, p in source.parameters.items()}
            return self.read(function, [*layers, Layer(source, named)])

        return published.read(further)

    def editions(self) -> list[Any] | None:
        """What decides an answer beside the request; None if that is not known."""
        found = [published.edition(published.source) for published in self.members]
        return None if None in found else found

    def find_crs(self, text: str | None, parameter: str) -> Crs:
        if not self.root:
            return self.members[0].find_crs(text, parameter)
        choices = {"CRS84": CRS84, "EPSG:4326": CRS84, WEB_MERCATOR.id: WEB_MERCATOR}
        if found := choices.get(crs_id(text or "CRS84")):
            return found
        message = f"{quoted(text or '')} is not one of {', '.join(choices)}."
        raise InvalidParameter(parameter, f"{message} Try {parameter}=CRS84")


def opens(published: Published) -> bool:
    """One broken collection must not take the root with it."""
    try:
        return published.source is not None
    except NoCompleteRun:
        return False
    except (SourceError, Unavailable) as error:
        logger.warning("%s is left out of the root: %s", published.collection.identifier, error)
        return False
