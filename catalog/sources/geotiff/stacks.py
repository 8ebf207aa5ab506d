"""GeoTIFFs whose bands are the time steps of one parameter."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.axes import TIME, TimeAxis
from catalog.sampling.packing import Packing
from catalog.sampling.variable import Array, Index, Variable
from catalog.sources.names import time_in
from ogcapi.errors import SourceError

BANDS = "band"
"""The value of --time-axis that asks for the bands to be read as times."""


class Stack(Array):
    """The stored values of several bands, with the band as the first dimension."""

    def __init__(self, bands: Sequence[Array]) -> None:
        self.bands, self.dtype = bands, bands[0].dtype
        self.shape = (len(bands), *bands[0].shape)
        self.chunks = (1, *(bands[0].chunks or bands[0].shape))
        self.thinning = bands[0].thinning

    def coarser(self, stride: float) -> Array:
        if self.bands[0].coarser(stride) is self.bands[0]:
            return self
        return Stack([band.coarser(stride) for band in self.bands])

    def read(self, index: Index) -> np.ndarray:
        return np.stack([self.bands[number].read(index[1:]) for number in index[0].tolist()])


def band_times(dataset: Any, pattern: str = "") -> TimeAxis | None:
    """Return the time of each band, in the order of time, if every band has a different one."""
    axis = _from_netcdf_tags(dataset) or _from_descriptions(dataset.descriptions, pattern)
    if axis is None or len(np.unique(axis.values)) < dataset.count:
        return None
    return axis.take(axis.order)


def _from_netcdf_tags(dataset: Any) -> TimeAxis | None:
    """GDAL and rioxarray keep a NetCDF dimension in tags when they write a GeoTIFF."""
    tags = dataset.tags()
    name = tags.get("NETCDF_DIM_EXTRA", "").strip("{}")
    texts = tags.get(f"NETCDF_DIM_{name}_VALUES", "").strip("{}").split(",")
    try:
        numbers = np.array(texts, np.float64)
        micros, calendar = calendars.decode(
            numbers, tags[f"{name}#units"], tags.get(f"{name}#calendar", "")
        )
    except (KeyError, ValueError):
        return None
    if len(micros) != dataset.count:
        return None
    return TimeAxis(TIME, micros, standard_name="time", calendar=calendar)


def _from_descriptions(descriptions: Sequence[str | None], pattern: str) -> TimeAxis | None:
    times = [time for text in descriptions if (time := time_in(text or "", pattern))]
    # `20200101_red` and `20200102_nir` are not one parameter.
    words = {re.sub(r"[\W\d_]", "", text or "") for text in descriptions}
    if len(times) < len(descriptions) or (len(words) > 1 and not pattern):
        return None
    starts = np.array([time.start for time in times], "M8[us]").astype(np.int64)
    bounds = None
    if all(time.end for time in times):
        bounds = np.array(times, "M8[us]").astype(np.int64)
    return TimeAxis(TIME, starts, standard_name="time", bounds=bounds)


def stacked(bands: Sequence[Variable], dataset: Any, pattern: str) -> Variable:
    """Return the one parameter that the bands make. A SourceError is a clause."""
    time = band_times(dataset, pattern)
    if time is None or len(bands) != dataset.count:
        raise SourceError(
            "its bands do not each have a time of their own, in their descriptions or in "
            "NETCDF_DIM tags; give --time-pattern, or leave out --time-axis"
        )
    packings: set[Packing] = {band.packing for band in bands}
    if len(packings) > 1 or len({band.parameter.unit for band in bands}) > 1:
        raise SourceError("its bands differ in unit, scale or nodata; leave out --time-axis")
    first = bands[0]
    tags = dataset.tags(1)
    name = tags.get("NETCDF_VARNAME", "").replace(",", " ").strip() or "band_1"
    parameter = replace(first.parameter, name=name, label=tags.get("long_name", ""))
    array = Stack([band.array for band in bands])
    return Variable(parameter, first.layout, (time,), array, (0, 1, 2), first.packing)
