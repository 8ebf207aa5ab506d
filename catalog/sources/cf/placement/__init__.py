"""Where a raw variable's cells are."""

from catalog.sources.cf.placement.base import Placement
from catalog.sources.cf.placement.placer import Placer

__all__ = ["Placement", "Placer"]
