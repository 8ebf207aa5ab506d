"""Discrete global grids behind one interface, and the registry of those that are served."""

import re

from catalog.computing.rings import Rings
from dggs.grids import dggal, h3
from dggs.grids.base import NO_ZONE, Grid

__all__ = ["NO_ZONE", "Grid", "Rings", "register", "registered"]

_grids: dict[str, Grid] = {}


def register(grid: Grid) -> None:
    """Offer a grid on every collection. Call it from an `AppConfig.ready`."""
    if not re.fullmatch(r"[\w.-]+", grid.id, re.ASCII):
        raise ValueError(f"A grid's id is part of its URL, so it cannot be {grid.id!r}.")
    if grid.id in _grids:
        raise ValueError(f"A grid with the id {grid.id!r} is registered already.")
    _grids[grid.id] = grid


def registered() -> dict[str, Grid]:
    """Every grid by its id, in the order of registration."""
    return dict(_grids)


for _grid in (h3.H3(), *dggal.GRIDS):
    register(_grid)
