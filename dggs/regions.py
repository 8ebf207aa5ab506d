"""The part of the globe that `bbox`, or the spatial axes of `subset`, name."""

from typing import Any

import numpy as np
import shapely

from catalog.api.serializers import x_first
from catalog.sampling.bounds import Bounds
from catalog.sampling.crs import Crs
from catalog.sampling.layouts import Projected
from dggs.fields import Cut
from dggs.origins import Origin
from ogcapi.errors import InvalidParameter
from ogcapi.fields import parse_number

Box = tuple[float, float, float, float]


def region(query: dict[str, Any], cuts: dict[str, Cut], origin: Origin) -> shapely.Geometry | None:
    """Return the area in CRS84, cut at the antimeridian. A CRS that is not used is ignored."""
    if "bbox" in query and cuts:
        raise InvalidParameter("subset", "Give the area either here or in bbox.")
    if cuts:
        subset_crs = origin.find_crs(query.get("subset_crs"), "subset-crs")
        return _geometry(_from_cuts(cuts, subset_crs, origin), subset_crs, "subset")
    if "bbox" not in query:
        return None
    bbox_crs = origin.find_crs(query.get("bbox_crs"), "bbox-crs")
    box = x_first(query["bbox"], query.get("bbox_crs", ""), bbox_crs)
    return _geometry(box, bbox_crs, "bbox")


def _from_cuts(cuts: dict[str, Cut], crs: Crs, origin: Origin) -> Box:
    x, y = ("Lon", "Lat") if crs.geographic else ("E", "N")
    if not cuts.keys() <= {x, y}:
        raise InvalidParameter("subset", f"The spatial axes of {crs.id} are {x} and {y}.")
    box = list(_whole(crs, origin))
    for place, name in enumerate((x, y)):
        if cut := cuts.get(name):
            try:
                ends = [None if end is None else parse_number(end) for end in (cut.low, cut.high)]
            except ValueError as error:
                raise InvalidParameter("subset", f"{error} Try subset={name}(10:20)") from error
            box[place] = box[place] if ends[0] is None else ends[0]
            box[place + 2] = box[place + 2] if ends[1] is None else ends[1]
    return box[0], box[1], box[2], box[3]


def _whole(crs: Crs, origin: Origin) -> Box:
    """What an open end stands for."""
    if crs.geographic:
        return -180, -90, 180, 90
    if crs.period:
        return -crs.period / 2, -10 * crs.period, crs.period / 2, 10 * crs.period
    west, south, east, north = origin.members[0].source.bounds
    lattice = np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
    x, y = crs.from_lonlat(*lattice)
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        raise InvalidParameter("subset-crs", "It cannot show this data. Try subset-crs=CRS84")
    return x[shown].min(), y[shown].min(), x[shown].max(), y[shown].max()


def _geometry(box: Box, crs: Crs, parameter: str) -> shapely.Geometry:
    west, south, east, north = box
    if west > east and crs.period:
        east = west + (east - west) % crs.period
    if south > north or west > east:
        raise InvalidParameter(parameter, "A low end is greater than its high end.")
    if crs.geographic and (south < -90 or north > 90 or max(abs(west), abs(east)) > 3600):
        raise InvalidParameter(parameter, "A latitude is from -90 to 90. Check the axis order.")
    if max(map(abs, box)) > 1e10:
        raise InvalidParameter(parameter, "These coordinates are not on the globe.")
    if crs.cylindrical:
        # A box with no width or no height becomes a line or a point.
        halves = shapely.get_parts(
            Bounds.of(*crs.lonlat_bounds((west, south, east, north))).geometry
        )
        return shapely.union_all(shapely.make_valid(halves))
    return _projected(west, south, east, north, crs)


def _projected(west: float, south: float, east: float, north: float, crs: Crs) -> shapely.Geometry:
    """The box as the footprint of four cells, which knows of poles and the antimeridian."""
    least = 1e-6 if crs.geographic else 0.1
    quarters = np.array([0.25, 0.75])
    x, y = west + quarters * max(east - west, least), south + quarters * max(north - south, least)
    return Projected(crs, x, y).footprint
