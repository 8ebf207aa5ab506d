"""Named arrays with dimensions and attributes, as NetCDF and Zarr hold them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from django.utils.module_loading import import_string

from catalog.sampling.variable import Array
from catalog.sources.cf.packing import numbers, packing_of
from catalog.sources.kinds import kind_of
from catalog.storage.arrays.memory import MemoryArray
from catalog.storage.arrays.sliced import SlicedArray
from ogcapi.errors import SourceError, Unavailable


def to_text(value: Any) -> str:
    """An attribute or a stored string as text that a database and JSON can hold."""
    if isinstance(value, list | np.ndarray):
        return ", ".join(map(to_text, np.ravel(np.asarray(value, object))))
    if isinstance(value, str):
        # h5py hands over bytes that are not UTF-8 as surrogates.
        value = re.sub("[\ud800-\udc7f\udd00-\udfff]", "?", value).encode(errors="surrogateescape")
    if isinstance(value, bytes):
        try:
            value = value.decode()
        except UnicodeDecodeError:
            value = value.decode("latin-1")
    return "" if value is None else str(value).replace("\0", "").strip()


@dataclass(frozen=True, eq=False)
class RawVariable:
    name: str
    dims: tuple[str, ...]
    attrs: dict[str, Any]
    """Text, or numbers as NumPy or Python has them."""
    array: Array
    default_fill: Any = None
    """What unwritten cells hold, if that means a gap and no `_FillValue` overrides it."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def numeric(self) -> bool:
        return self.array.dtype.kind in "biuf"

    @property
    def value_dims(self) -> tuple[str, ...]:
        """The dimensions, less the one that spells out characters."""
        return self.dims[:-1] if self.array.dtype == "S1" else self.dims

    def text(self, attribute: str) -> str:
        return to_text(self.attrs.get(attribute))

    def values(self) -> np.ndarray:
        """A coordinate's numbers, as floats with NaN for gaps. Valid ranges are not applied."""
        packing = replace(packing_of(self), low=None, high=None)
        return packing.unpack(self.array.whole())

    def strings(self) -> np.ndarray:
        """Characters, strings or numbers as text, over `value_dims`."""
        raw = self.array.whole()
        if raw.dtype == "S1" and raw.ndim and raw.size:
            raw = np.ascontiguousarray(raw).view(f"S{raw.shape[-1]}")[..., 0]
        return np.array([to_text(item) for item in raw.ravel()], str).reshape(raw.shape)


def held(
    name: str, dims: tuple[str, ...], values: Any, attrs: dict[str, Any] | None = None
) -> RawVariable:
    """Return a variable that is not in the file, whose values are held in memory."""
    return RawVariable(name, dims, attrs or {}, MemoryArray(np.asarray(values)))


@dataclass(frozen=True, eq=False)
class Dataset:
    """One group of a file."""

    location: str
    variables: dict[str, RawVariable]
    attrs: dict[str, Any]
    version: str | None
    changed: Callable[[], bool]
    warnings: list[str] = field(default_factory=list)
    """About variables that were left out."""
    inherited: frozenset[str] = frozenset()
    """The variables that belong to enclosing groups, and serve only as coordinates."""

    @property
    def sizes(self) -> dict[str, int]:
        pairs = (zip(v.dims, v.shape, strict=True) for v in self.variables.values())
        return {dim: size for pair in pairs for dim, size in pair}

    def text(self, attribute: str) -> str:
        """A global attribute, whatever its case."""
        found = (value for name, value in self.attrs.items() if name.lower() == attribute.lower())
        return to_text(next(found, None))

    def numbers(self, attributes: Sequence[str]) -> list[float] | None:
        """Return the number in each of some global attributes, or None if one has none."""
        found = [numbers(self.attrs.get(name)) for name in attributes]
        return [float(str(given[0])) for given in found] if all(map(len, found)) else None

    def with_attributes(self, changes: dict[str, dict[str, Any]]) -> "Dataset":
        """Return a copy in which the variables that are named have further attributes."""
        variables = dict(self.variables)
        for name, attrs in changes.items():
            variables[name] = replace(variables[name], attrs=variables[name].attrs | attrs)
        return replace(self, variables=variables)

    def at(self, dim: str, position: int) -> "Dataset":
        """Return a copy that holds one step of a dimension, and no longer has that dimension."""
        variables = dict(self.variables)
        for name, variable in self.variables.items():
            if dim in variable.dims:
                array = SlicedArray(variable.array, variable.dims.index(dim), position)
                dims = tuple(other for other in variable.dims if other != dim)
                variables[name] = replace(variable, dims=dims, array=array)
        return replace(self, variables=variables)

    def find(self, reference: str) -> RawVariable | None:
        """The variable that an attribute or option names, perhaps by its path."""
        return self.variables.get(reference.rpartition("/")[2])

    def coordinates(self, variable: RawVariable) -> list[RawVariable]:
        """Those named after its dimensions, then those in its `coordinates`, if they fit it."""
        names = [*variable.dims, *variable.text("coordinates").replace(",", " ").split()]
        found = dict.fromkeys(filter(None, map(self.find, names)))
        return [c for c in found if c is not variable and set(c.value_dims) <= set(variable.dims)]

    def bounds(self, coordinate: RawVariable) -> RawVariable | None:
        """A coordinate's CF cell bounds, or those of a climatology, if they fit it."""
        found = self.find(coordinate.text("bounds")) or self.find(coordinate.text("climatology"))
        fits = found and found.numeric and found.shape and found.shape[:-1] == coordinate.shape
        return found if fits else None


def open_groups(location: str) -> dict[str, Dataset]:
    """Every group by its path, the root's being empty. Raises SourceError."""
    kind = kind_of(location)
    if not kind.dataset:
        raise SourceError(f"{location} is {kind.name}, not NetCDF or Zarr.")
    try:
        groups: dict[str, Dataset] = import_string(kind.dataset)(location)
    except Unavailable as error:
        raise SourceError(str(error)) from error
    for path in sorted(filter(None, groups)):
        group, parent = groups[path], groups[path.rpartition("/")[0]]
        # A group may redefine a dimension, and then its parent's coordinates do not apply.
        sizes = group.sizes
        outer = {
            name: variable
            for name, variable in parent.variables.items()
            if all(sizes.get(d, n) == n for d, n in zip(variable.dims, variable.shape, strict=True))
        }
        groups[path] = replace(
            group,
            variables=outer | group.variables,
            attrs=parent.attrs | group.attrs,
            inherited=frozenset(outer) - set(group.variables),
        )
    return groups


def choose_group(groups: dict[str, Dataset], group: str) -> Dataset:
    if (dataset := groups.get(group.strip("/"))) is None:
        names = ", ".join(filter(None, groups))
        advice = f"Give --group one of: {names}." if names else "It has none: leave out --group."
        raise SourceError(f"{groups[''].location} has no group '{group}'. {advice}")
    return dataset
