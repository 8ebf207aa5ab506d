"""Resampling cells that are not one evenly spaced grid, for a format that holds nothing else."""

from dataclasses import replace

import numpy as np
import shapely

from catalog.formats.raster import is_raster
from catalog.sampling.bounds import wrap
from catalog.sampling.crs import METRES_PER_DEGREE
from catalog.sampling.query import Query
from catalog.sampling.sample import Sample
from catalog.sampling.shapes import Area, Box
from catalog.sampling.source import Plan, Source
from ogcapi.conf import settings


def plan_raster(source: Source, query: Query) -> Plan:
    """The source's own cells if they will do, and else points about as far apart as they are."""
    plan, area = source.plan(query), query.shape
    frames = plan.frames
    if not (frames and source.spacing and isinstance(area, Area)) or is_raster(frames):
        return plan
    across, down, _ = query.resolution
    if not (across or down):
        area = _on_the_data(area, frames)
    west, south, east, north = area.extent
    step = source.spacing / (METRES_PER_DEGREE if area.crs.geographic else 1)
    x, y = (min(round(n / step) + 1, settings.MAX_RESOLUTION) for n in (east - west, north - south))
    resolution = query.resolution._replace(x=across or x, y=down or y)
    return source.plan(replace(query, shape=area, resolution=resolution))


def _on_the_data(area: Area, frames: list[Sample]) -> Area:
    """Cut down to the cells that it holds, so that a generous box costs no pixels."""
    x, y = (np.concatenate([getattr(frame, name) for frame in frames]) for name in "xy")
    if period := area.crs.period:
        # A lone cell's centre can lie just outside the shape, on either side.
        x = wrap(x, (area.extent[0] + area.extent[2] - period) / 2, period)
    box = Box(x.min(), y.min(), x.max(), y.max(), area.crs)
    if isinstance(area, Box) or not box.geometry.area:
        return box
    turns = [-period, 0, period] if period else [0]
    copies = [shapely.transform(area.geometry, np.array([turn, 0]).__add__) for turn in turns]
    inside = shapely.intersection(shapely.union_all(copies), box.geometry)
    return Area(inside, area.crs) if inside.area else box
