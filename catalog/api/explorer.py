"""What a page's explorer can choose among: parameters, and the steps of their axes."""

import math
import re

import numpy as np
import shapely
from django.utils.translation import gettext as _

from catalog.api.published import NoCompleteRun, Published
from catalog.api.wording import measurement
from catalog.computing import units
from catalog.computing.colours import choose_palette
from catalog.computing.converting import usual_units
from catalog.models import Parameter
from catalog.models.collections import BEST
from catalog.models.extents import LISTED
from catalog.sampling.axes import LEVEL, TIME, TimeAxis
from catalog.sampling.bounds import WORLD, Bounds
from catalog.sampling.crs import CRS84, METRES_PER_DEGREE
from catalog.sampling.layouts import GridLayout
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.source import Source
from ogcapi.errors import SourceError, Unavailable
from ogcapi.palettes import CATEGORICAL, DEFAULTS, PALETTES, SEQUENTIAL
from ogcapi.registry import Document

POLAR = 70
INSTANCES = 200
"""The most that the explorer's picker lists."""
STEPS = 20_000
"""The most irregular times that a page lists, where the metadata has only their ends."""
LAYERS = 40
"""Platforms that have measured at more levels than this are shown in at most so many layers."""
MEMBER = re.compile(r"(ens(emble)?_?)?(members?|number|reali[sz]ation)|ens(emble)?", re.IGNORECASE)
"""The usual names of an ensemble's dimension."""
FALLEN = re.compile(r"\b(rain(fall)?|precip(itation)?|prcp|snowfall)\b(?!.*(rate|prob|intensity))")
"""The names of amounts that have fallen."""
TIME_UNITS = {"s", "sec", "second", "min", "minute", "h", "hr", "hour", "d", "day"}


def instance_choices(published: Published) -> list[tuple[str, str, bool]]:
    """Return the id and label of each instance to offer, and whether it is the one shown."""
    collection = published.collection
    rows = collection.instances.exclude(identifier="").values_list("identifier", "complete")
    complete = dict(rows[:INSTANCES])
    own = BEST if published.is_best else published.data.identifier
    if own and not published.is_best:
        complete[own] = published.data.complete
    if len(complete) < 2:
        return []
    labels = {
        name: name if whole else _("%(run)s (incomplete)") % {"run": name}
        for name, whole in complete.items()
    }
    if published.offers_best and BEST not in labels:
        labels = {BEST: _("best: the newest run for each time")} | labels
    return [(name, label, name == own) for name, label in labels.items()]


def choices(published: Published) -> Document:
    """Describe what can be chosen.

    `cell` is a cell's size in degrees, and a `regular` grid's rows are parallels. `focus`, if
    present, is a better box to show first than `bbox`. `ensemble` names the dimension of an
    ensemble's members, and `platforms` counts the locations if some of them move.
    """
    # A collection's own extent spans all its instances, but only the newest answers.
    newest = Published(published.collection, published.data, published.request)
    extent = (published if published.is_best else newest).extent
    axes = dict(extent.axes) if extent else {}
    try:
        source = published.source
    except (SourceError, Unavailable, NoCompleteRun):
        # The page still describes the collection, and its map will say what is wrong.
        source = None
    known = source.parameters if source else {}
    # A custom dimension that is called `units` takes the place of the query parameter.
    parameters = [
        _describe(row, known.get(row.name) or row.info, converts="units" not in axes)
        for row in published.listed
    ]
    found = {
        "bbox": (extent.bounds if extent else WORLD).bbox,
        "stations": published.collection.stations,
        "cell": extent.spacing / METRES_PER_DEGREE if extent and extent.spacing else None,
        "regular": False,
        "axes": axes,
        "parameters": parameters,
    }
    if source is None:
        return found
    if source.layouts:
        grids = [g for g in source.layouts if isinstance(g, GridLayout) and g.crs == CRS84]
        if len(grids) == len(source.layouts):
            found |= {"regular": True, "cell": min((g.x.step * g.y.step) ** 0.5 for g in grids)}
        elif extent and extent.east - extent.west >= 360:
            found["focus"] = _away_from_poles(source).bbox
        for parameter in parameters:
            parameter["axes"] = _own_axes(source, parameter["name"], axes)
            if "sum" in parameter["statistics"] and _overlaps(source, parameter["name"]):
                parameter["statistics"].remove("sum")
        found["ensemble"] = _ensemble(source)
    if TIME in axes:
        axes[TIME] = _times(source, axes)
    if source.moves:
        found["platforms"] = source.station_count or 1
        if LEVEL in axes and "aggregate" not in axes:
            axes[LEVEL] = _layers(axes[LEVEL])
    return found


def _describe(row: Parameter, parameter: ParameterInfo, *, converts: bool) -> Document:
    """Describe a parameter. Its `units` are the other everyday ones that it converts to."""
    own = sorted(units.powers(parameter.unit))
    others = [unit for unit in usual_units(parameter) if sorted(units.powers(unit)) != own]
    return {
        "name": row.name,
        "label": row.label.strip() or row.name,
        "unit": row.unit.strip(),
        "units": others if converts else [],
        "categories": row.categories or None,
        "blends": parameter.blends,
        "turn": parameter.full_turn if parameter.is_direction else None,
        "measurement": measurement(parameter.method, parameter.duration),
        "statistics": _statistics(parameter),
        "palette": _palette(row, parameter),
        "range": [row.range_min, row.range_max],
    }


def _palette(row: Parameter, parameter: ParameterInfo) -> str | None:
    """Return the curator's palette, or one that suits its names. None leaves it to the values."""
    palette = PALETTES.get(row.palette) or choose_palette(parameter)
    if palette.kind == CATEGORICAL or (not row.palette and palette.name == DEFAULTS[SEQUENTIAL]):
        return None
    return palette.name


def _statistics(parameter: ParameterInfo) -> list[str]:
    """Return the methods of `aggregate` that have a meaning over time, the typical value first."""
    if not parameter.blends:
        return ["mode", "count"]
    if parameter.is_direction:
        return ["mean", "std", "count"]
    methods = ["mean", "min", "max", "median", "std", "count"]
    if _is_amount(parameter):
        methods.insert(1, "sum")
    return methods


def _is_amount(parameter: ParameterInfo) -> bool:
    """Whether its values add up over time. Tables seldom say so, even of rain."""
    if parameter.method:
        return parameter.method == "sum"
    is_rate = any(name in TIME_UNITS for name, _ in units.powers(parameter.unit))
    return not is_rate and bool(FALLEN.search(parameter.words))


def _overlaps(source: Source, name: str) -> bool:
    """Whether some of a parameter's periods overlap, as sums since the start of a run do."""
    own = source.variable(name).axes if name in source.parameters else ()
    for axis in own:
        if isinstance(axis, TimeAxis) and axis.name == TIME and axis.bounds is not None:
            spans = np.sort(axis.bounds[axis.order], axis=1)
            starts, ends = spans[spans[:, 1] > spans[:, 0]].T
            return bool((starts[1:] < ends[:-1]).any())
    return False


def _ensemble(source: Source) -> str | None:
    for name, axis in source.axes.items():
        if axis.standard_name == "realization" or MEMBER.fullmatch(name):
            return name
    return None


def _layers(levels: Document) -> Document:
    """Where each profile has its own levels, one level would show one profile.

    The explorer then gets even layers, each written as the `z` that selects it.
    """
    if levels["count"] <= LAYERS:
        return levels
    low, high = sorted(map(float, levels["interval"]))
    rough = (high - low) / LAYERS
    power = 10.0 ** math.floor(math.log10(rough))
    depth = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    numbers = range(math.floor(low / depth), math.ceil(high / depth))
    values = [f"{number * depth:.10g}/{(number + 1) * depth:.10g}" for number in numbers]
    return levels | {"values": values, "count": len(values)}


def _times(source: Source, axes: Document) -> Document:
    """Return the steps of the time control, which may be more or fewer than the metadata's."""
    times = axes[TIME]
    if source.live:
        # It reports only the ends of a long time axis.
        return times | {"count": None} if times["count"] == 2 else times
    longest = source.longest_series
    if longest is not None and (slots := _even_slots(longest, axes)) is not times:
        return slots
    every = source.axes.get(TIME)
    if every and len(times["values"]) == 2 < len(every) <= STEPS:
        return times | {"values": every.text().tolist(), "count": len(every)}
    return times


def _even_slots(longest: int, axes: Document) -> Document:
    """Where each station keeps its own clock, one instant would show one station.

    The explorer then gets even slots of time, as many as the busiest station has readings.
    """
    times, slots = axes[TIME], max(longest, 3)
    values = times["values"]
    # Of very many times only the ends are kept.
    uncounted = times["count"] < longest and LEVEL not in axes
    if not uncounted and (times["count"] < 2 * slots or values[0].startswith("R")):
        return times
    return times | {"values": [values[0], values[-1]], "count": slots}


def _away_from_poles(source: Source) -> Bounds:
    """A regional grid that holds a pole has every longitude, but most of it lies to one side."""
    rest = shapely.clip_by_rect(source.footprint, -180, -POLAR, 180, POLAR)
    if rest.is_empty:
        return source.bounds
    across = Bounds.around(*shapely.bounds(shapely.get_parts(rest)).T)
    return source.bounds._replace(west=across.west, east=across.east)


def _own_axes(source: Source, name: str, shared: Document) -> Document:
    """The axes that a parameter has, each with how it differs from the collection's."""
    own = source.variable(name).axes if name in source.parameters else ()
    return {
        axis.name: {"values": axis.text().tolist(), "count": len(axis)}
        if shared[axis.name]["count"] != len(axis) <= LISTED
        else {}
        for axis in own
        if axis.name in shared
    }
