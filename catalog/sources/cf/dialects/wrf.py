"""The files of WRF's programs: geogrid, metgrid, real and the model with its further streams."""

from dataclasses import replace

import numpy as np

from catalog.sources.cf.datasets import Dataset, held
from catalog.sources.mappings import parse_crs
from ogcapi.errors import SourceError

POSITIONS: dict[tuple[str, ...], list[tuple[str, str]]] = {
    ("south_north", "west_east"): [("XLONG", "XLAT"), ("XLONG_M", "XLAT_M")],
    ("south_north", "west_east_stag"): [("XLONG_U", "XLAT_U")],
    ("south_north_stag", "west_east"): [("XLONG_V", "XLAT_V")],
    ("south_north_stag", "west_east_stag"): [("XLONG_C", "XLAT_C")],
}
"""The variables that may hold the longitudes and latitudes of each staggered grid."""
PROJECTIONS = {
    1: "+proj=lcc +lat_1={first} +lat_2={second} +lat_0={first}",
    2: "+proj=stere +lat_0={pole} +lat_ts={first}",
    3: "+proj=merc +lat_ts={first}",
}
"""By MAP_PROJ."""
EARTH = "+R=6370000"


def restate(dataset: Dataset) -> Dataset:
    sizes = dataset.sizes
    if not (dataset.text("MAP_PROJ") or "Times" in dataset.variables):
        return dataset
    grids = {variable.dims[-2:] for variable in dataset.variables.values()} & POSITIONS.keys()
    if "bdy_width" in sizes and not grids:
        raise SourceError(
            f"{dataset.location} holds only the edges of a WRF domain, which are not a grid. "
            "Publish its wrfinput or wrfout files."
        )
    if not grids:
        return dataset
    times = dataset.variables.get("Times")
    dated = times is not None and not times.numeric
    if times and dated and all(text.startswith("0000-00-00") for text in times.strings().ravel()):
        # geogrid's fields hold at any time.
        dated = False
        if sizes.get("Time") == 1:
            dataset = dataset.at("Time", 0)
            del dataset.variables["Times"]
    changes = {}
    for dims in sorted(grids):
        pairs = (pair for pair in POSITIONS[dims] if dataset.variables.keys() >= set(pair))
        lon, lat = next(pairs, POSITIONS[dims][0])
        if lon not in dataset.variables or lat not in dataset.variables:
            if _is_placed(dataset, dims) or (found := _positions(dataset, dims)) is None:
                continue
            made = {lon: held(lon, dims, found[0]), lat: held(lat, dims, found[1])}
            dataset = replace(dataset, variables=dataset.variables | made)
        for variable in dataset.variables.values():
            if variable.dims[-2:] == dims:
                # `Times` is exact, where XTIME is in single precision.
                names = ["Times" if dated else "", lon, lat, variable.text("coordinates")]
                changes[variable.name] = {"coordinates": " ".join(names)}
        changes[lon], changes[lat] = {"units": "degrees_east"}, {"units": "degrees_north"}
    return dataset.with_attributes(changes)


def _is_placed(dataset: Dataset, dims: tuple[str, ...]) -> bool:
    """Return whether a later tool gave the grid coordinates under other names."""
    for variable in dataset.variables.values():
        if variable.dims[-2:] == dims and variable.name.lower() in ("lon", "longitude"):
            return True
        if variable.dims[-2:] == dims and dataset.find(variable.text("grid_mapping")):
            return True
    return False


def _positions(dataset: Dataset, dims: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray] | None:
    """Work out the longitudes and latitudes from the global attributes, if they are enough."""
    names = "MAP_PROJ TRUELAT1 TRUELAT2 STAND_LON CEN_LON CEN_LAT DX DY"
    names += " SOUTH-NORTH_GRID_DIMENSION WEST-EAST_GRID_DIMENSION"
    if (given := dataset.numbers(names.split())) is None or given[0] not in PROJECTIONS:
        return None
    kind, first, second, meridian, centre_lon, centre_lat, dx, dy, *edges = given
    shape = [dataset.sizes[dim] for dim in dims]
    for dim, size, count in zip(dims, shape, edges, strict=True):
        if size != (count if dim.endswith("_stag") else count - 1):
            # A part was cut out of the domain, and nothing says which.
            return None
    second = second if abs(second) <= 90 else first
    form = PROJECTIONS[int(kind)].format(first=first, second=second, pole=np.copysign(90, first))
    crs = parse_crs(f"{form} +lon_0={centre_lon if kind == 3 else meridian} {EARTH}")
    x, y = crs.from_lonlat(np.array([centre_lon]), np.array([centre_lat]))
    rows, columns = (np.arange(size) - (size - 1) / 2 for size in shape)
    return crs.to_lonlat(*np.meshgrid(x + columns * dx, y + rows * dy))
