"""Zone data with a row for each sub-zone and step: GeoJSON, CSV, Parquet and the HTML page."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from catalog.formats import FORMATS, table
from catalog.formats.text import blocks, body, dumps, interleave, number_list, quoted
from catalog.sampling.sample import Sample
from dggs.encodings.answers import ZONE_ID, Answer, Body, ZoneData, ZoneList, centroid_samples
from dggs.grids.base import Zones
from dggs.grids.outlines import shortened

Parts = list[str | list[str]]
FEATURES = 2_048
"""How many are text at once."""


def rows(data: ZoneData) -> list[Sample]:
    return [sample for depth in data.depths for sample in centroid_samples(depth)]


def head(data: ZoneData, limit: int) -> dict[str, Any]:
    columns, found, count = table.head(rows(data), limit, ZONE_ID)
    return {"columns": columns, "rows": found, "count": count}


def write(data: ZoneData) -> Body:
    found = table.Table(rows(data), ZONE_ID)
    units = {column.name: column.unit for column in found.columns.values() if column.unit}
    members = {"zoneId": data.zone, "numberReturned": found.count, "units": units}
    if found.categories:
        members["categories"] = found.categories
    return body(_collection(members, _data_features(data, found)))


def write_csv(data: ZoneData) -> Body:
    return FORMATS["CSV"].write(rows(data), data.about)


def write_parquet(data: ZoneData) -> Body:
    return FORMATS["Parquet"].write(rows(data), data.about)


def write_list(listed: ZoneList) -> Body:
    return body(_collection(listed.members, _list_features(listed)))


def _collection(members: dict[str, Any], features: Iterator[bytes]) -> Iterator[bytes]:
    """Each feature comes with a comma before it."""
    yield dumps({"type": "FeatureCollection"} | members)[:-1] + b',"features":['
    yield next(features, b"")[1:]
    yield from features
    yield b"]}"


def _geometries(answer: Answer, zones: Zones) -> np.ndarray:
    if answer.geometry == "none":
        return np.full(len(zones), "null", object)
    if answer.geometry == "zone-centroid":
        return shapely.to_geojson(shapely.points(answer.grid.centroids(zones).round(9)))
    return shapely.to_geojson(shortened(answer.grid.outlines(zones)))


def _data_features(data: ZoneData, found: table.Table) -> Iterator[bytes]:
    everything = np.concatenate([depth.zones.zones for depth in data.depths])
    zones = dict(zip(data.grid.identifiers(everything), everything, strict=True))
    written = 0
    for block in found.blocks(FEATURES):
        ids = block.cells[table.LOCATION]
        distinct = np.array([zones[id] for id in ids.values], np.uint64)
        parts: Parts = [
            ',{"type":"Feature","id":',
            number_list(np.arange(written, written := written + block.size)),
            ',"geometry":',
            ids.spread(_geometries(data, distinct)).tolist(),
            ',"properties":',
        ]
        for key, column in found.columns.items():
            if key == table.LOCATION:
                parts += [f'{{"{ZONE_ID}":', column.text(ids, quoted, "null", '"')]
            elif key in block.cells and key not in (table.X, table.Y):
                texts = column.text(block.cells[key], quoted, "null", '"')
                parts += [f",{quoted(column.name)}:", texts]
        yield interleave(block.size, [*parts, "}}"])


def _list_features(listed: ZoneList) -> Iterator[bytes]:
    grid = listed.grid
    for block in blocks(len(listed.zones), FEATURES):
        zones = listed.zones[block]
        ids = list(map(quoted, grid.identifiers(zones)))
        parts: Parts = [',{"type":"Feature","id":', ids, ',"geometry":']
        parts += [_geometries(listed, zones).tolist(), f',"properties":{{"{ZONE_ID}":', ids]
        if "level" not in listed.fields:
            parts += [',"level":', [str(grid.level(zone)) for zone in zones.tolist()]]
        for name, field in listed.fields.items():
            texts = number_list(field.values[block], integer=not field.parameter.blends)
            parts += [f",{quoted(name)}:", texts]
        yield interleave(len(zones), [*parts, "}}"])
