"""GeoParquet 1.1: the table, with each row's point as WKB."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from catalog.formats.base import About
from catalog.formats.common import as_int32, through_file
from catalog.formats.table import Block, Cells, Column, Table, Type, X, Y
from catalog.formats.text import dumps
from catalog.sampling.calendars import GREGORIAN
from catalog.sampling.crs import CRS84
from catalog.sampling.sample import Sample

ROW_GROUP = 65_536
TYPES = {
    Type.FLOAT32: pa.float32(),
    Type.FLOAT64: pa.float64(),
    Type.INTEGER: pa.int32(),
    Type.TIME: pa.timestamp("us", "UTC"),
    Type.TEXT: pa.string(),
}
WKB_POINT = np.dtype([("order", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])


def write(samples: Iterable[Sample], about: About) -> bytes | Iterator[bytes]:
    return through_file(partial(save, samples, about))


def save(samples: Iterable[Sample], about: About, path: Path) -> None:
    table = Table(samples, about.id_column)
    fields = [_field(column, table) for column in table.columns.values()]
    schema = pa.schema([*fields, pa.field("geometry", pa.binary())], _metadata(table, about))
    # Measurements seldom repeat, so a dictionary of them would only be built to be dropped.
    repeating = [
        c.name for c in table.columns.values() if not c.parameter or c.type is Type.INTEGER
    ]
    with pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=repeating) as writer:
        for block in table.blocks(ROW_GROUP):
            arrays = [
                _array(column, block.cells[key], field.type)
                if key in block.cells
                else pa.nulls(block.size, field.type)
                for (key, column), field in zip(table.columns.items(), fields, strict=True)
            ]
            writer.write_batch(pa.record_batch([*arrays, _points(block)], schema=schema))


def _metadata(table: Table, about: About) -> dict[str, str | bytes]:
    geometry: dict[str, Any] = {"encoding": "WKB", "geometry_types": ["Point"]}
    if table.crs != CRS84:
        geometry["crs"] = table.crs.proj.to_json_dict()
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
    return {"geo": dumps(geo)} | about.attributes


def _field(column: Column, table: Table) -> pa.Field:
    type, metadata = TYPES[column.type], {"units": column.unit}
    if column.type is Type.TIME and table.calendars != {GREGORIAN}:
        type, metadata = pa.string(), {"calendar": " ".join(sorted(table.calendars))}
    if parameter := column.parameter:
        metadata |= {"long_name": parameter.label, "standard_name": parameter.standard_name}
        if parameter.categories:
            categories = {str(code): meaning for code, meaning in parameter.categories.items()}
            metadata["categories"] = dumps(categories).decode()
    return pa.field(column.name, type, metadata={k: v for k, v in metadata.items() if v})


def _array(column: Column, cells: Cells, type: pa.DataType) -> pa.Array:
    values = cells.values
    if column.optional:
        array = pa.array(values.astype(str), mask=values == "")
    elif type == pa.string():
        array = pa.array(column.times(cells) if column.type is Type.TIME else values.astype(str))
    elif column.type is Type.TIME:
        array = pa.array(values, type)
    else:
        stored = as_int32(values) if column.type is Type.INTEGER else values
        array = pa.array(stored.astype(type.to_pandas_dtype(), copy=False), mask=np.isnan(values))
    return array if cells.picks is None else array.take(cells.picks)


def _points(block: Block) -> pa.Array:
    points = np.ones(block.size, WKB_POINT)
    for name, key in ("x", X), ("y", Y):
        points[name] = block.cells[key].spread(block.cells[key].values)
    offsets = np.arange(block.size + 1, dtype=np.int32) * WKB_POINT.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(points.view(np.uint8))]
    return pa.Array.from_buffers(pa.binary(), block.size, buffers)
