"""Example requests that give data, for a collection's page and for OpenAPI."""

from typing import NamedTuple

import numpy as np

from catalog.api.published import Published, limits
from catalog.maps.ranges import sample_cells
from catalog.models import Collection
from catalog.sampling.axes import TIME
from catalog.sampling.bounds import Bounds, wrap
from catalog.sampling.cells import Window
from catalog.sampling.query import Query
from catalog.sampling.source import Source
from catalog.sampling.stations.base import Named
from catalog.storage.caches import Lru
from catalog.storage.paths import digest
from ogcapi.conf import settings
from ogcapi.errors import Error
from ogcapi.registry import Document
from ogcapi.times import parse_interval
from ogcapi.views import ApiViewSet

TRIED = 5
"""How many parameters, stations or collections are looked at."""
MOST_DECODED = 30_000_000
"""A page does not decompress more values than this to find an example."""


class Example(NamedTuple):
    """A place and a time at which a parameter has a value."""

    lon: float
    lat: float
    reach: float
    """Degrees around it that make a small region."""
    parameter: str
    time: str

    def queries(self) -> dict[str, dict[str, str]]:
        """Return the parameters of each type of query."""
        steps = (-self.reach, 0, self.reach)
        w, x, e = (f"{round(self.lon + step, 4):.10g}" for step in steps)
        s, y, n = (f"{round(min(max(self.lat + step, -90), 90), 4):.10g}" for step in steps)
        km = str(round(self.reach * 100))
        point, line = f"POINT({x} {y})", f"LINESTRING({w} {s},{x} {y},{e} {s})"
        shapes = {
            "position": {"coords": point},
            "radius": {"coords": point, "within": km, "within-units": "km"},
            "area": {"coords": f"POLYGON(({w} {s},{e} {s},{x} {n},{w} {s}))"},
            "cube": {"bbox": f"{w},{s},{e},{n}"},
            "trajectory": {"coords": line},
            "corridor": {"coords": line, "corridor-width": km, "width-units": "km"},
        }
        narrowed = {"parameter-name": self.parameter}
        if self.time:
            narrowed["datetime"] = self.time
        return {name: shape | narrowed for name, shape in shapes.items()}


_found = Lru[list[Example | None]](lambda: 256)


def find_example(published: Published) -> Example | None:
    """Return None if the data is empty, or cannot be read now."""

    def find(source: Source) -> Example | None:
        look = _on_a_grid if source.gridded else _at_a_station
        found = (look(published, source, name) for name in list(source.parameters)[:TRIED])
        if (edition := published.edition(source)) is None:
            return next(filter(None, found), None)
        key = settings.HOME, digest(edition, published.is_best)
        return _found.get_or_put(key, lambda: [next(filter(None, found), None)])[0]

    try:
        return published.read(find)
    except Error:
        return None


def _reach(bounds: Bounds, spacing: float | None) -> float:
    eighth = min(bounds.east - bounds.west, bounds.north - bounds.south, 40) / 8
    fifty_cells = 50 * spacing / 111_000 if spacing else eighth
    return float(f"{max(min(eighth, fifty_cells), 0.01):.1g}")


def _on_a_grid(published: Published, source: Source, name: str) -> Example | None:
    """Of the cells with a value in its last map, take the one that is nearest to the middle."""
    variable = source.variable(name)
    if not all(map(len, variable.axes)):
        return None
    last = {axis: axis.order[-1:] if axis.name == TIME else slice(1) for axis in variable.axes}
    steps, layout = [axis.take(index) for axis, index in last.items()], variable.layout
    coarse, chosen = sample_cells(variable, steps)
    if isinstance(chosen, Window):
        cells = (chosen.rows[:, None] * layout.shape[1] + chosen.columns).ravel()
    else:
        cells = chosen.cells
    if chosen.cost(coarse, steps).decoded <= MOST_DECODED:
        cells = cells[~np.isnan(chosen.read(coarse, steps).ravel())]
    lon, lat = layout.centres(cells)
    west, south, east, north = layout.bounds
    distances = np.hypot(wrap(lon - (west + east) / 2), lat - (south + north) / 2)
    if np.isnan(distances).all():
        return None
    best = np.nanargmin(distances)
    time = next((str(axis.text()[0]) for axis in steps if axis.name == TIME), "")
    reach = _reach(layout.bounds, layout.spacing)
    return Example(float(lon[best]), float(lat[best]), reach, name, time)


def _at_a_station(published: Published, source: Source, name: str) -> Example | None:
    """Take a station's last value."""
    times = (parse_interval("latest"),) if TIME in source.axis_names else None
    for location in published.locations()[:TRIED]:
        shape = Named(np.zeros(1), np.zeros(1), ids=(location.identifier,))
        for sample in source.plan(Query(shape, (name,), times, limits=limits())).run(source):
            if len(rows := np.flatnonzero(~np.isnan(sample.values.get(name, [])))):
                texts = (a.text()[rows[-1]] for a in sample.along if a.name == TIME)
                lon, lat = (float(values[rows[-1]]) for values in (sample.x, sample.y))
                return Example(lon, lat, _reach(source.bounds, None), name, str(next(texts, "")))
    return None


def fill_in_api(document: Document, view: ApiViewSet) -> None:
    """Give OpenAPI's required parameters examples that fit one of the public collections."""
    public = Collection.objects.visible_to(None).filter(live=False).select_related("latest")
    # Only a grid has every route, and those of locations need one with named places.
    grids = public.filter(stations=False)
    choices = grids.exclude(locations=None)[:1], grids[:TRIED], public[:TRIED]
    for collection in (collection for found in choices for collection in found):
        if example := find_example(Published(collection, None, view.request)):
            _fill_in(document, collection, example)
            return


def _fill_in(document: Document, collection: Collection, example: Example) -> None:
    names = {"collectionId": collection.identifier, "instanceId": "latest"}
    if location := collection.locations.first():
        names |= dict.fromkeys(["locationId", "itemId"], location.identifier)
    queries = example.queries()
    for path, operations in document["paths"].items():
        given = names | queries.get(path.rpartition("/")[2].replace("point", "position"), {})
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                if parameter.get("required") and (text := given.get(parameter["name"])):
                    parameter["example"] = _like(parameter.get("example"), text)
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            for name in body.get("example", {}).keys() & given.keys():
                body["example"][name] = given[name]


def _like(example: object, text: str) -> object:
    """Return a text as the same type as the example that it replaces."""
    if isinstance(example, list | tuple):
        return list(map(float, text.split(",")))
    return float(text) if isinstance(example, int | float) else text
