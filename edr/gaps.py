"""Why an answer is empty, or lacks some parameters, for the page that shows it."""

from collections.abc import Iterable, Iterator, Sequence

from django.utils.translation import gettext as _

from catalog.api.published import Published
from catalog.api.selection import choose_parameters, spans_of
from catalog.sampling.axes import TIME, Axis
from catalog.sampling.bounds import Bounds
from catalog.sampling.query import Query
from catalog.sampling.sample import Sample
from catalog.sampling.shapes import Points, Region
from edr.answers import DataQuery

LISTED = 12


def explain(published: Published, query: DataQuery, samples: Sequence[Sample]) -> list[str]:
    """Return a sentence for each cause."""
    source, given = published.source, query.parameters
    asked = choose_parameters(given.get("parameter_name"), list(source.parameters))
    shapes = [target.shape for target in query.targets()]
    wanted = Query(shapes[0], asked, given.get("datetime"), spans_of(given))
    if not samples:
        found = [*_off_the_data(published, shapes), *_misses(wanted, source.axes.values())]
        if found:
            return found
    # A statistic's id is its parameter's with an ending.
    answered = {name for sample in samples for name in sample.values}
    if "aggregate" in given:
        answered |= {name.rpartition("_")[0] for name in answered}
        answered |= {name.rpartition("_")[0] for name in answered}
    found = []
    for name in (name for name in asked if name not in answered):
        causes = list(_misses(wanted, source.variable(name).axes)) if source.gridded else []
        if causes or samples:
            found.append(" ".join([_("There is nothing of %s here.") % name, *causes]))
    if not found and not samples:
        empty = _("Nothing was measured at this place in this time, or nothing passes the filter.")
        return [_("The shape lies off the grid's cells.") if source.gridded else empty]
    return found


def _off_the_data(published: Published, shapes: Sequence[Points | Region]) -> Iterator[str]:
    boxes = (s.bounds if isinstance(s, Region) else Bounds.around(*s.lonlat * 2) for s in shapes)
    # A point gets the nearest station, however far away that is.
    nearest = published.collection.stations and isinstance(shapes[0], Points)
    extent = published.extent
    if extent and not nearest and not any(extent.matches(box, None) for box in boxes):
        yield _("The place is outside the data's area. Coordinates are longitude, then latitude.")


def _misses(query: Query, axes: Iterable[Axis]) -> Iterator[str]:
    for axis in axes:
        if not len(axis) or len(query.select(axis)):
            continue
        name = "datetime" if axis.name == TIME else axis.name
        if len(axis) <= LISTED and axis.name != TIME:
            held = ", ".join(map(str, axis.text()))
            yield _("No value of %(name)s matches. It has %(held)s.") % {"name": name, "held": held}
        else:
            first, last = axis.take(axis.order[[0, -1]]).text()
            message = _("No value of %(name)s matches. It has %(first)s to %(last)s.")
            yield message % {"name": name, "first": first, "last": last}
