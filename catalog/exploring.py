"""What a page's explorer can choose among: parameters, and the steps of their axes."""

import shapely
from django.db.models import Max

from catalog.models import Series
from catalog.models.extents import LISTED
from catalog.published import Published
from catalog.sampling.axes import LEVEL, TIME
from catalog.sampling.bounds import WORLD, Bounds
from catalog.sampling.crs import CRS84, METRES_PER_DEGREE
from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import GridLayout
from ogcapi.errors import SourceError, Unavailable
from ogcapi.registry import Document

POLAR = 70
STEPS = 20_000
"""The most irregular times that a page lists, where the metadata has only their ends."""


def choices(published: Published) -> Document:
    """`cell` is a cell's size in degrees, and a `regular` grid's rows are parallels.

    `focus`, if present, is a better box to show first than `bbox`.
    """
    collection = published.collection
    # A collection's own extent spans all its instances, but only the newest answers.
    extent = published.extent if collection.live else published.data.extent
    axes = extent.axes if extent else {}
    if collection.live and TIME in axes and axes[TIME]["count"] == 2:
        # A host's model reports only the ends of a long time axis.
        axes = axes | {TIME: axes[TIME] | {"count": None}}
    elif collection.stations and not collection.live and TIME in axes:
        axes = axes | {TIME: _in_rounds(published, axes)}
    parameters: list[Document] = [
        {
            "name": row.name,
            "label": row.label.strip() or row.name,
            "unit": row.unit.strip(),
            "categories": row.categories or None,
        }
        for row in published.listed
    ]
    found = {
        "bbox": (extent.bounds if extent else WORLD).bbox,
        "stations": collection.stations,
        "cell": extent.spacing / METRES_PER_DEGREE if extent and extent.spacing else None,
        "regular": False,
        "axes": axes,
        "parameters": parameters,
    }
    if source := _grid(published):
        grids = [g for g in source.layouts if isinstance(g, GridLayout) and g.crs == CRS84]
        if len(grids) == len(source.layouts):
            found |= {"regular": True, "cell": min((g.x.step * g.y.step) ** 0.5 for g in grids)}
        elif extent and extent.east - extent.west >= 360:
            found["focus"] = _away_from_poles(source).bbox
        times = source.axes.get(TIME)
        if times and TIME in axes and len(axes[TIME]["values"]) == 2 < len(times) <= STEPS:
            listed = {"values": times.text().tolist(), "count": len(times)}
            found["axes"] = axes | {TIME: axes[TIME] | listed}
        for parameter in parameters:
            parameter["axes"] = _own_axes(source, parameter["name"], axes)
    return found


def _in_rounds(published: Published, axes: Document) -> Document:
    """Where each station keeps its own clock, one instant would show one station.

    The explorer then gets even slots of time, as many as the busiest station has readings.
    """
    longest = Series.objects.filter(instance=published.data).aggregate(n=Max("count"))["n"] or 0
    times, slots = axes[TIME], max(longest, 3)
    values = times["values"]
    # Of very many times only the ends are kept.
    uncounted = times["count"] < longest and LEVEL not in axes
    if not uncounted and (times["count"] < 2 * slots or values[0].startswith("R")):
        return times
    return times | {"values": [values[0], values[-1]], "count": slots}


def _grid(published: Published) -> GridSource | None:
    try:
        source = None if published.collection.stations else published.source
    except (SourceError, Unavailable):
        # The page still describes the collection, and its map will say what is wrong.
        return None
    return source if isinstance(source, GridSource) else None


def _away_from_poles(source: GridSource) -> Bounds:
    """A regional grid that holds a pole has every longitude, but most of it lies to one side."""
    rest = shapely.clip_by_rect(source.footprint, -180, -POLAR, 180, POLAR)
    if rest.is_empty:
        return source.bounds
    across = Bounds.around(*shapely.bounds(shapely.get_parts(rest)).T)
    return source.bounds._replace(west=across.west, east=across.east)


def _own_axes(source: GridSource, name: str, shared: Document) -> Document:
    """The axes that a parameter has, each with how it differs from the collection's."""
    own = source.variables[name].axes if name in source.variables else ()
    return {
        axis.name: {"values": axis.text().tolist(), "count": len(axis)}
        if shared[axis.name]["count"] != len(axis) <= LISTED
        else {}
        for axis in own
        if axis.name in shared
    }
