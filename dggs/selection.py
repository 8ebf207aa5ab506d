"""Which fields and steps a request selects, checked against the data."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from catalog.api.published import parse_filter
from catalog.computing.converting import Converted, choose_units
from catalog.computing.filters import Filter
from catalog.sampling.axes import LEVEL, TIME, Span
from catalog.sampling.sample import ParameterInfo
from dggs.fields import Cut
from dggs.layers import Layer, Subset
from ogcapi.errors import InvalidParameter
from ogcapi.fields import parse_list, quoted
from ogcapi.times import Interval, parse_interval

AXES = {
    **dict.fromkeys(["lon", "long", "longitude"], "Lon"),
    **dict.fromkeys(["lat", "latitude"], "Lat"),
    **dict.fromkeys(["e", "x", "easting"], "E"),
    **dict.fromkeys(["n", "y", "northing"], "N"),
    **dict.fromkeys(["time", "t"], TIME),
    **dict.fromkeys(["z", "h"], LEVEL),
}
SPATIAL = ("Lon", "Lat", "E", "N")


class Selection(NamedTuple):
    names: list[str]
    subset: Subset
    filter: Filter | None
    spatial: dict[str, Cut]
    units: dict[str, Converted]


def select(query: dict[str, Any], layers: Sequence[Layer], *, spatial: bool = False) -> Selection:
    """`spatial` says whether `subset` may name the grid's own axes."""
    fields = {name: parameter for layer in layers for name, parameter in layer.fields.items()}
    cuts = _cuts(query.get("subset", ()), layers, spatial)
    placed = {name: cuts.pop(name) for name in SPATIAL if name in cuts}
    if len(bbox := query.get("bbox", ())) == 6:
        cuts.setdefault(LEVEL, Cut(LEVEL, str(bbox[2]), str(bbox[5]), False))
    times = query.get("datetime")
    if cut := cuts.pop(TIME, None):
        if times:
            raise InvalidParameter("subset", "Give the time either here or in datetime.")
        times = (_interval(cut),)
    sliced = {name for name, cut in cuts.items() if cut.slices}
    if times and len(times) == 1 and times[0].start and times[0].start == times[0].end:
        sliced.add(TIME)
    spans: dict[str, tuple[Span, ...]]
    spans = {name: (Span(cut.low, cut.high),) for name, cut in cuts.items()}
    language = query.get("filter_lang", "cql2-text")
    filter = parse_filter(query["filter"], language, fields) if "filter" in query else None
    names = _names(query, fields)
    units = choose_units(query["units"], fields, names) if "units" in query and names else {}
    return Selection(names, Subset(times, spans, frozenset(sliced)), filter, placed, units)


def asked_times(query: dict[str, Any]) -> tuple[Interval, ...] | None:
    """Return the times in `datetime` or `subset`, before any source is opened."""
    for cut in query.get("subset", ()):
        if AXES.get(cut.axis.lower()) == TIME:
            # A custom dimension may have this name, and `select` refuses what is no time.
            with suppress(InvalidParameter):
                return (_interval(cut),)
    return query.get("datetime")


def _names(query: dict[str, Any], fields: dict[str, ParameterInfo]) -> list[str]:
    given = {}
    for parameter in ("properties", "exclude-properties"):
        listed = query.get(parameter.replace("-", "_"), ())
        # A field's own name may hold a comma.
        whole = [name for name in fields if "," in name and parse_list(name) == listed]
        given[parameter] = whole[:1] or listed
        for name in given[parameter]:
            if name not in fields:
                example = f" Try {parameter}={next(iter(fields))}" if fields else ""
                message = f"{quoted(name)} is not one of the queryables.{example}"
                raise InvalidParameter(parameter, message)
    left_out = given["exclude-properties"]
    names = given["properties"] or [name for name in fields if name not in left_out]
    if left_out and not names:
        raise InvalidParameter("exclude-properties", "This leaves no field.")
    return names


def _cuts(cuts: Iterable[Cut], layers: Sequence[Layer], spatial: bool) -> dict[str, Cut]:
    own = {name: None for layer in layers for name in layer.source.axis_names}
    # Data without time matches any, as it does in `datetime`.
    known = [*(SPATIAL if spatial else ()), TIME, *own]
    found: dict[str, Cut] = {}
    for cut in cuts:
        name = cut.axis if cut.axis in own else AXES.get(cut.axis.lower(), cut.axis)
        if name not in known:
            axes = ", ".join(dict.fromkeys("time" if axis == TIME else axis for axis in known))
            why = "is set by the zone" if name in SPATIAL else "is no axis of this data"
            raise InvalidParameter("subset", f"{quoted(cut.axis)} {why}. It takes {axes}.")
        if name in found:
            raise InvalidParameter("subset", f"{quoted(cut.axis)} is given twice.")
        found[name] = cut
    return found


def _interval(cut: Cut) -> Interval:
    try:
        return parse_interval(f"{cut.low or '..'}/{cut.high or '..'}")
    except ValueError as error:
        reason = str(error).partition(" Try ")[0]
        raise InvalidParameter("subset", f'{reason} Try subset=time("2021-03-02":*)') from error
