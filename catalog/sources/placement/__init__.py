"""Where a raw variable's cells are."""

from catalog.sources.placement.base import Placement
from catalog.sources.placement.placer import Placer

__all__ = ["Placement", "Placer"]
