"""GeoZarr's `proj:` and `spatial:` attributes, on an array or on the groups above it."""

import json
from dataclasses import replace
from typing import Any

from catalog.sources.cf.datasets import Dataset, RawVariable, held
from catalog.sources.cf.packing import numbers

CRS_ATTRIBUTES = ("proj:wkt2", "proj:projjson", "proj:code", "proj:epsg")
OF_ONE_LEVEL = ("spatial:transform", "proj:transform", "spatial:shape", "proj:shape")
"""Attributes that hold for one resolution, so that a group does not pass them to those in it."""


def restate(groups: dict[str, Dataset], path: str) -> Dataset:
    """Return a group in which each array that has such attributes has a grid mapping."""
    dataset = groups[path]
    variables, mappings = dict(dataset.variables), []
    shared = _of_group(groups, path)
    for name, variable in dataset.variables.items():
        if len(variable.dims) < 2:
            continue
        own = _level(groups, f"{path}/{name}".lstrip("/")) | variable.attrs
        attrs = shared | own
        if not any(key.startswith(("proj:", "spatial:")) for key in attrs):
            continue
        dims, (y, x) = _dimensions(variable, attrs.get("spatial:dimensions"))
        mapping = _crs(own) or _crs(shared)
        stated = dataset.find(variable.text("grid_mapping"))
        if y in dataset.variables and x in dataset.variables:
            if stated or not mapping:
                continue
        elif transform := _transform(attrs, *(variable.shape[dims.index(d)] for d in (y, x))):
            mapping = mapping or (dict(stated.attrs) if stated else {})
            mapping["GeoTransform"] = transform
        else:
            continue
        if mapping not in mappings:
            mappings.append(mapping)
        grid = f"geozarr_grid_{mappings.index(mapping)}"
        variables.setdefault(grid, held(grid, (), 0, mapping))
        placed = {"grid_mapping": grid, "spatial:dimensions": [y, x]}
        variables[name] = replace(variable, dims=dims, attrs=variable.attrs | placed)
    return replace(dataset, variables=variables)


def _of_group(groups: dict[str, Dataset], path: str) -> dict[str, Any]:
    attrs = groups[path].attrs
    if not path:
        return attrs
    # A group's attributes include those of its parent, as the very same objects.
    outer = groups[path.rpartition("/")[0]].attrs
    own = {name: value for name, value in attrs.items() if value is not outer.get(name)}
    replaced = (*OF_ONE_LEVEL, *(CRS_ATTRIBUTES if _crs(own) else ()))
    inherited = {name: value for name, value in attrs.items() if name not in replaced}
    return inherited | _level(groups, path) | own


def _level(groups: dict[str, Dataset], path: str) -> dict[str, Any]:
    """Return the entry for a group or an array in the `multiscales` of a group above it."""
    for outer, group in groups.items():
        scales = group.attrs.get("multiscales")
        layout = scales.get("layout") if isinstance(scales, dict) else None
        for entry in layout if isinstance(layout, list) else ():
            if isinstance(entry, dict) and f"{outer}/{entry.get('asset')}".strip("/") == path:
                return entry
    return {}


def _crs(attrs: dict[str, Any]) -> dict[str, Any]:
    for name in CRS_ATTRIBUTES:
        if value := attrs.get(name):
            return {"crs": json.dumps(value) if isinstance(value, dict) else str(value)}
    return {}


def _dimensions(variable: RawVariable, given: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the names of all its dimensions, and those of its rows and columns."""
    dims = variable.dims
    if dims[-2:] == tuple(f"dim{size}" for size in variable.shape[-2:]):
        # They had no names, and those that they were given are the same on a square grid.
        dims = (*dims[:-2], f"{dims[-2]}_y", f"{dims[-1]}_x")
    if isinstance(given, list) and len(given) >= 2 and all(dim in dims for dim in given[-2:]):
        return dims, tuple(given[-2:])
    return dims, dims[-2:]


def _transform(attrs: dict[str, Any], rows: int, columns: int) -> list[float] | None:
    """Return GDAL's six numbers, which start from the first pixel's outer corner."""

    def given(name: str) -> list[float]:
        return numbers(attrs.get(f"spatial:{name}", attrs.get(f"proj:{name}"))).tolist()

    if attrs.get("spatial:transform_type", "affine") != "affine":
        return None
    nodes = attrs.get("spatial:registration") == "node"
    if len(given("transform")) in (6, 9) and given("shape") in ([], [rows, columns]):
        a, b, c, d, e, f = given("transform")[:6]
    elif len(given("bbox")) == 4 and min(rows, columns) > nodes:
        c, south, east, f = given("bbox")
        a, b, d, e = (east - c) / (columns - nodes), 0, 0, (south - f) / (rows - nodes)
        if len(given("transform")) >= 6 and given("transform")[4] > 0:
            f, e = south, -e
    else:
        return None
    if nodes:
        c, f = c - (a + b) / 2, f - (d + e) / 2
    return [c, a, b, f, d, e]
