"""Samples as one CF dataset, for NetCDF and Zarr to store."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from catalog.formats.base import About
from catalog.formats.cf.fields import Attrs, CfVariable, fields
from catalog.formats.cf.groups import Group, family
from catalog.formats.common import INT32_GAP, as_int32, digest, slabs, unused
from catalog.sampling.calendars import EPOCH
from catalog.sampling.sample import Sample
from ogcapi.times import SECOND

__all__ = ["CfVariable", "Dataset", "Variable"]

REFERENCES = ("bounds", "coordinates", "grid_mapping", "instance_dimension", "sample_dimension")
"""Attributes that are lists of names."""


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: np.dtype
    attrs: Attrs
    fill: Any = None


class Dataset:
    """Parameters with other coordinates than the first get their own: `time_2`, `z_2`."""

    def __init__(
        self, samples: Iterable[Sample], about: About, extra: Sequence[CfVariable] = ()
    ) -> None:
        """`samples` is gone through now, and again by `blocks`. Each has the `extra` fields."""
        self.samples, self.extra, self._id_column = samples, extra, about.id_column
        self.dimensions: dict[str, int] = {}
        self.variables: dict[str, Variable] = {}
        self._placed: list[tuple[Group, dict[str, int]]] = []
        self._scalars: dict[Group, bytes] = {}
        families: dict[tuple, list[Group]] = {}
        for sample in samples:
            own = self._fields(sample)
            kin = families.setdefault(family(sample, own), [])
            if not (group := next((group for group in kin if group.takes(sample)), None)):
                kin.append(group := Group(sample, own))
                self._scalars[group] = digest(*(f.values for f in own if not f.dims))
            self._placed.append((group, group.add(sample, own)))
        self._taken: set[str] = set()
        self._names: dict[Group, list[str]] = {}
        self._shared: dict[tuple, str] = {}
        self._declare(list(self._scalars))
        self.attrs: Attrs = {"Conventions": "CF-1.11"} | about.attributes
        if len(self._names) == 1 and (type := self._placed[0][0].feature_type):
            self.attrs["featureType"] = type

    def _fields(self, sample: Sample) -> list[CfVariable]:
        added = [field.name for field in self.extra if field.dims != (field.name,)]
        own = [
            field._replace(attrs=field.attrs | {"coordinates": field.attrs["coordinates"] + added})
            if field.parameter
            else field
            for field in fields(sample)
        ]
        return [*self.extra, *own]

    def _take(self, name: str, identity: tuple) -> str:
        """One name for all that have the same identity."""
        if identity not in self._shared:
            name = self._id_column if name == "location" else name.removeprefix("_")
            choices = (name, "level") if name == "z" else (_legal(name),)
            self._shared[identity] = unused(self._taken, *choices, fold=True)
        return self._shared[identity]

    def _declare(self, groups: list[Group]) -> None:
        # Parameters have the first choice of names.
        parameters = {
            (group, field.name): unused(self._taken, _legal(field.name))
            for group in groups
            for field in group.fields
            if field.parameter
        }
        for group in groups:
            # Equal numbers are different coordinates if their calendars or units differ.
            meaning = {
                f.name: (f.attrs.get("calendar"), f.attrs.get("units")) for f in group.fields
            }
            dims = {
                dim: self._take(dim, (dim, meaning.get(dim), *runs))
                for dim, runs in group.runs.items()
            }
            self.dimensions |= {dims[dim]: size for dim, size in group.sizes.items()}
            names = dict(dims)
            for field in group.fields:
                if not field.parameter and field.dims != (field.name,):
                    own = tuple(map(dims.get, field.dims)) or self._scalars[group]
                    identity = (field.name, "" if field.name == "crs" else own)
                    names[field.name] = self._take(field.name, identity)
            self._names[group] = [
                parameters[group, f.name] if f.parameter else names[f.name] for f in group.fields
            ]
            for name, field, whole in zip(
                self._names[group], group.fields, group.whole, strict=True
            ):
                self.variables[name] = _variable(field, whole, names)

    def blocks(self) -> Iterator[tuple[str, tuple[slice, ...], np.ndarray]]:
        """A variable's name, a place in it, and what to store there."""
        for sample, (group, starts) in zip(self.samples, self._placed, strict=True):
            for name, field in zip(self._names[group], self._fields(sample), strict=True):
                for slab in slabs(field.values.shape):
                    values = _stored(np.asarray(field.values[slab]), field, self.variables[name])
                    for dim in field.attrs.get("instance_dimension", ()):
                        values = values + starts[dim]
                    corner = (
                        starts[d] + part.start for d, part in zip(field.dims, slab, strict=True)
                    )
                    place = (slice(at, at + n) for at, n in zip(corner, values.shape, strict=True))
                    yield name, tuple(place), values


def _legal(name: str) -> str:
    """A name that both NetCDF and Zarr take."""
    name = re.sub(r"^\W|[/\\\x00-\x1f\x7f]|\s$", "_", name.encode()[:200].decode(errors="ignore"))
    return name or "_"


def _variable(field: CfVariable, whole: bool, names: dict[str, str]) -> Variable:
    attrs, dtype = dict(field.attrs), field.values.dtype
    fill: float | None = None
    if field.time:
        dtype = np.dtype(np.float64 if whole else np.int64)
        attrs["units"] = EPOCH.removeprefix("micro") if whole else EPOCH
    elif field.parameter:
        dtype, fill = (np.dtype(np.int32), INT32_GAP) if whole else (dtype, np.nan)
    elif dtype.kind in "OSU":
        dtype = np.dtype(str)
    if "flag_values" in attrs:
        attrs["flag_values"] = attrs["flag_values"].astype(dtype)
    if "cell_methods" in attrs:
        # The time coordinate gets its name only now, and may be `time_2`.
        attrs["cell_methods"] = f"{names['time']}: {attrs['cell_methods']}"
    attrs |= {key: " ".join(names[n] for n in attrs[key]) for key in REFERENCES if key in attrs}
    attrs = {key: value for key, value in attrs.items() if not isinstance(value, str) or value}
    return Variable(tuple(names[dim] for dim in field.dims), dtype, attrs, fill)


def _stored(values: np.ndarray, field: CfVariable, variable: Variable) -> np.ndarray:
    if field.time and variable.dtype.kind == "f":
        return values / SECOND
    if field.parameter and variable.dtype.kind == "i":
        return as_int32(values)
    return values.astype(str).astype(object) if variable.dtype.kind == "U" else values
