"""The Models-3 I/O API files of CMAQ, SMOKE and CAMx, whose grid is in global attributes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from catalog.sampling import calendars
from catalog.sources.cf.datasets import Dataset, RawVariable, held
from catalog.sources.mappings import parse_crs
from ogcapi.times import SECOND

GRID = ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT", "XORIG", "YORIG", "XCELL", "YCELL")
LONGITUDE_LATITUDE = 1
PROJECTIONS = {
    2: "+proj=lcc +lat_1={alpha} +lat_2={beta} +lon_0={gamma} +lat_0={latitude} +R=6370000",
    6: "+proj=stere +lat_0={pole} +lat_ts={beta} +lon_0={gamma} +R=6370000",
}
"""By GDTYP."""


def restate(dataset: Dataset) -> Dataset:
    sizes, given = dataset.sizes, dataset.numbers(GRID)
    if given is None or not {"ROW", "COL"} <= sizes.keys():
        return dataset
    variables = dict(dataset.variables)
    if (time := _times(variables.get("TFLAG"))) and "TSTEP" not in variables:
        variables["TSTEP"] = time
    variables.pop("TFLAG", None)
    kind, alpha, beta, gamma, longitude, latitude, left, bottom, width, height = given
    # If a part was cut out, the attributes still describe the whole.
    whole = dataset.numbers(["NROWS", "NCOLS"]) == [sizes["ROW"], sizes["COL"]]
    if not whole or "COL" in variables or kind not in (LONGITUDE_LATITUDE, *PROJECTIONS):
        return replace(dataset, variables=variables)
    definition = "OGC:CRS84"
    if kind != LONGITUDE_LATITUDE:
        definition = PROJECTIONS[int(kind)].format(
            alpha=alpha, beta=beta, gamma=gamma, latitude=latitude, pole=np.copysign(90, alpha)
        )
        # x and y are counted from XCENT and YCENT, which need not be the projection's origin.
        x, y = parse_crs(definition).from_lonlat(np.array([longitude]), np.array([latitude]))
        left, bottom = left + round(float(x[0]), 3), bottom + round(float(y[0]), 3)
    mapping = {"proj4": definition, "GeoTransform": [left, width, 0, bottom, 0, height]}
    variables["ioapi_grid"] = held("ioapi_grid", (), 0, mapping)
    changes = {
        name: {"grid_mapping": "ioapi_grid", "description": variable.text("var_desc")}
        for name, variable in variables.items()
        if variable.dims[-2:] == ("ROW", "COL")
    }
    return replace(dataset, variables=variables).with_attributes(changes)


def _times(flags: RawVariable | None) -> RawVariable | None:
    """Read TFLAG, which holds YYYYDDD and HHMMSS for each step and variable."""
    if flags is None or len(flags.shape) != 3 or flags.shape[2] != 2 or 0 in flags.shape:
        return None
    dates, clocks = flags.array.whole()[:, 0].astype(np.int64).T
    seconds = clocks // 10_000 * 3600 + clocks // 100 % 100 * 60 + clocks % 100
    # A file that holds at any time has the date 0.
    with suppress(ValueError):
        micros = calendars.from_digits(dates)[0] + seconds * SECOND
        return held("TSTEP", flags.dims[:1], micros, {"units": calendars.EPOCH})
    return None
