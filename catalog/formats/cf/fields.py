"""One Sample as CF variables. Points follow the discrete sampling geometries of chapter 9."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.crs import CRS84, Crs
from catalog.sampling.sample import Kind, ParameterInfo, Sample
from catalog.sampling.stations.series import changes

Attrs = dict[str, Any]
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}
LATITUDE = {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
CELL_METHODS = frozenset(
    {"point", "sum", "mean", "maximum", "minimum", "median", "mode", "range", "mid_range"}
    | {"standard_deviation", "variance", "root_mean_square", "sum_of_squares"}
    | {"maximum_absolute_value", "minimum_absolute_value", "mean_absolute_value"}
    | {"mean_of_upper_decile"}
)
"""The only methods that CF's appendix E allows in `cell_methods`."""


class CfVariable(NamedTuple):
    name: str
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Attrs
    parameter: ParameterInfo | None = None
    time: bool = False
    """Whether its values are microseconds since 1970."""


def dimension(axis: Axis) -> str:
    """The underscore keeps a custom dimension from being taken for one that is named here."""
    return {TIME: "time", LEVEL: LEVEL}.get(axis.name) or f"_{axis.name}"


def feature_type(sample: Sample) -> str:
    """CF's name for what the Sample holds, if it has one."""
    axes, along = (tuple(axis.name for axis in part) for part in (sample.axes, sample.along))
    if sample.kind is Kind.GRID:
        return ""
    if sample.kind in (Kind.SERIES, Kind.TRAJECTORY):
        if axes or TIME not in along:
            return ""
        if sample.kind is Kind.TRAJECTORY:
            return "trajectory"
        family = "trajectory" if sample.moving else "timeSeries"
        return f"{family}Profile" if LEVEL in along else family
    if not axes:
        return "point" if TIME in along else ""
    types = {(TIME,): "timeSeries", (LEVEL,): "profile", (TIME, LEVEL): "timeSeriesProfile"}
    return types.get(axes, "")


def fields(sample: Sample) -> list[CfVariable]:
    found = [field for axis in sample.axes for field in _axis(axis, dimension(axis))]
    placed, cells = PLACES[sample.kind](sample)
    auxiliary = [
        field.name
        for field in placed
        if field.dims != (field.name,) and "nv" not in field.dims and not _is_link(field)
    ]
    found += [*placed, CfVariable("crs", (), np.array(0, np.int32), _grid_mapping(sample.crs))]
    dims = (*map(dimension, sample.axes), *cells)
    timed = any(axis.name == TIME for axis in (*sample.axes, *sample.along))
    for name, parameter in sample.parameters.items():
        attrs = _describe(parameter) | {"grid_mapping": ["crs"], "coordinates": auxiliary}
        if timed and parameter.method in CELL_METHODS:
            attrs["cell_methods"] = parameter.method
        found.append(CfVariable(name, dims, sample.values[name], attrs, parameter))
    return found


def _is_link(field: CfVariable) -> bool:
    return "sample_dimension" in field.attrs or "instance_dimension" in field.attrs


def _describe(parameter: ParameterInfo) -> Attrs:
    attrs: Attrs = {
        "long_name": parameter.label or parameter.name,
        "standard_name": parameter.standard_name,
        "units": parameter.unit,
        "comment": parameter.description,
    }
    if parameter.categories:
        attrs["flag_values"] = np.array(list(parameter.categories))
        meanings = (name.strip() or str(code) for code, name in parameter.categories.items())
        attrs["flag_meanings"] = " ".join(re.sub(r"\s+", "_", meaning) for meaning in meanings)
    return attrs


@lru_cache(maxsize=256)
def _grid_mapping(crs: Crs) -> Attrs:
    # GDAL misses that OGC:CRS84 is WGS 84. In CF the coordinates' attributes give the order.
    return (Crs("EPSG:4326", "EPSG:4326") if crs == CRS84 else crs).proj.to_cf()


@lru_cache(maxsize=256)
def _horizontal(crs: Crs) -> dict[str, Attrs]:
    if crs == CRS84:
        return {"longitude": LONGITUDE, "latitude": LATITUDE}
    x, y = sorted(crs.proj.cs_to_cf()[:2], key=lambda attrs: attrs["axis"])
    return {"x": x, "y": y}


def _xy(sample: Sample, dim: str, index: Any = slice(None)) -> list[CfVariable]:
    """On one dimension, or with no `dim` each on its own."""
    pairs = zip(_horizontal(sample.crs).items(), (sample.x, sample.y), strict=True)
    return [
        CfVariable(name, (dim or name,), values[index], attrs) for (name, attrs), values in pairs
    ]


def _axis(axis: Axis, dim: str) -> Iterator[CfVariable]:
    name = dimension(axis)
    if isinstance(axis, TimeAxis):
        attrs: Attrs = {"standard_name": "time", "axis": "T", "calendar": axis.calendar}
        if axis.bounds is not None:
            attrs["bounds"] = ["time_bounds"]
            own = {"calendar": axis.calendar}
            yield CfVariable("time_bounds", (dim, "nv"), axis.bounds, own, time=True)
        yield CfVariable(name, (dim,), axis.values, attrs, time=True)
        return
    attrs = {"long_name": axis.label, "standard_name": axis.standard_name, "units": axis.units}
    attrs |= {"positive": axis.positive, "axis": "Z" if axis.name == LEVEL else ""}
    yield CfVariable(name, (dim,), axis.values, attrs)


def _along(sample: Sample, dim: str) -> list[CfVariable]:
    return [field for axis in sample.along for field in _axis(axis, dim)]


def _names(sample: Sample, dim: str) -> Iterator[CfVariable]:
    """With no `dim`, of the one location that the whole Sample is."""
    type = feature_type(sample).lower()
    if type != "profile":
        type = type.removesuffix("profile")
    role = f"{type}_id" if dim and type not in ("", "point") else ""
    for name, texts, attrs in [
        ("location", sample.ids, {"long_name": "Location id", "cf_role": role}),
        ("label", sample.labels if sample.ids else (), {"standard_name": "platform_name"}),
    ]:
        if texts:
            yield CfVariable(
                name, (dim,) if dim else (), np.array(texts if dim else texts[0]), attrs
            )


def _sizes(dim: str, starts: np.ndarray, sample: Sample) -> CfVariable:
    sizes = np.diff(starts, append=len(sample.x)).astype(np.int32)
    attrs = {"long_name": f"Number of values in each {dim}", "sample_dimension": ["obs"]}
    return CfVariable("row_size", (dim,), sizes, attrs)


Places = tuple[list[CfVariable], tuple[str, ...]]
"""What places the cells, and the dimensions that they run along."""


def _grid(sample: Sample) -> Places:
    x, y = _xy(sample, "")
    return [y, x, *_names(sample, "")], (y.name, x.name)


def _points(sample: Sample) -> Places:
    if sample.kind is Kind.POSITIONS:
        names = list(_names(sample, "point"))
    else:
        # The cells of several named polygons share the dimension, so each says whose it is.
        names = [
            field._replace(dims=("point",), values=np.broadcast_to(field.values, len(sample.x)))
            for field in _names(sample, "")
        ]
    return [*_xy(sample, "point"), *_along(sample, "point"), *names], ("point",)


def _trajectories(sample: Sample) -> Places:
    sizes = _sizes("trajectory", sample.starts, sample)
    names = _names(sample, "trajectory")
    return [*_xy(sample, "obs"), *_along(sample, "obs"), *names, sizes], ("obs",)


def _series(sample: Sample) -> Places:
    # A station with no values has no row to take its place from.
    rows = np.minimum(sample.starts, len(sample.x) - 1)
    found = list(_names(sample, "station"))
    profiled = feature_type(sample).endswith("Profile")
    if not sample.moving:
        found[:0] = _xy(sample, "station", rows)
    elif not profiled:
        found += _xy(sample, "obs")
    if not profiled:
        return [*found, *_along(sample, "obs"), _sizes("station", sample.starts, sample)], ("obs",)
    times, levels = sample.along
    new = changes(times.values, sample.x, sample.y)
    new[rows] = True
    profiles = np.flatnonzero(new)
    if sample.moving:
        found += _xy(sample, "profile", profiles)
    stations = (np.searchsorted(sample.starts, profiles, "right") - 1).astype(np.int32)
    attrs = {"long_name": "Station of each profile", "instance_dimension": ["station"]}
    found += [*_axis(times.take(profiles), "profile"), *_axis(levels, "obs")]
    found += [CfVariable("station_index", ("profile",), stations, attrs)]
    return [*found, _sizes("profile", profiles, sample)], ("obs",)


PLACES = {
    Kind.GRID: _grid,
    Kind.POSITIONS: _points,
    Kind.MULTIPOINT: _points,
    Kind.TRAJECTORY: _trajectories,
    Kind.SERIES: _series,
}
