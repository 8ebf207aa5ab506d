"""From GRIB fields, of one file or many, to variables."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from weakref import WeakValueDictionary

import numpy as np

from catalog.sampling.axes import TIME, Axis, TimeAxis
from catalog.sampling.packing import Packing
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.variable import Variable
from catalog.sources.grib.codes import open_message
from catalog.sources.grib.fields import PRESSURE, GribField, Quantity
from catalog.sources.grib.geometry import Grid, grid_of
from catalog.storage.arrays.chunked import ChunkedArray
from catalog.storage.blobs import Blob
from catalog.storage.paths import is_url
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
STEPS = {"accum": "Accumulated", "avg": "The mean", "max": "The highest", "min": "The lowest"}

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


def _grid(field: GribField, opener: Opener) -> Grid | SourceError:
    if grid := _grids.get(field.quantity.grid):
        return grid
    with open_message(opener(field.location), field.ranges) as message:
        try:
            return _grids.setdefault(field.quantity.grid, grid_of(message))
        except SourceError as error:
            return error


def _names(quantities: Sequence[Quantity]) -> list[str]:
    """ecCodes' name, followed on a clash by whatever tells the quantities apart."""
    names = [quantity.name for quantity in quantities]
    for part in ("level_type", "step_type", "detail", "dimensions"):
        variants = defaultdict(set)
        for name, quantity in zip(names, quantities, strict=True):
            variants[name].add(getattr(quantity, part))
        suffixes = (getattr(quantity, part).replace(" ", "_") for quantity in quantities)
        names = [
            f"{name}_{suffix}" if suffix and len(variants[name]) > 1 else name
            for name, suffix in zip(names, suffixes, strict=True)
        ]
    return names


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


def _axis(name: str, values: np.ndarray, quantity: Quantity) -> Axis:
    if name == TIME:
        return TimeAxis(TIME, values, label="Valid time", standard_name="time")
    if name != quantity.level_type:
        return Axis(name, values, standard_name="realization" if name == "member" else "")
    positive = "down" if DOWNWARD.match(name) else "up"
    known = LEVELS.get(name, "")
    units = quantity.level_unit
    return Axis(known or name, values, units=units, standard_name=known, positive=positive)


def _parameter(name: str, quantity: Quantity) -> ParameterInfo:
    coded = "table" in quantity.unit.lower()
    step = STEPS.get(quantity.step_type)
    return ParameterInfo(
        name,
        quantity.label,
        f"{step} over a period that ends at the time given." if step else "",
        "" if coded else quantity.unit,
        quantity.standard_name,
        "integer" if coded else "float",
        flags=coded,
    )


def make_variables(fields: Sequence[GribField], opener: Opener) -> tuple[list[Variable], list[str]]:
    """Every field that can be placed, and warnings."""
    groups = defaultdict(list)
    for field in fields:
        groups[field.quantity].append(field)
    variables, warnings = [], []
    axes: dict[object, Axis] = {}
    taken: Counter[str] = Counter()
    for name, (quantity, members) in zip(_names(list(groups)), groups.items(), strict=True):
        if isinstance(grid := _grid(members[0], opener), SourceError):
            warnings.append(f"'{name}' was left out: {grid}.")
            continue
        for layer in _layers(members):
            taken[name] += 1
            own = name if taken[name] == 1 else f"{name}_{taken[name]}"
            if own != name:
                warnings.append(f"Further fields of '{name}' are served as '{own}'.")
            own_axes, positions = [], []
            for axis, places in _coordinates(layer).items():
                values, at = np.unique(places, return_inverse=True)
                key = axis, values.tobytes(), axis == quantity.level_type and quantity.level_unit
                own_axes.append(axes.setdefault(key, _axis(axis, values, quantity)))
                positions.append(at.tolist())
            slots = dict(zip(zip(*positions, strict=True), layer, strict=True))
            array = FieldArray(slots, list(map(len, own_axes)), grid, opener)
            order = tuple(range(len(array.shape)))
            parameter, packing = _parameter(own, quantity), Packing(array.dtype)
            variables.append(
                Variable(parameter, grid.layout, tuple(own_axes), array, order, packing)
            )
    return variables, warnings


def _layers(fields: Sequence[GribField]) -> list[list[GribField]]:
    """Part fields that have the same coordinates, such as accumulations over two periods."""
    layers: list[list[GribField]] = []
    seen: Counter[tuple] = Counter()
    for field, place in zip(fields, zip(*_coordinates(fields).values(), strict=True), strict=True):
        if seen[place] == len(layers):
            layers.append([])
        layers[seen[place]].append(field)
        seen[place] += 1
    return layers
