"""Choosing between the ways in which a variable can be placed."""

import re
from collections.abc import Callable
from typing import Any

from django.utils.functional import cached_property

from catalog.sources.base import Options
from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.cf.placement import geographic, mapped
from catalog.sources.cf.placement.base import Placement, are_axes
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.mappings import affine_layout
from ogcapi.errors import SourceError

Pair = tuple[RawVariable, RawVariable]

MESH_NAMES = re.compile(r"[cev]?(lon|lat)(c|cell|edge|vertex)?", re.IGNORECASE)
"""As ICON, FVCOM and MPAS name them."""


def _role(coordinate: RawVariable) -> Role | None:
    if match := MESH_NAMES.fullmatch(coordinate.name):
        angle = Role.LONGITUDE if match[1].lower() == "lon" else Role.LATITUDE
        return role_of(coordinate) or (angle if match[1] != match[0] else None)
    return role_of(coordinate)


class Placer:
    """Variables on the same coordinates get the same Layout object."""

    def __init__(self, dataset: Dataset, options: Options) -> None:
        self.dataset, self.options = dataset, options
        self.placements: dict[object, Placement | None] = {}

    def place(self, variable: RawVariable) -> Placement | None:
        """None if it has no horizontal coordinates. A SourceError says why they are unusable."""
        dataset = self.dataset
        if self.options.get("x_axis") or self.options.get("y_axis"):
            return self._named(variable)
        if variable.text("cf_role").endswith("connectivity"):
            return None
        mesh, location = dataset.find(variable.text("mesh")), variable.text("location")
        found = mesh and self._once(geographic.by_mesh, mesh, location)
        for index in filter(None, map(dataset.variables.get, variable.dims)):
            if not found and index.text("compress"):
                found = self._once(geographic.by_gathering, index)
        if found and set(found.dims) <= set(variable.dims):
            return found
        lonlat = self._pair(variable, Role.LONGITUDE, Role.LATITUDE)
        placed = self._placed(variable, self._pair(variable, Role.X, Role.Y), lonlat)
        if placed and lonlat and are_axes(*lonlat) and not self.options.get("crs"):
            # Ocean models give nominal longitudes as an axis, and the true ones for each cell.
            listed = {self._roles.get(c): c for c in dataset.coordinates(variable) if c.dims[1:]}
            if (lon := listed.get(Role.LONGITUDE)) and (lat := listed.get(Role.LATITUDE)):
                return self._once(_unless_contradicted, placed, lon, lat)
        return placed

    def _once(self, make: Callable[..., Placement | None], *arguments: Any) -> Placement | None:
        if (key := (make, *arguments)) not in self.placements:
            self.placements[key] = make(self.dataset, *arguments)
        return self.placements[key]

    @cached_property
    def _roles(self) -> dict[RawVariable, Role | None]:
        return {v: _role(v) for v in self.dataset.variables.values() if v.numeric}

    def _candidates(self, variable: RawVariable, role: Role) -> list[RawVariable]:
        """Its own coordinates first, and a scalar only for want of anything else."""
        known = dict.fromkeys([*self.dataset.coordinates(variable), *self._roles])
        found = [c for c in known if self._roles.get(c) is role and c is not variable]
        # A static field lacks the time dimension of WRF's coordinates.
        found = [c for c in found if set(c.dims[-2:]) <= set(variable.dims)]
        return sorted(found, key=lambda coordinate: not coordinate.dims)

    def _pair(self, variable: RawVariable, across: Role, down: Role) -> Pair | None:
        downs = self._candidates(variable, down)
        pairs = [(x, y) for x in self._candidates(variable, across) for y in downs]
        fitting = (p for p in pairs if are_axes(*p) or sorted(p[0].dims) == sorted(p[1].dims))
        return next(fitting, pairs[0] if pairs else None)

    def _named(self, variable: RawVariable) -> Placement | None:
        def coordinate(option: str, *roles: Role) -> RawVariable | None:
            if name := self.options.get(option):
                found = self.dataset.variables[name]
                return found if set(found.dims[-2:]) <= set(variable.dims) else None
            return next((c for role in roles for c in self._candidates(variable, role)), None)

        x = coordinate("x_axis", Role.LONGITUDE, Role.X)
        y = coordinate("y_axis", Role.LATITUDE, Role.Y)
        if x is None or y is None:
            return None
        return self._placed(variable, None if _role(x) is Role.LONGITUDE else (x, y), (x, y))

    def _placed(
        self, variable: RawVariable, xy: Pair | None, lonlat: Pair | None
    ) -> Placement | None:
        mapping = mapped.mapping_of(self.dataset, variable, xy[0] if xy else None)
        given = self.options.get("crs")
        if not (xy or lonlat) and (mapping or given) and len(variable.dims) > 1:
            # Where a CRS is stated, the last two dimensions are y and x whatever their names.
            dims = _rows_and_columns(variable)
            y, x = map(self.dataset.variables.get, dims)
            if not (x and y):
                shape = tuple(variable.shape[variable.dims.index(dim)] for dim in dims)
                return self._once(_by_transform, mapping, given, dims, shape)
            xy = None if {_role(x), _role(y)} - {None, Role.X, Role.Y} else (x, y)
        return self._once(_by_coordinates, xy, lonlat, mapping, given) if xy or lonlat else None


def _rows_and_columns(variable: RawVariable) -> tuple[str, ...]:
    named = variable.attrs.get("spatial:dimensions")
    if isinstance(named, list) and len(named) == 2 and all(dim in variable.dims for dim in named):
        return tuple(named)
    return variable.dims[-2:]


def _unless_contradicted(
    dataset: Dataset, placement: Placement, lon: RawVariable, lat: RawVariable
) -> Placement:
    agreed = mapped.agrees(placement, lon, lat)
    return placement if agreed else geographic.by_lonlat(dataset, lon, lat)


def _by_transform(
    dataset: Dataset,
    mapping: mapped.Attributes,
    given: str | None,
    dims: tuple[str, str],
    shape: tuple[int, int],
) -> Placement | None:
    transform = dict(mapping).get("GeoTransform")
    if not (isinstance(transform, tuple) and len(transform) == 6):
        return None
    crs = mapped.crs_of(mapping, None, given)
    if not given:
        mapped.warn_of_assumptions(dataset, mapping)
    return Placement(affine_layout(crs, transform, shape), dims) if crs else None


def _by_coordinates(
    dataset: Dataset,
    xy: Pair | None,
    lonlat: Pair | None,
    mapping: mapped.Attributes,
    given: str | None,
) -> Placement:
    """A mapping places the cells, unless stored longitudes and latitudes contradict it."""
    kind = dict(mapping).get("grid_mapping_name")
    if not xy and lonlat and are_axes(*lonlat):
        # Rotated and projected axes are often named as if they were ordinary ones.
        shifted = dict(mapping).get("longitude_of_prime_meridian") and kind == "latitude_longitude"
        if given or shifted or kind == "rotated_latitude_longitude":
            xy = lonlat
    try:
        crs = mapped.crs_of(mapping, xy[0], given) if xy else None
        if crs and not given and (not lonlat or lonlat == xy):
            mapped.warn_of_assumptions(dataset, mapping)
        if xy and crs and are_axes(*xy):
            placement = mapped.by_axes(dataset, *xy, crs, bool(given))
            if given or not lonlat or are_axes(*lonlat) or mapped.agrees(placement, *lonlat):
                return placement
            dataset.warnings.append(
                f"'{lonlat[0].name}' and '{lonlat[1].name}' place the cells, because the grid "
                "mapping disagrees with them."
            )
        elif xy and crs and (given or not lonlat or lonlat == xy):
            return mapped.by_cells(*xy, crs)
    except SourceError:
        if given or not lonlat or lonlat == xy:
            raise
    if lonlat:
        return geographic.by_lonlat(dataset, *lonlat)
    assert xy
    raise SourceError(f"nothing gives the CRS of '{xy[0].name}' and '{xy[1].name}'; give --crs")
