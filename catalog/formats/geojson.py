"""EDR GeoJSON: a Point feature for each cell, time and level."""

from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import quote

import numpy as np

from catalog.formats.base import About
from catalog.formats.table import LABEL, LOCATION, Block, Table, X, Y
from catalog.formats.text import body, dumps, interleave, number_list, quoted
from catalog.sampling.axes import TIME
from catalog.sampling.calendars import GREGORIAN
from catalog.sampling.crs import CRS84
from catalog.sampling.sample import Sample

FEATURES = 4_096
"""How many are text at once."""
Parts = list[str | list[str]]


def write(samples: Iterable[Sample], about: About) -> bytes | Iterator[bytes]:
    return body(_collection(Table(samples, about.id_column), about))


def _head(table: Table) -> dict[str, Any]:
    head: dict[str, Any] = {"type": "FeatureCollection", "numberReturned": table.count}
    if table.crs != CRS84:
        # RFC 7946 dropped this member, but GDAL, and so QGIS, reads it.
        code = table.crs.id.removeprefix("EPSG:")
        name = f"urn:ogc:def:crs:EPSG::{code}" if table.crs.uri else table.crs.wkt
        head["crs"] = {"type": "name", "properties": {"name": name}}
    if table.calendars - {GREGORIAN}:
        head["calendar"] = " ".join(sorted(table.calendars))
    head["units"] = {column.name: column.unit for column in table.columns.values() if column.unit}
    if table.categories:
        head["categories"] = table.categories
    return head


def _collection(table: Table, about: About) -> Iterator[bytes]:
    yield dumps(_head(table))[:-1] + b',"features":['
    written = 0
    for block in table.blocks(FEATURES):
        ids = number_list(np.arange(written, written + block.size))
        features = interleave(
            block.size, [',{"type":"Feature","id":"', ids, *_rest(table, block, about)]
        )
        yield features if written else features[1:]
        written += block.size
    yield b"]}"


def _rest(table: Table, block: Block, about: About) -> Parts:
    """A feature after its id."""
    texts = {
        key: column.text(block.cells[key], quoted, "null", '"')
        for key, column in table.columns.items()
        if key in block.cells
    }
    x, y = texts.pop(X), texts.pop(Y)
    names = [key[1] for key in texts if key[0] == "parameter"]
    parts: Parts = ['","geometry":{"type":"Point","coordinates":[', x, ",", y, ']},"properties":{']
    parts += ['"datetime":', texts.pop(("axis", TIME), '""')]
    parts += [',"label":', texts.pop(LABEL, "") or texts.get(LOCATION) or quoted(about.title)]
    for key, values in texts.items():
        parts += [f",{quoted(table.columns[key].name)}:", values]
    parts += [f',"parameter-name":{quoted(names)},"edrqueryendpoint":']
    return [*parts, *_endpoint(table, block, about, x, y), '"}}']


def _endpoint(table: Table, block: Block, about: About, x: list[str], y: list[str]) -> Parts:
    """The query for all the data at a feature's place, without its closing quote."""
    start = quoted(about.collection or about.url)[:-1]
    if not about.collection:
        return [start]
    ids = None if about.posted_ids else block.cells.get(LOCATION)
    if ids and all(ids.values):
        escaped = np.array([quote(id, safe="") for id in ids.values], object)
        return [f"{start}/locations/", ids.spread(escaped).tolist()]
    crs = "" if table.crs == CRS84 else f"&crs={table.crs.id}"
    return [f"{start}/position?coords=POINT(", x, "%20", y, f"){crs}"]
