"""Where a raw variable's cells are."""

from typing import NamedTuple

import numpy as np

from catalog.sampling.layouts import Layout, Rectilinear
from catalog.sources.base import Options
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.datasets import Dataset, RawVariable
from ogcapi.errors import SourceError


class Placement(NamedTuple):
    layout: Layout
    dims: tuple[str | None, ...]
    """The variable's dimension for each of the layout's; None where the coordinate is a scalar."""


class Placer:
    """Variables on the same coordinates get the same Layout object."""

    def __init__(self, dataset: Dataset, options: Options) -> None:
        self.dataset, self.options = dataset, options
        self.placements: dict[object, Placement] = {}

    def place(self, variable: RawVariable) -> Placement | None:
        """None if it has no horizontal coordinates. A SourceError says why they are unusable."""
        lon = self._coordinate(variable, Role.LONGITUDE, "x_axis")
        lat = self._coordinate(variable, Role.LATITUDE, "y_axis")
        if lon is None or lat is None:
            return None
        if (lon, lat) not in self.placements:
            self.placements[lon, lat] = self._rectilinear(lon, lat)
        return self.placements[lon, lat]

    def _coordinate(self, variable: RawVariable, role: Role, option: str) -> RawVariable | None:
        if name := self.options.get(option):
            found = [self.dataset.variables[name]]
        else:
            known = [*self.dataset.coordinates(variable), *self.dataset.variables.values()]
            found = [c for c in known if c.numeric and role_of(c) is role]
        return next((c for c in found if set(c.dims) <= set(variable.dims)), None)

    def _rectilinear(self, lon: RawVariable, lat: RawVariable) -> Placement:
        if len(lon.dims) > 1 or len(lat.dims) > 1 or (lon.dims and lon.dims == lat.dims):
            raise SourceError(f"'{lon.name}' and '{lat.name}' are not the two axes of a grid")
        x, y = np.ravel(lon.values()), np.ravel(lat.values())
        if not (np.isfinite(x).any() and np.isfinite(y).any()) or np.nanmax(np.abs(y)) > 90.001:
            raise SourceError(f"'{lon.name}' and '{lat.name}' are not in degrees; give --crs")
        bounds = (self.dataset.bounds(c) for c in (lon, lat))
        edges = [np.atleast_2d(b.values()) if b else None for b in bounds]
        dims = tuple(c.dims[0] if c.dims else None for c in (lat, lon))
        return Placement(Rectilinear(x, y, *edges), dims)
