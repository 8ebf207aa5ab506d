"""The time, vertical and further axes of a variable."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.axes import Axis, TimeAxis, decimal
from catalog.sources.base import Options
from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.cf.packing import packing_of
from catalog.sources.cf.parameters import label_of
from catalog.sources.cf.roles import Role, positive, role_of
from catalog.sources.cf.times import counted_from, decode_times, is_guessed, is_lead_time
from ogcapi.errors import SourceError

Found = list[tuple[Axis, str | None]]
"""Axes, each with the dimension that it runs along; None for a scalar coordinate."""


def _along(coordinate: RawVariable) -> tuple[str, ...]:
    """Its dimensions, less those of length 1 if it has others."""
    dims = coordinate.value_dims
    return tuple(d for d, n in zip(dims, coordinate.shape, strict=False) if n != 1) or dims[-1:]


class AxisFinder:
    """Variables on the same coordinate get the same Axis object."""

    def __init__(self, dataset: Dataset, options: Options, warnings: list[str]) -> None:
        self.dataset, self.warnings = dataset, warnings
        self.time, self.z = (dataset.find(options.get(o, "")) for o in ("time_axis", "z_axis"))
        self.sizes = dataset.sizes
        listed = {c for v in dataset.variables.values() for c in dataset.coordinates(v)}
        self.unlisted = [v for v in dataset.variables.values() if self._stands_in(v, listed)]
        """Coordinates that nothing names as such."""
        self._time_axis, self._axis = cache(self._make_time_axis), cache(self._make_axis)
        self._numbered = cache(lambda dim: Axis(dim, np.arange(self.sizes[dim])))
        self.problems: dict[RawVariable, str] = {}

    def _stands_in(self, variable: RawVariable, listed: set[RawVariable]) -> bool:
        if variable in (self.time, self.z):
            return True
        if variable in listed or len(dims := variable.value_dims) > 1:
            return False
        if role_of(variable) is Role.VERTICAL:
            placed = "mesh" in variable.attrs or "coordinates" in variable.attrs
            free = bool(dims) and not placed and dims[0] not in self.dataset.variables
            return free and _is_level(variable)
        if role_of(variable) is Role.REFERENCE_TIME:
            return not dims
        return role_of(variable) is Role.TIME or is_lead_time(variable)

    def axes(self, variable: RawVariable, dims: list[str]) -> Found:
        """An axis for each of `dims`, and for a scalar time and level."""
        known = dict.fromkeys([*self.dataset.coordinates(variable), *self.unlisted])
        fitting = [c for c in known if set(c.value_dims) <= set(dims) and len(_along(c)) <= 1]
        found = self._find_time(fitting)
        for dim in [dim for dim in dims if dim not in [taken for _, taken in found]]:
            found.append((self._find_other(dim, [c for c in fitting if _along(c) == (dim,)]), dim))
        if not any(axis.positive for axis, _ in found):
            scalars = [c for c in fitting if not c.value_dims and self._vertical(c)]
            scalars.sort(key=lambda c: c.text("units") in ("", "1"))
            found += [(axis, None) for axis in map(self._axis, scalars) if axis is not None][:1]
        return found

    def _vertical(self, coordinate: RawVariable) -> bool:
        chosen = coordinate is self.z if self.z else role_of(coordinate) is Role.VERTICAL
        return chosen and coordinate.numeric

    def _find_time(self, coordinates: list[RawVariable]) -> Found:
        timed = [
            c for c in coordinates if (c is self.time if self.time else role_of(c) is Role.TIME)
        ]
        timed.sort(
            key=lambda c: (
                is_guessed(c),
                math.prod(c.shape) == 1,
                c.text("standard_name") != "time",
            )
        )
        for coordinate in timed:
            if (axis := self._time_axis(coordinate)) is not None:
                return [(axis, next(iter(_along(coordinate)), None))]
        if not self.time and (found := self._find_forecast_time(coordinates)):
            return found
        for coordinate in timed:
            fate = "is a custom dimension" if coordinate.value_dims else "is ignored"
            problem = self.problems[coordinate]
            self.warnings.append(f"'{coordinate.name}' {fate}, not a time axis: {problem}.")
        return []

    def _find_forecast_time(self, coordinates: list[RawVariable]) -> Found:
        """Reference times and lead times give the valid times, if they vary along one dimension."""
        starts = [c for c in coordinates if role_of(c) is Role.REFERENCE_TIME]
        leads = sorted(filter(is_lead_time, coordinates), key=lambda c: not c.dims)
        if not starts:
            return []
        start, axis = starts[0], None
        several = math.prod(start.shape[: len(start.value_dims)]) > 1
        if leads and not several:
            axis, along = self._time_axis(leads[0], start), _along(leads[0])
        elif leads and (math.prod(leads[0].shape) == 1 or leads[0].dims == start.value_dims):
            axis, along = self._time_axis(leads[0], start), _along(start)
        elif several and not any(map(is_lead_time, self.dataset.variables.values())):
            axis, along = self._time_axis(start), _along(start)
            if axis is not None:
                self.warnings.append(
                    f"'{start.name}' is a forecast's reference time. With no lead time beside it, "
                    "it is served as the time axis."
                )
        return [] if axis is None else [(axis, next(iter(along), None))]

    def _make_time_axis(
        self, coordinate: RawVariable, start: RawVariable | None = None
    ) -> TimeAxis | None:
        try:
            counted = coordinate if start is None else counted_from(coordinate, start)
            micros, valid, calendar = decode_times(counted)
            if not valid.any():
                raise ValueError("it holds no times")
        except ValueError as error:
            self.problems[coordinate] = str(error).partition(". Try")[0]
            return None
        # Reversed, so that of two equal times the one written later is found.
        written = np.flatnonzero(valid)[::-1]
        values, first = np.unique(micros.ravel()[written], return_index=True)
        positions, name = written[first], coordinate.name
        if repeats := len(written) - len(values):
            self.warnings.append(f"'{name}' repeats {repeats} of its times; the later is served.")
        if gaps := valid.size - len(written):
            self.warnings.append(f"'{name}' lacks {gaps} of its times; those steps are left out.")
        numbers = None
        if start is None and is_guessed(coordinate):
            numbers = Axis(name, _values(coordinate)[positions], values)
            digits = len(f"{coordinate.values().ravel()[positions[0]]:.0f}")
            form = "YYYYDDD" if digits == 7 else "YYYYMMDDhhmmss"[:digits]
            self.warnings.append(f"'{name}' has no units of time, so it is read as {form}.")
        if coordinate.text("calendar").lower() == "tai":
            self.warnings.append(
                f"'{name}' is served as stored, in TAI, which is up to 37 s ahead of UTC."
            )
        bounds = None
        with suppress(ValueError):
            if (stored := self.dataset.bounds(counted)) and stored.shape[-1] == 2:
                if start is not None:
                    stored = replace(stored, attrs=stored.attrs | {"units": counted.text("units")})
                ends = decode_times(stored, counted)
                if ends.valid.reshape(-1, 2)[positions].all():
                    bounds = np.sort(ends.micros.reshape(-1, 2)[positions])
        return TimeAxis(
            name, values, positions, "time", calendar=calendar, bounds=bounds, numbers=numbers
        )

    def _find_other(self, dim: str, coordinates: list[RawVariable]) -> Axis:
        """The dimension's own coordinate, else levels or labels along it, else its positions."""
        own = [c for c in coordinates if c is self.z] + [c for c in coordinates if c.name == dim]
        others = [c for c in coordinates if self._vertical(c) or not c.numeric]
        others += [c for c in coordinates if c.text("standard_name") == "realization"]
        axes = (axis for axis in map(self._axis, own + others) if axis is not None)
        return next(axes, self._numbered(dim))

    def _make_axis(self, coordinate: RawVariable) -> Axis | None:
        values, units = _values(coordinate), coordinate.text("units")
        vertical = self._vertical(coordinate)
        if role_of(coordinate) in (Role.TIME, Role.REFERENCE_TIME):
            with suppress(ValueError):
                micros, valid, calendar = decode_times(coordinate)
                if valid.all():
                    values, units = calendars.to_text(micros.ravel(), calendar), ""
        present = np.isfinite(values) if values.dtype.kind == "f" else np.ones(len(values), bool)
        if len(np.unique(values[present])) < max(present.sum() if vertical else len(values), 1):
            self.warnings.append(f"'{coordinate.name}' has repeats or gaps, so it is not used.")
            return None
        return Axis(
            coordinate.name,
            values[present],
            np.flatnonzero(present),
            label_of(coordinate),
            units,
            coordinate.text("standard_name"),
            positive(coordinate) if vertical else "",
        )


def _is_level(variable: RawVariable) -> bool:
    """Whether its values could be an axis, and are not a measured pressure or depth."""
    steps = np.diff(variable.values()) if variable.numeric else np.zeros(1)
    return bool((steps > 0).all() or (steps < 0).all())


def _values(coordinate: RawVariable) -> np.ndarray:
    if coordinate.array.dtype.kind not in "biufmMSUO":
        raise SourceError(f"its coordinate '{coordinate.name}' holds neither numbers nor text")
    if not coordinate.numeric:
        return coordinate.strings().ravel()
    values, packing = coordinate.values().ravel(), packing_of(coordinate)
    if coordinate.array.dtype.kind != "f" and not packing.scaled and np.isfinite(values).all():
        raw = coordinate.array.whole().ravel()
        return raw.view(packing.view or raw.dtype).astype(np.int64)
    return decimal(values)
