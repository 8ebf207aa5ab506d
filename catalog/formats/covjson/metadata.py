"""CoverageJSON's parameters and reference systems."""

from typing import Any

from catalog.formats.base import About
from catalog.sampling.axes import LEVEL, TIME, Axis, TimeAxis
from catalog.sampling.calendars import GREGORIAN
from catalog.sampling.crs import CRS84, CRS84_URI, Crs
from catalog.sampling.sample import ParameterInfo, Sample

Json = dict[str, Any]
STANDARD_NAMES = "http://vocab.nerc.ac.uk/standard_name/"
CF_CONVENTIONS = "https://cfconventions.org/cf-conventions/cf-conventions.html"


def measurement_type(method: str, duration: str) -> Json:
    """Return EDR's `measurementType` member, or nothing if the method is not known."""
    if not method:
        return {}
    if method == "point":
        duration = "PT0S"
    if not duration:
        return {"measurementType": {"method": method}}
    return {"measurementType": {"method": method, "duration": duration}}


def describe(parameter: ParameterInfo) -> Json:
    label = {"en": parameter.label.strip() or parameter.name}
    observed: Json = {"label": label}
    described: Json = {"type": "Parameter", "label": label, "observedProperty": observed}
    if parameter.description.strip():
        described["description"] = {"en": parameter.description}
    if words := parameter.standard_name.split():
        # A second word is a modifier, such as `standard_error`, which has no address.
        observed |= {"id": f"{STANDARD_NAMES}{words[0]}/"} if len(words) == 1 else {}
    if parameter.categories:
        observed["categories"] = [
            {"id": str(code), "label": {"en": meaning or str(code)}}
            for code, meaning in parameter.categories.items()
        ]
        described["categoryEncoding"] = {str(code): int(code) for code in parameter.categories}
    elif unit := parameter.unit.strip():
        described["unit"] = {"label": {"en": unit}, "symbol": unit}
    return described | measurement_type(parameter.method, parameter.duration)


def referencing(sample: Sample, about: About) -> dict[str, Json]:
    """A system for `x` (with y), and for `t` and `z` if the Sample has them."""
    systems = {"x": _horizontal(sample.crs, about.url)}
    for axis in (*sample.axes, *sample.along):
        if isinstance(axis, TimeAxis):
            systems[TIME] = {"coordinates": [TIME], "system": _temporal(axis.calendar)}
        elif axis.name == LEVEL:
            systems[LEVEL] = {"coordinates": [LEVEL], "system": _vertical(axis)}
    return systems


def _horizontal(crs: Crs, url: str) -> Json:
    if crs == CRS84:
        return {"coordinates": ["x", "y"], "system": {"type": "GeographicCRS", "id": CRS84_URI}}
    # QGIS needs an id, but it can only read the WKT.
    system = {
        "type": "GeographicCRS" if crs.geographic else "ProjectedCRS",
        "id": crs.uri or f"{url}#{crs.id}",
        "wkt": crs.wkt,
    }
    # `coordinates` must follow the order of the CRS's own axes.
    return {"coordinates": ["y", "x"] if crs.north_first else ["x", "y"], "system": system}


def _temporal(calendar: str) -> Json:
    if calendar == GREGORIAN:
        return {"type": "TemporalRS", "calendar": "Gregorian"}
    return {
        "type": "TemporalRS",
        "calendar": f"{CF_CONVENTIONS}#{calendar}",
        "description": {"en": f"The CF calendar {calendar}"},
    }


def _vertical(axis: Axis) -> Json:
    described: Json = {"name": {"en": axis.label or LEVEL}}
    if axis.positive:
        described["direction"] = axis.positive
    if axis.units:
        described["unit"] = {"symbol": axis.units}
    return {"type": "VerticalCRS", "cs": {"csAxes": [described]}}
