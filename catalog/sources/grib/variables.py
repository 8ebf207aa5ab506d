"""From GRIB fields, of one file or many, to variables."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from weakref import WeakValueDictionary

import numpy as np

from catalog.sampling.axes import TIME, Axis, TimeAxis
from catalog.sampling.calendars import GREGORIAN, duration_of
from catalog.sampling.packing import Packing
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.variable import Variable
from catalog.sources.grib.codes import open_message
from catalog.sources.grib.fields import PRESSURE, GribField, Quantity
from catalog.sources.grib.geometry import Grid, grid_of
from catalog.sources.grib.names import name_quantities, name_series
from catalog.sources.grib.series import BUCKETS, TOTAL, Series, split_series
from catalog.sources.grib.tables import CATEGORIES, MISSING_CODE
from catalog.storage.arrays.chunked import ChunkedArray
from catalog.storage.blobs import Blob
from catalog.storage.paths import digest, is_url
from ogcapi.errors import SourceError, Unavailable
from ogcapi.times import SECOND

Opener = Callable[[str], Blob]

LEVELS = {
    PRESSURE: "air_pressure",
    "heightAboveGround": "height",
    "heightAboveSea": "altitude",
    "depthBelowSea": "depth",
    "hybrid": "model_level_number",
}
DOWNWARD = re.compile("isobaric|depth|soil|hybrid|sigma|generalVertical|snow|seaIce")
METHODS = {"sum": "Accumulated", "maximum": "The highest", "minimum": "The lowest"}
PERIODS = {TOTAL: "since the run's start", BUCKETS: "in buckets"}

_grids: WeakValueDictionary[str, Grid] = WeakValueDictionary()


class FieldArray(ChunkedArray):
    """One message for each combination of the outer axes; where there is none, a gap."""

    slowness = 15.0

    def __init__(
        self,
        fields: dict[tuple[int, ...], GribField],
        sizes: Sequence[int],
        grid: Grid,
        opener: Opener,
    ) -> None:
        self.fields, self.grid, self.opener = fields, grid, opener
        dtype = np.dtype("f8" if any(field.precise for field in fields.values()) else "f4")
        cells = grid.layout.shape
        self.remote = any(is_url(field.location) for field in fields.values())
        super().__init__((*sizes, *cells), dtype, (*(1 for _ in sizes), *cells))

    def decode(self, key: tuple[int, ...]) -> np.ndarray:
        cells = self.grid.layout.shape
        shape = (*(1 for _ in key[len(cells) :]), *cells)
        if (field := self.fields.get(key[: -len(cells)])) is None:
            return np.full(shape, np.nan, self.dtype)
        try:
            with open_message(self.opener(field.location), field.ranges, decoding=True) as message:
                values = self.grid.arrange(message.values())
        except SourceError as error:
            raise Unavailable(str(error)) from error
        with np.errstate(over="ignore"):
            return values.astype(self.dtype, order="C").reshape(shape)

    def origins(self, dimension: int) -> list[str]:
        files = dict.fromkeys(field.location for field in self.fields.values())
        versions = {at: (at.rpartition("/")[2], self.opener(at).stamp) for at in files}
        steps: list[list[object]] = [[] for _ in range(self.shape[dimension])]
        for key, field in sorted(self.fields.items()):
            place = [int(position) for d, position in enumerate(key) if d != dimension]
            steps[key[dimension]].append((place, versions[field.location], field.ranges))
        return list(map(digest, steps))


def _grid(field: GribField, opener: Opener) -> Grid | SourceError:
    if grid := _grids.get(field.quantity.grid):
        return grid
    with open_message(opener(field.location), field.ranges) as message:
        try:
            return _grids.setdefault(field.quantity.grid, grid_of(message))
        except SourceError as error:
            return error


def _coordinates(fields: Sequence[GribField]) -> dict[str, list]:
    """Each field's place on each axis that its quantity has."""
    quantity = fields[0].quantity
    found: dict[str, list] = {
        name: [field.place[i] for field in fields]
        for i, name in enumerate(quantity.dimensions.split())
    }
    found[TIME] = [field.valid * SECOND for field in fields]
    # A layer goes by its first surface, unless only the second one varies.
    tops, bottoms = [f.top for f in fields], [f.bottom for f in fields]
    levels = bottoms if len(set(bottoms)) > len(set(tops)) else tops
    if any(level is not None for level in levels):
        found[quantity.level_type] = [float(level or 0) for level in levels]
    return found


def _time_axis(values: np.ndarray, fields: Sequence[GribField]) -> TimeAxis:
    axis = TimeAxis(TIME, values, label="Valid time", standard_name="time")
    periods = {field.valid: (field.start, field.end) for field in fields}
    if any(start is None for start, _ in periods.values()):
        return axis
    bounds = np.array([periods[valid] for valid in sorted(periods)], np.int64) * SECOND
    at_ends = np.array_equal(bounds[:, 1], values)
    return replace(axis, bounds=bounds, at_ends=at_ends)


def _axis(name: str, values: np.ndarray, fields: Sequence[GribField]) -> Axis:
    quantity = fields[0].quantity
    if name == TIME:
        return _time_axis(values, fields)
    if name == "percentile":
        return Axis(name, values, units="%")
    if name != quantity.level_type:
        return Axis(name, values, standard_name="realization" if name == "member" else "")
    positive = "down" if DOWNWARD.match(name) else "up"
    known = LEVELS.get(name, "")
    units = quantity.level_unit
    return Axis(known or name, values, units=units, standard_name=known, positive=positive)


def _description(method: str, time: TimeAxis) -> str:
    if not method:
        return "" if time.bounds is None else "It stands for a period that ends at the time given."
    what = METHODS.get(method, f"The {method.replace('_', ' ')}")
    if time.bounds is None or time.at_ends:
        return f"{what} over a period that ends at the time given."
    return f"{what} over the period that holds the time given."


def _parameter(name: str, series: Series, time: TimeAxis) -> ParameterInfo:
    quantity = series.fields[0].quantity
    product, label = quantity.product, quantity.product.label
    if series.period:
        label = f"{label or name} ({PERIODS.get(series.period, f'over {series.period}')})"
    duration = ""
    if time.bounds is not None and series.period not in PERIODS:
        # The empty period of step 0 does not keep the others from having one length.
        duration = duration_of(time.bounds[time.bounds[:, 0] < time.bounds[:, 1]], GREGORIAN)
    categories = CATEGORIES.get(product.table or "", {})
    return ParameterInfo(
        name,
        label,
        "" if label.startswith("Probability") else _description(quantity.method, time),
        product.unit,
        product.standard_name,
        "float" if product.table is None else "integer",
        categories=categories,
        flags=product.table is not None and not categories,
        method=quantity.method,
        duration=duration,
        grid_relative=product.grid_relative,
        difference=product.difference,
    )


def _variable(
    name: str, series: Series, grid: Grid, opener: Opener, shared: dict[object, Axis]
) -> Variable:
    """`shared` holds the axes made so far, since equal axes must be the same object."""
    fields, axes, positions = series.fields, [], []
    for dimension, places in _coordinates(fields).items():
        values, at = np.unique(places, return_inverse=True)
        axis = _axis(dimension, values, fields)
        bounds = axis.bounds if isinstance(axis, TimeAxis) else None
        key = dimension, values.tobytes(), axis.units, bounds is not None and bounds.tobytes()
        axes.append(shared.setdefault(key, axis))
        positions.append(at.tolist())
    slots = dict(zip(zip(*positions, strict=True), fields, strict=True))
    array = FieldArray(slots, list(map(len, axes)), grid, opener)
    parameter = _parameter(name, series, next(a for a in axes if isinstance(a, TimeAxis)))
    missing = (MISSING_CODE,) if parameter.categories else ()
    packing = Packing(array.dtype, missing=missing, low=fields[0].quantity.product.lowest)
    order = tuple(range(len(array.shape)))
    return Variable(parameter, grid.layout, tuple(axes), array, order, packing)


def make_variables(fields: Sequence[GribField], opener: Opener) -> tuple[list[Variable], list[str]]:
    """Return a variable for every field that can be placed, and warnings."""
    groups: dict[Quantity, list[GribField]] = defaultdict(list)
    for field in fields:
        groups[field.quantity].append(field)
    variables: dict[str, Variable] = {}
    warnings = []
    axes: dict[object, Axis] = {}
    for name, members, twin_of in name_quantities(groups):
        if isinstance(grid := _grid(members[0], opener), SourceError):
            if not twin_of:
                warnings.append(f"'{name}' was left out: {grid}.")
            continue
        slots = list(zip(*_coordinates(members).values(), strict=True))
        for series in split_series(members, slots):
            own = name_series(name, series, variables)
            variable = _variable(own, series, grid, opener, axes)
            if twin_of:
                text = f"It has the values of '{twin_of}', under the id that earlier steps gave it."
                variable = replace(
                    variable, parameter=replace(variable.parameter, description=text)
                )
            elif own != name and series.period:
                warnings.append(
                    f"'{name}' has several periods that end at one time. "
                    f"'{own}' is {variable.parameter.label}."
                )
            elif own != name:
                warnings.append(f"Further fields of '{name}' are served as '{own}'.")
            variables[own] = variable
    return list(variables.values()), warnings
