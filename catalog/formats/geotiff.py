"""GeoTIFF: a band for each parameter, time and level of one evenly spaced grid."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from catalog.formats.base import About
from catalog.formats.blocks import rejoined
from catalog.formats.common import INT32_GAP, as_int32, fits_int32, slabs, through_file
from catalog.formats.raster import transform
from catalog.formats.text import quoted
from catalog.sampling.axes import TIME, TimeAxis
from catalog.sampling.crs import CRS84
from catalog.sampling.query import ASK_FOR_LESS
from catalog.sampling.sample import Sample
from ogcapi.errors import InvalidParameter, check_limit

MAX_BANDS = 10_000
"""The format allows 65,535, but the time to write them grows with their square."""


def write(samples: Iterable[Sample], about: About) -> bytes | Iterator[bytes]:
    return through_file(partial(_store, list(samples), about))


def save(blocks: Sequence[Sample], about: About, path: Path) -> None:
    _store(list(rejoined(blocks, path.parent)), about, path)


def _store(samples: Sequence[Sample], about: About, path: Path) -> None:
    affine, first = rasterio.Affine(*transform(samples, about.spacing)), samples[0]
    count = sum(math.prod(sample.shape[:-2]) * len(sample.parameters) for sample in samples)
    check_limit(count, MAX_BANDS, "GeoTIFF bands", ASK_FOR_LESS)
    dtype = _type(samples)
    profile = {
        "driver": "GTiff",
        "width": len(first.x),
        "height": len(first.y),
        "count": count,
        "dtype": dtype,
        "nodata": INT32_GAP if dtype.kind == "i" else np.nan,
        "crs": "EPSG:4326" if first.crs == CRS84 else first.crs.definition,
        "transform": affine,
        "interleave": "band",
        "photometric": "minisblack",
        "compress": "deflate",
        "zlevel": 1,
        "predictor": 2 if dtype.kind == "i" else 3,
        "bigtiff": "if_safer",
    }
    # What the file cannot hold, GDAL would put in a second one that the client never gets.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        with rasterio.open(path, "w", **profile) as file:
            file.update_tags(**about.attributes)
            _describe(file, samples)
            _fill(file, samples, dtype)
        if first.crs.uri is None:
            _check_crs(path)


def _type(samples: Sequence[Sample]) -> np.dtype:
    arrays = [(s.parameters[name], array) for s in samples for name, array in s.values.items()]
    if all(parameter.data_type == "integer" and fits_int32(array) for parameter, array in arrays):
        return np.dtype(np.int32)
    return np.result_type(*(array.dtype for _, array in arrays))


def _bands(samples: Sequence[Sample]) -> Iterator[tuple[Sample, str, tuple[int, ...]]]:
    for sample in samples:
        for name in sample.parameters:
            yield from ((sample, name, index) for index in np.ndindex(*sample.shape[:-2]))


def _describe(file: rasterio.io.DatasetWriter, samples: Sequence[Sample]) -> None:
    texts = {axis: axis.text().tolist() for sample in samples for axis in sample.axes}
    descriptions, units = [], []
    for band, (sample, name, index) in enumerate(_bands(samples), 1):
        parameter, words = sample.parameters[name], [name]
        tags = {"parameter": name, "long_name": parameter.label}
        tags["standard_name"] = parameter.standard_name
        if parameter.categories:
            tags["categories"] = quoted({str(c): text for c, text in parameter.categories.items()})
        for axis, i in zip(sample.axes, index, strict=True):
            key = "datetime" if axis.name == TIME else axis.name
            tags[key] = texts[axis][i]
            if isinstance(axis, TimeAxis):
                tags["calendar"] = axis.calendar
            else:
                tags[f"{key}_unit"] = axis.units
            if len(axis) > 1:
                words.append(f"{key}={tags[key]}")
        # These two are arguments of `update_tags`.
        tags = {f"dim-{k}" if k in ("bidx", "ns") else k: v for k, v in tags.items() if v}
        file.update_tags(band, **tags)
        descriptions.append(" ".join(words))
        units.append(parameter.unit)
    file.descriptions, file.units = descriptions, units


def _fill(file: rasterio.io.DatasetWriter, samples: Sequence[Sample], dtype: np.dtype) -> None:
    first = 1
    for array in (sample.values[name] for sample in samples for name in sample.parameters):
        bands = first + np.arange(math.prod(array.shape[:-2])).reshape(array.shape[:-2])
        first += bands.size
        for slab in slabs(array.shape):
            part = array[..., ::-1, :][slab]
            part = as_int32(part) if dtype.kind == "i" else part.astype(dtype)
            height, width = part.shape[-2:]
            window = Window(slab[-1].start, slab[-2].start, width, height)
            indexes = np.ravel(bands[slab[:-2]]).tolist()
            file.write(part.reshape(-1, height, width), indexes, window=window)


def _check_crs(path: Path) -> None:
    with rasterio.open(path) as file:
        if not file.crs:
            raise InvalidParameter(
                "crs", "GeoTIFF cannot describe this CRS. Use crs=CRS84, or f=NetCDF."
            )
