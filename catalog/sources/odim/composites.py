"""An ODIM composite or image, described as a CF dataset.

Its arrays are at `dataset1/data1/data`. What they mean is in the attributes of groups named
`what`, `where` and `how`, of which the nearest counts.
"""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.variable import Array, Index
from catalog.sources.cf.datasets import Dataset, RawVariable, held, to_text
from catalog.sources.cf.packing import numbers, packing_of
from catalog.sources.mappings import parse_crs
from ogcapi.errors import SourceError

LAYER = re.compile(r"dataset\d+(/data\d+)?(/quality\d+)?")
QUANTITIES = {
    "DBZH": ("Radar reflectivity", "dBZ", "equivalent_reflectivity_factor"),
    "DBZV": ("Radar reflectivity, vertically polarised", "dBZ", ""),
    "TH": ("Uncorrected radar reflectivity", "dBZ", ""),
    "TV": ("Uncorrected radar reflectivity, vertically polarised", "dBZ", ""),
    "ZDR": ("Differential reflectivity", "dB", ""),
    "RATE": ("Rain rate", "mm h-1", "lwe_precipitation_rate"),
    "ACRR": ("Accumulated precipitation", "mm", "lwe_thickness_of_precipitation_amount"),
    "VIL": ("Vertically integrated liquid water", "kg m-2", ""),
    "VRAD": ("Radial velocity", "m s-1", ""),
    "VRADH": ("Radial velocity", "m s-1", ""),
    "QIND": ("Quality index", "1", ""),
}
"""The label, unit and standard name of the usual quantities."""
AMOUNTS = ("RATE", "ACRR", "VIL")
"""Quantities that are 0 where the radar looked and detected nothing."""

Attributes = dict[str, Any]


class AmountArray(Array):
    """Unpacked values, with 0 in place of the mark for nothing detected."""

    def __init__(self, stored: RawVariable, undetect: float) -> None:
        self.array, self.packing, self.undetect = stored.array, packing_of(stored), undetect
        self.shape, self.chunks, self.dtype = stored.shape, stored.array.chunks, self.packing.dtype

    def read(self, index: Index) -> np.ndarray:
        raw = self.array.read(index)
        nothing = raw == self.undetect
        values = self.packing.unpack(raw)
        values[nothing] = 0
        return values


def is_odim(groups: dict[str, Dataset]) -> bool:
    return "what" in groups and "object" in groups["what"].attrs and "dataset1" in groups


def composite_of(groups: dict[str, Dataset]) -> Dataset:
    """Return one dataset with a variable for each layer. Raises SourceError."""
    root, what = groups[""], groups["what"]
    if (kind := what.text("object")) not in ("COMP", "IMAGE", "CVOL"):
        raise SourceError(
            f"{root.location} is an ODIM {kind}, which is not a map. Only composites and images "
            "are read. Put it on a grid first, as Py-ART and wradlib do."
        )
    paths = [p for p in groups if LAYER.fullmatch(p) and "data" in groups[p].variables]
    paths.sort(key=lambda path: ("quality" in path, [int(n) for n in re.findall(r"\d+", path)]))
    layers = {path: _attributes(groups, path) for path in paths}
    names = {path: _name(path, layers) for path in paths}
    counts = Counter(names.values())
    attrs = {"institution": what.text("source")}
    dataset = replace(root, variables={}, attrs=attrs, warnings=list(root.warnings))
    for path in groups.keys() - {""}:
        dataset.warnings.extend(groups[path].warnings)
    for path, layer in layers.items():
        name = names[path]
        # The layers of a nowcast share a quantity and a nominal time, but end at different times.
        ends = {_stamp(layers[other], "end") for other in paths if names[other] == name}
        time = _stamp(layer, "end") if len(ends) > 1 else _stamp(what.attrs)
        if counts[name] > 1 and name in dataset.variables:
            name = f"{name}_{path.replace('/', '_')}"
            dataset.warnings.append(f"'{names[path]}' is repeated, so {path} is named '{name}'.")
        try:
            _add_layer(dataset, name, groups[path].variables["data"].array, layer, time)
        except SourceError as error:
            dataset.warnings.append(f"'{name}' was left out: {error}.")
    return dataset


def _attributes(groups: dict[str, Dataset], path: str) -> Attributes:
    parts = path.split("/")
    attrs: Attributes = {}
    for depth in range(len(parts) + 1):
        if depth == len(parts) and "quality" in path:
            # A quality layer shares the place and time of its data, but not the packing.
            for name in "quantity", "gain", "offset", "nodata", "undetect", "task":
                attrs.pop(name, None)
        for kind in "how", "where", "what":
            if group := groups.get("/".join([*parts[:depth], kind])):
                attrs |= group.attrs
    return attrs


def _name(path: str, layers: dict[str, Attributes]) -> str:
    if quantity := to_text(layers[path].get("quantity")):
        return re.sub(r"[\s,]+", "_", quantity)
    owner, _, own = path.rpartition("/")
    return f"{_name(owner, layers)}_{own}" if owner in layers else path.replace("/", "_")


def _stamp(attrs: Attributes, prefix: str = "") -> int | None:
    date, clock = (to_text(attrs.get(prefix + name)) for name in ("date", "time"))
    try:
        return int(calendars.from_digits(np.array([int(date + clock.ljust(6, "0"))]))[0][0])
    except (ValueError, OverflowError):
        return None


def _number(attrs: Attributes, name: str) -> float | None:
    return next(map(float, numbers(attrs.get(name))), None)


def _add_layer(
    dataset: Dataset, name: str, array: Array, layer: Attributes, time: int | None
) -> None:
    if len(array.shape) != 2:
        raise SourceError("it is not a map")
    quantity = to_text(layer.get("quantity"))
    label, unit, standard_name = QUANTITIES.get(quantity, (to_text(layer.get("task")), "", ""))
    product = " ".join(filter(None, (to_text(layer.get(n)) for n in ("product", "prodpar"))))
    start, end = _stamp(layer, "start"), _stamp(layer, "end")
    summed = quantity == "ACRR" and start is not None and end is not None and start < end
    grid = _add_grid(dataset, layer, array.shape)
    attrs = {
        "long_name": label,
        "units": unit,
        "standard_name": standard_name,
        "comment": f"ODIM product {product}" if product else "",
        "cell_methods": "time: sum" if quantity == "ACRR" else "",
        "grid_mapping": grid,
        "coordinates": _add_time(dataset, time, (start, end) if summed else None),
    }
    nodata, undetect = _number(layer, "nodata"), _number(layer, "undetect")
    packing = {"scale_factor": layer.get("gain"), "add_offset": layer.get("offset")}
    packing["_FillValue"] = nodata
    variable = RawVariable(name, (f"{grid}_y", f"{grid}_x"), attrs | packing, array)
    if undetect is not None and undetect != nodata and quantity in AMOUNTS:
        variable = replace(variable, attrs=attrs, array=AmountArray(variable, undetect))
    elif undetect is not None and undetect != nodata and quantity not in ("", "QIND"):
        variable.attrs["missing_value"] = undetect
        dataset.warnings.append(f"'{name}' is a gap where the radar detected no echo.")
    dataset.variables[name] = variable


def _add_time(dataset: Dataset, time: int | None, period: tuple[Any, Any] | None) -> str:
    """Return the name of a scalar time coordinate, which layers of one time and period share."""
    if time is None:
        dataset.warnings.append("Its date and time cannot be read.")
        return ""
    name = "_".join(map(str, ("time", time, *(period or ()))))
    attrs = {"units": calendars.EPOCH, "standard_name": "time", "bounds": f"{name}_bounds"}
    dataset.variables.setdefault(name, held(name, (), time, attrs))
    if period:
        dataset.variables[attrs["bounds"]] = held(attrs["bounds"], ("ends",), period)
    return name


def _add_grid(dataset: Dataset, layer: Attributes, shape: tuple[int, ...]) -> str:
    """Return the name of the layer's grid mapping, which layers on one grid share."""
    definition = to_text(layer.get("projdef"))
    if not definition:
        raise SourceError("it has no projdef")
    attrs = {"proj4": definition, "GeoTransform": _transform(dataset, layer, definition, shape)}
    attrs["shape"] = shape
    grids = [v for v in dataset.variables.values() if "proj4" in v.attrs]
    name = next((v.name for v in grids if v.attrs == attrs), f"grid{len(grids) + 1}")
    dataset.variables.setdefault(name, held(name, (), 0, attrs))
    return name


def _transform(
    dataset: Dataset, layer: Attributes, definition: str, shape: tuple[int, ...]
) -> tuple[float, ...]:
    """Return GDAL's six numbers, from the size of a pixel and the positions of the corners."""
    import pyproj

    crs = parse_crs(definition)
    project = pyproj.Transformer.from_crs(crs.proj.geodetic_crs, crs.proj, always_xy=True).transform
    corners = {}
    for corner in "LR", "UR", "LL", "UL":
        lon, lat = _number(layer, f"{corner}_lon"), _number(layer, f"{corner}_lat")
        if lon is not None and lat is not None:
            corners[corner] = project(lon, lat)
    # Later corners replace earlier ones, so the upper left counts where it is given.
    across = {corner[1]: x for corner, (x, _) in corners.items()}
    down = {corner[0]: y for corner, (_, y) in corners.items()}
    if len(across) < 2 or len(down) < 2 or not np.isfinite(list(corners.values())).all():
        raise SourceError("its corners are not given")
    spans = np.array([across["R"] - across["L"], down["U"] - down["L"]])
    counts = np.array(shape[::-1])
    sizes = np.array([_number(layer, "xscale") or np.nan, _number(layer, "yscale") or np.nan])
    sizes /= crs.proj.axis_info[0].unit_conversion_factor
    left, top = across["L"], down["U"]
    if (np.abs(spans / sizes - (counts - 1)) < 0.25).all():
        # Some services give the centres of the corner pixels, and not their outer corners.
        left, top = left - sizes[0] / 2, top + sizes[1] / 2
    elif not (np.abs(spans / sizes - counts) < 0.25).all():
        if not crs.geographic:
            dataset.warnings.append("Its corners place the cells, as xscale and yscale disagree.")
        sizes = spans / counts
    return float(left), float(sizes[0]), 0.0, float(top), 0.0, -float(sizes[1])
