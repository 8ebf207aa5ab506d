"""Joining Samples that are parts of the same variables: blocks of an axis, or further points."""

from typing import NamedTuple

import numpy as np

from catalog.formats.cf.fields import CfVariable, dimension, feature_type
from catalog.formats.common import axis_digest, cells_digest, digest, fits_int32
from catalog.sampling.sample import Kind, Sample
from ogcapi.times import SECOND


class Run(NamedTuple):
    """A stretch of a dimension."""

    start: int
    size: int


def family(sample: Sample, fields: list[CfVariable]) -> tuple:
    """The same for Samples that may be joined."""
    described = tuple((f.name, f.dims, f.attrs.get("calendar")) for f in fields)
    return sample.kind, described, sample.kind is Kind.GRID and cells_digest(sample)


class Group:
    def __init__(self, sample: Sample, fields: list[CfVariable]) -> None:
        self.feature_type = feature_type(sample)
        self.fields = [field._replace(values=np.empty(0, field.values.dtype)) for field in fields]
        self.whole = [True] * len(fields)
        """For each field, whether it has only whole seconds, or only 32-bit integers."""
        self.runs: dict[str, dict[bytes, Run]] = {}
        self.sizes: dict[str, int] = {}
        self._seen: dict[str, np.ndarray] = {}

    def takes(self, sample: Sample) -> bool:
        """Whether each of its axes is one that the group has, or shares no value with those."""
        return all(
            axis_digest(axis) in self.runs[dimension(axis)]
            or not np.isin(axis.values, self._seen[axis.name]).any()
            for axis in sample.axes
        )

    def add(self, sample: Sample, fields: list[CfVariable]) -> dict[str, int]:
        """Where it starts on each dimension."""
        keys = {dimension(axis): axis_digest(axis) for axis in sample.axes} | {"nv": b""}
        for axis in sample.axes:
            if keys[dimension(axis)] not in self.runs.get(dimension(axis), ()):
                seen = self._seen.get(axis.name, axis.values[:0])
                self._seen[axis.name] = np.append(seen, axis.values)
        if sample.kind is Kind.GRID:
            keys = {f.name: digest(f.values) for f in fields if f.dims == (f.name,)} | keys
        cells, starts = cells_digest(sample), {}
        for number, field in enumerate(fields):
            self._widen(number, field)
            for dim, size in zip(field.dims, field.values.shape, strict=True):
                runs, key = self.runs.setdefault(dim, {}), keys.get(dim, cells)
                if key not in runs:
                    runs[key] = Run(self.sizes.get(dim, 0), size)
                    self.sizes[dim] = sum(runs[key])
                starts[dim] = runs[key].start
        return starts

    def _widen(self, number: int, field: CfVariable) -> None:
        if field.time:
            self.whole[number] &= not (field.values % SECOND).any()
        elif field.parameter:
            self.whole[number] &= field.parameter.data_type == "integer" and fits_int32(
                field.values
            )
        known = self.fields[number]
        self.fields[number] = known._replace(values=np.append(known.values, field.values.flat[:0]))
