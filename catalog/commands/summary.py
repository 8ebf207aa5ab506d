"""What publishing found, as text for a terminal."""

import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

import shapely
from django.apps import apps
from django.urls import NoReverseMatch, reverse

from catalog.models import Instance, Visibility
from catalog.publishing import Report, derived
from catalog.publishing.optimizing import needs_copy, needs_overviews
from catalog.publishing.readers import open_instance
from catalog.sampling.axes import LEVEL, TIME
from catalog.sampling.bounds import wrap
from catalog.sampling.crs import CRS84
from ogcapi.conf import settings
from ogcapi.errors import Error

SHOWN, SUGGESTED = 20, 6
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def summary(report: Report, *, root: str = "", dry_run: bool = False) -> str:
    collection = report.collection
    if not report.changed:
        verb = "Unchanged:"
    elif dry_run:
        verb = "Would publish" if report.created else "Would update"
    else:
        verb = "Published" if report.created else "Updated"
    rows = list(_rows(report))
    if report.instances and not dry_run:
        rows.append(("Try", _example(report.instances[0], root or _root())))
    title = f": {collection.title}" if collection.title not in ("", collection.identifier) else ""
    return _text(f"{verb} {collection.identifier}{title}", rows)


def unchanged(report: Report) -> str:
    warnings = [("Warning", warning) for warning in report.warnings]
    return _text(f"Unchanged: {report.collection.identifier}", [*_waiting_rows(report), *warnings])


def _waiting_rows(report: Report) -> Iterator[tuple[str, str]]:
    yield from (("Waiting", reason) for reason in list(report.waiting.values())[:SHOWN])
    if len(report.waiting) > SHOWN:
        yield "", f"and {len(report.waiting) - SHOWN:,} more"


def _text(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = [heading, *(f"  {name:<11} {text}" for name, text in rows)]
    # Text from a file must not be able to steer the terminal.
    return "\n".join(CONTROL.sub(" ", line) for line in lines)


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    if report.collection.visibility != Visibility.PUBLIC:
        yield "Visibility", report.collection.visibility
    if names := [instance.identifier for instance in report.instances if instance.identifier]:
        yield "Instances", ", ".join(names[:SHOWN]) + (", …" if len(names) > SHOWN else "")
    if report.collection.watch:
        yield "Watched", "while `serve`, `worker` or `watch` runs"
    yield from _waiting_rows(report)
    if not report.instances and report.collection.awaited:
        yield "Note", "There is no data yet. The collection is served once some has come."
        return
    if not report.instances:
        older = "This is older than the instances that are kept, so it has dropped out."
        yield from (("Note", remark) for remark in report.remarks or [older])
        return
    newest = report.instances[0]
    if report.collection.live:
        yield "Box", "found at each request"
    elif newest.parameter_names:
        yield "Box", str(newest.extent)
    if (crs := newest.extent.crs) != CRS84:
        method = crs.proj.coordinate_operation
        yield "CRS", method.method_name if crs.id == "native" and method else crs.id
    for name, axis in newest.extent.axes.items():
        yield {TIME: "Times", LEVEL: "Levels"}.get(name, name), _axis(axis)
    rows = [row for row in report.parameters if row.name in newest.parameter_names]
    for number, row in enumerate(rows[:SHOWN]):
        label = f"  {row.label}" if row.label != row.name else ""
        yield "" if number else "Parameters", row.name + label + (row.unit and f" ({row.unit})")
    if len(rows) > SHOWN:
        yield "", f"and {len(rows) - SHOWN} more"
    yield from _derived_rows(report)
    yield from (("Note", remark) for remark in report.remarks)
    if not report.collection.optimize and needs_copy(newest):
        command = f"optimize {report.collection.identifier}"
        yield "Hint", f"A series is slow to read from this layout. `{command}` makes it fast."
    elif needs_overviews(newest):
        command = f"optimize {report.collection.identifier}"
        yield "Hint", f"A map of this raster is slow when zoomed out. `{command}` makes it fast."
    yield from (("Warning", warning) for warning in (*report.warnings, *newest.warnings))


def _derived_rows(report: Report) -> Iterator[tuple[str, str]]:
    rows = [row for row in report.parameters if row.formula and not row.problem]
    for number, row in enumerate(rows):
        unit = row.unit and f" ({row.unit})"
        yield "" if number else "Derived", f"{row.name} = {row.formula}{unit}"
    yield from (("Warning", text) for text in derived.warnings_about(report.parameters))
    suggested, assumptions = derived.advise(report.instances[0], report.parameters)
    yield from (("Note", text) for text in assumptions)
    for name, formula in list(suggested.items())[:SUGGESTED]:
        yield "Hint", f"--derive {shlex.quote(f'{name}={formula}')} adds a parameter."


def _axis(axis: dict[str, Any]) -> str:
    first, last = axis["interval"]
    text = first if first == last else f"{first} to {last}"
    if "calendar" in axis:
        text += "" if "gregorian" in axis["calendar"] else f", {axis['calendar']} calendar"
    elif axis["units"]:
        text += f" {axis['units']}"
    return text + (f" ({axis['count']:,})" if axis["count"] > 2 else "")


def _root() -> str:
    try:
        return settings.BASE_URL or f"http://127.0.0.1:8000{reverse('ogcapi:landing')}"
    except NoReverseMatch:
        return ""


def _example(instance: Instance, root: str) -> str:
    url = f"{root.rstrip('/')}/collections/{instance.collection.identifier}"
    if instance.identifier:
        url += f"/instances/{instance.identifier}"
    if not apps.is_installed("edr"):
        return url
    if instance.collection.stations:
        return f"{url}/locations"
    west, south, east, north = instance.extent.bounds
    point = shapely.Point(wrap((west + east) / 2), (south + north) / 2)
    with suppress(Error):
        if not (footprint := open_instance(instance).footprint).covers(point):
            point = footprint.point_on_surface()
    query = {"coords": f"POINT({point.x:g} {point.y:g})"}
    return f"{url}/position?{urlencode(query, safe='()')}"
