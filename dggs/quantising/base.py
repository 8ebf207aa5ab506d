from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from catalog.computing.tallies import Tally
from catalog.sampling.query import Cost
from dggs.layers import Field

ASK_FOR_LESS = "Ask for fewer zones, or narrow the request with datetime, subset or properties."


class Reading(ABC):
    """Some fields on some zones. Nothing is read until `fields` or `pool` is called."""

    def dtypes(self) -> dict[str, np.dtype]:
        """The fields whose precision is known before they are read."""
        return {}

    @abstractmethod
    def cost(self, depth: int = 0) -> tuple[Cost, int]:
        """The values and the points needed; an estimate for the zones `depth` levels down."""

    @abstractmethod
    def fields(self, held: int, weight: float) -> dict[str, Field]:
        """Each zone's value at each step.

        If `cost` could not tell how many there are, they are counted here, after the `held` ones.
        """

    @abstractmethod
    def pool(self, tallies: Mapping[str, Tally]) -> None:
        """Add the values of all steps into their zone's slot."""
