"""What the pages say about an extent and about what an import found."""

import uuid
from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from catalog.admin.base import TEMPLATES
from catalog.computing.units import same_unit
from catalog.models import Collection, Delivery, Extent, Import, Instance, Location
from catalog.observations import differences
from catalog.observations.files import holds_arrays, station_files
from catalog.observations.tables.options import TableOptions
from catalog.publishing import Report, publish
from catalog.publishing.readers import convert_files, find_reader
from catalog.sampling.axes import LEVEL, TIME
from catalog.sources.base import Options
from catalog.sources.kinds import run_name
from catalog.storage.paths import from_stored, is_url
from ogcapi.errors import NotFound, SourceError
from ogcapi.progress import Progress

PLACES = 500
COLUMNS = 500
"""Each is a field of a form, and Django takes a thousand of those."""


def describe_extent(extent: Extent) -> dict[str, Any]:
    """As JSON, for `parts/extent.html`."""
    names = {TIME: _("Times"), LEVEL: _("Levels")}
    axes = [
        {
            "name": names.get(name, name),
            "first": axis["interval"][0],
            "last": axis["interval"][-1],
            "count": axis["count"],
            "units": _units(axis),
        }
        for name, axis in extent.axes.items()
    ]
    spacing = extent.spacing or 0
    size = f"{spacing / 1000:,.1f} km" if spacing >= 1000 else f"{spacing:.3g} m"
    return {
        "bbox": extent.bounds.bbox,
        "box": str(extent),
        "crs": extent.crs_id,
        "spacing": size if spacing else "",
        "axes": axes,
    }


def _units(axis: dict[str, Any]) -> str:
    if "calendar" not in axis:
        return axis.get("units", "")
    return "" if "gregorian" in axis["calendar"] else f"({axis['calendar']})"


def show_extent(extent: Extent) -> SafeString:
    # The admin turns the line ends of a read-only field into breaks.
    html = render_to_string(f"{TEMPLATES}/parts/extent.html", {"extent": describe_extent(extent)})
    return SafeString(html.replace("\n", " "))


def misfit(collection: Collection, *, stations: bool) -> str:
    """Return why observations, or grids, cannot be added to a collection, if they cannot."""
    if collection.live:
        message = _("'%(id)s' is read from this project's own tables, and takes no files.")
    elif collection.latest_id is None or collection.stations == stations:
        return ""
    elif stations:
        message = _("These are observations, and '%(id)s' holds grids. Choose another, or none.")
    else:
        message = _("This is a grid, and '%(id)s' holds observations. Choose another, or none.")
    return message % {"id": collection.identifier}


def find(pending: Import, progress: Progress) -> dict[str, Any]:
    """Publish, describe the result, and undo it."""
    paths = list(map(from_stored, pending.paths))
    options = convert_files(from_stored, pending.options)
    rows = find_reader(paths, options).stores_values
    if pending.collection and (problem := misfit(pending.collection, stations=rows)):
        raise SourceError(problem)
    # Further rows may rely on the stations that a collection has. Grids are shown alone.
    target, unused = pending.collection if rows else None, uuid.uuid4().hex
    found: dict[str, Any] = {}

    def examine(report: Report) -> None:
        found.update(_describe(report))
        if rows:
            stations = report.collection.locations.all()
            found.update(stations=stations.count(), places=places(stations))

    if pending.delivery_key:
        with transaction.atomic():
            examine(report := read_delivery_again(pending, progress))
            transaction.set_rollback(True)
    else:
        report = publish(
            paths,
            identifier=target.identifier if target else unused,
            instance=pending.instance if target else "",
            options=options,
            dry_run=True,
            progress=progress,
            examine=examine,
        )
    if pending.collection and not rows:
        found["warnings"] += _unlike_newest(pending.collection, pending, report)
    return found | {"title": report.collection.title.replace(unused, "")}


def read_delivery_again(pending: Import, progress: Progress) -> Report:
    """Read an import's delivery again with its options, and report as `publish` does."""
    from catalog.publishing.deliveries import read_again

    if (delivery := Delivery.objects.filter(pk=pending.delivery_key or 0).first()) is None:
        raise NotFound(_("The delivery is no longer listed."))
    receipt = read_again(delivery, convert_files(from_stored, pending.options), progress=progress)
    instance = Instance.objects.select_related("collection").get(pk=delivery.instance_id)
    return Report(
        instance.collection,
        changed=True,
        instances=[instance],
        parameters=list(instance.collection.parameters.all()),
        remarks=receipt.remarks,
        warnings=receipt.warnings,
        deliveries=[receipt.delivery],
    )


def _unlike_newest(collection: Collection, pending: Import, report: Report) -> list[str]:
    """Return a warning for each option and unit in which a grid differs from the newest one."""
    newest = collection.instances.first()
    if newest is None or collection.stations or newest.paths == pending.paths:
        return []
    warnings = list(differences.between(_("The newest instance"), newest.options, pending.options))
    units = {row.name: row.found.get("unit") for row in collection.parameters.all()}
    message = _("The unit of %(name)s is %(new)s, but so far it has been %(old)s.")
    for row in report.parameters:
        if (old := units.get(row.name)) and row.unit and not same_unit(old, row.unit):
            warnings.append(message % {"name": row.name, "new": row.unit, "old": old})
    return warnings


def _describe(report: Report) -> dict[str, Any]:
    newest = next(iter(report.instances), Instance())
    return {
        "description": report.collection.description,
        "extent": describe_extent(report.collection.extent),
        "runs": [instance.identifier for instance in report.instances],
        "reference": run_name(newest.reference_time),
        "parameters": [[row.name, row.label, row.unit] for row in report.parameters],
        "notes": report.remarks,
        "warnings": [*report.warnings, *newest.warnings],
    }


def places(locations: QuerySet[Location]) -> list[dict[str, Any]]:
    """The first few, as shapes for a map."""
    rows = locations.values_list("identifier", "label", "geometry")[:PLACES]
    return [{"label": label or name, "geometry": geometry} for name, label, geometry in rows]


def sample_table(paths: Sequence[str], options: Options) -> list[dict[str, Any]]:
    """The columns of the first file, if that is a table. Raises SourceError."""
    files = station_files(paths, TableOptions.of(options))
    first = next((file for file in files if not holds_arrays(file)), "")
    if not first or is_url(first) or not find_reader(paths, options).stores_values:
        return []
    from catalog.observations.preview import preview

    return [
        {"header": column.header, "role": column.role, "examples": column.examples}
        for column in preview(first, options).columns[:COLUMNS]
    ]
