"""GeoTIFF and Cloud Optimized GeoTIFF, read tile by tile through rasterio."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import Context
from dataclasses import replace
from typing import Any
from weakref import finalize

import numpy as np

from catalog.sampling.grids import GridSource
from catalog.sampling.layouts import Layout
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.source import Metadata
from catalog.sampling.variable import Array, Variable
from catalog.sources.base import Options
from catalog.sources.cf.datasets import RawVariable, to_text
from catalog.sources.cf.packing import packing_of
from catalog.sources.gaps import windows, with_stored_marks
from catalog.sources.geotiff.sidecars import Sidecar, read_sidecar, sidecar_stamp
from catalog.sources.geotiff.stacks import BANDS, band_times, stacked
from catalog.sources.kinds import chosen
from catalog.sources.mappings import affine_layout, parse_crs
from catalog.storage.arrays.chunked import ChunkedArray
from catalog.storage.arrays.enlarged import EnlargedArray
from catalog.storage.blobs import Blob, BlobFile
from catalog.storage.finding import open_blob
from catalog.storage.indexes import remembered
from ogcapi.errors import SourceError, Unavailable
from ogcapi.extras import require

NAME = "raster.tif"
LEAST_CHUNK = 65_536
"""Cells. Thin strips are read several at a time."""
USUAL_MARK = -9999
"""CHIRPS and many others mark gaps with it, and have no tag that says so."""
GDAL_OPTIONS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


class QuietFile(BlobFile):
    """GDAL cannot take an exception, so a failed read is a short one, and is kept."""

    failure: Unavailable | None = None

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer)
        except Unavailable as error:
            self.failure = error
            return 0


class Raster:
    """GDAL sees the blob and nothing else, so no sidecar or reference reaches another file."""

    def __init__(self, blob: Blob, overview: int | None = None) -> None:
        self.rasterio, self.lock = require("rasterio"), threading.Lock()
        self.blob, self.location = blob, blob.location
        files: list[QuietFile] = []
        self.files = files

        def opener(path: str, mode: str = "rb") -> io.RawIOBase:
            if path != NAME:
                raise FileNotFoundError(path)
            files.append(QuietFile(blob))
            return files[-1]

        # rasterio keeps openers in a context variable, and we may close in any thread.
        context = Context()
        with self.reading(), warnings.catch_warnings():
            warnings.simplefilter("ignore", self.rasterio.errors.NotGeoreferencedWarning)
            level = {} if overview is None else {"overview_level": overview}
            self.dataset = context.run(
                self.rasterio.open, NAME, driver="GTiff", opener=opener, **level
            )
            self.factors: list[int] = self.dataset.overviews(1)
            """How many cells each way those of each overview stand for."""
        finalize(self, context.run, self.dataset.close)
        self._overviews: dict[int, Raster] = {}

    def overview(self, level: int) -> "Raster":
        if level not in self._overviews:
            self._overviews.setdefault(level, Raster(self.blob, level))
        return self._overviews[level]

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self.lock, self.rasterio.Env(**GDAL_OPTIONS):
            try:
                yield
            except self.rasterio.errors.RasterioError as error:
                cause = re.sub(rf"\S*{NAME}[:,]? ?", "", str(error.__cause__ or error))
                raise Unavailable(f"{self.location} is truncated or damaged: {cause}") from error
            finally:
                for file in self.files:
                    if failure := file.failure:
                        file.failure = None
                        raise failure


class Band(ChunkedArray):
    def __init__(self, raster: Raster, number: int, masked: bool) -> None:
        self.raster, self.number, self.masked = raster, number, masked
        self.remote, dataset = raster.blob.batch > 1, raster.dataset
        rows, columns = dataset.block_shapes[number - 1]
        self.block = min(rows * -(-LEAST_CHUNK // (rows * columns)), dataset.height), columns
        dtype = np.dtype(dataset.dtypes[number - 1])
        super().__init__(
            dataset.shape, np.result_type(dtype, "f4") if masked else dtype, self.block
        )
        self._overviews: dict[int, Array] = {}

    def coarser(self, stride: float) -> Array:
        fine_enough = [(f, level) for level, f in enumerate(self.raster.factors) if f <= stride]
        if not fine_enough:
            return self
        _, level = max(fine_enough)
        if level not in self._overviews:
            small = Band(self.raster.overview(level), self.number, self.masked)
            self._overviews.setdefault(level, EnlargedArray(small, self.shape))
        return self._overviews[level]

    def decode(self, key: tuple[int, ...]) -> np.ndarray:
        sides = zip(key, self.block, self.shape, strict=True)
        window = tuple((i * side, min((i + 1) * side, size)) for i, side, size in sides)
        if self.remote:
            self._prefetch(*window[0], key[1])
        with self.raster.reading():
            values = self.raster.dataset.read(self.number, window=window, out_dtype=self.dtype)
            if self.masked:
                values[self.raster.dataset.read_masks(self.number, window=window) == 0] = np.nan
        return values

    def _prefetch(self, top: int, bottom: int, column: int) -> None:
        """GDAL reads one block at a time, so the bytes are fetched before its lock is taken."""
        dataset = self.raster.dataset
        with self.raster.reading():
            rows = dataset.block_shapes[self.number - 1][0]
            extents = [
                [
                    int(dataset.get_tag_item(f"BLOCK_{k}_{column}_{row}", "TIFF", self.number) or 0)
                    for k in ("OFFSET", "SIZE")
                ]
                for row in range(top // rows, -(-bottom // rows))
            ]
        for offset, size in extents:
            self.raster.blob.prefetch(offset, size)


def _check_whole(dataset: Any, blob: Blob) -> None:
    """Look at where blocks from all over the first and last bands end."""
    for band in {1, dataset.count}:
        sides = zip(dataset.shape, dataset.block_shapes[band - 1], strict=True)
        down, across = (-(-size // side) for size, side in sides)
        for block in np.unique(np.linspace(0, down * across - 1, 64).astype(int)).tolist():
            at = f"{block % across}_{block // across}"
            items = (
                dataset.get_tag_item(f"BLOCK_{k}_{at}", "TIFF", band) for k in ("OFFSET", "SIZE")
            )
            if sum(int(item or 0) for item in items) > blob.size:
                raise SourceError(f"{blob.location} is truncated: some of its pixels are missing.")


def _layout(dataset: Any, options: Options) -> Layout:
    if dataset.transform.is_identity:
        how = (
            "only by control points" if dataset.gcps[0] or dataset.rpcs else "by nothing inside it"
        )
        raise SourceError(f"it is placed {how}; write a georeferenced copy with gdalwarp")
    if not (definition := options.get("crs") or (dataset.crs and dataset.crs.to_wkt())):
        raise SourceError("it states no CRS; give --crs")
    # GDAL has already moved a pixel-is-point file's origin to the pixel's corner.
    return affine_layout(parse_crs(definition), dataset.transform.to_gdal(), dataset.shape)


def _variables(raster: Raster, layout: Layout, sidecar: Sidecar) -> Iterator[Variable]:
    dataset, taken = raster.dataset, set()
    properties = ("descriptions", "units", "scales", "offsets", "nodatavals", "mask_flag_enums")
    bands = zip(dataset.colorinterp, *(getattr(dataset, name) for name in properties), strict=True)
    for number, (colour, description, unit, scale, offset, nodata, masks) in enumerate(bands, 1):
        if colour.name == "alpha":
            continue
        tags = {name.lower(): to_text(value) for name, value in dataset.tags(number).items()}
        # A comma would split the name in `parameter-name`.
        name = re.sub(r"\s*,\s*", " ", to_text(description)).strip() or f"band_{number}"
        name = f"{name}_{number}" if name in taken else name
        taken.add(name)
        array = Band(raster, number, any(mask.name == "per_dataset" for mask in masks))
        # As in GDAL, the sidecar overrides the file's own tags.
        stated = {"nodata": nodata, "scale": scale, "offset": offset} | sidecar.bands.get(
            number, {}
        )
        attrs = {"scale_factor": stated["scale"], "add_offset": stated["offset"]}
        if array.dtype.kind != "f":
            attrs["_FillValue"] = stated["nodata"]
        packing = packing_of(RawVariable(name, ("y", "x"), attrs, array))
        if array.dtype.kind == "f" and stated["nodata"] is not None:
            packing = with_stored_marks(packing, array.dtype, [stated["nodata"]])
        whole = "int" in dataset.dtypes[number - 1] and not packing.scaled
        parameter = ParameterInfo(
            name,
            tags.get("long_name") or to_text(description),
            unit=sidecar.units.get(number) or to_text(unit) or tags.get("units", ""),
            standard_name=tags.get("standard_name", ""),
            data_type="integer" if whole else "float",
            flags=colour.name == "palette",
            colours=_colour_table(dataset, number) if colour.name == "palette" else {},
        )
        yield Variable(parameter, layout, (), array, (0, 1), packing)


def _colour_table(dataset: Any, number: int) -> dict[int, str]:
    try:
        table = dataset.colormap(number)
    except ValueError:
        return {}
    return {code: f"#{bytes(colour[:3]).hex()}" for code, colour in table.items() if code < 256}


def _states_no_gaps(dataset: Any, sidecar: Sidecar) -> bool:
    """Return whether the raster could hold the usual mark, and has no other way to show a gap."""
    dtype = np.dtype(dataset.dtypes[0])
    if dtype.kind == "u" or dtype.itemsize == 1:
        return False
    tagged = any(nodata is not None for nodata in dataset.nodatavals)
    masked = any(mask.name == "per_dataset" for mask in dataset.mask_flag_enums[0])
    return not (tagged or masked or any("nodata" in band for band in sidecar.bands.values()))


def _guess_gaps(variables: list[Variable], blob: Blob) -> tuple[list[Variable], list[str]]:
    """Take the usual mark as a gap, unless other values come near it, as depths of the sea do."""

    def look() -> dict[str, bool]:
        array = variables[0].array
        values = array.read(windows(array.shape))
        marked = values == USUAL_MARK
        low = (values < USUAL_MARK / 5) & (values > USUAL_MARK * 5) & ~marked
        return {"seen": bool(marked.any()), "real": bool(low.any())}

    found = remembered(blob.location, "usual-mark", blob.stamp, look)
    if found["real"]:
        return variables, []
    guessed = [
        replace(v, packing=with_stored_marks(v.packing, v.array.dtype, [USUAL_MARK]))
        for v in variables
    ]
    warning = f"{USUAL_MARK} is served as a gap, though the GeoTIFF has no nodata tag."
    return guessed, [warning] if found["seen"] else []


def _as_series(bands: list[Variable], raster: Raster, options: Options) -> Variable:
    try:
        return stacked(bands, raster.dataset, options.get("time_pattern", ""))
    except SourceError as error:
        raise SourceError(f"{raster.location} cannot be published: {error}.") from error


def _unused_times(dataset: Any, options: Options) -> Iterator[str]:
    if options.get("time_axis"):
        yield f"--time-axis was ignored: for a GeoTIFF it can only be '{BANDS}'."
    if dataset.count > 1 and band_times(dataset):
        yield (
            "The bands have dates, but each is served as a parameter, which `datetime` does not "
            f"select. To serve them as one series, give --time-axis {BANDS}."
        )


def open_source(location: str, options: Options) -> GridSource:
    blob, beside = open_blob(location), sidecar_stamp(location)
    sidecar = read_sidecar(location)
    guesses: list[str] = []
    try:
        raster = Raster(blob)
        dataset = raster.dataset
        with raster.reading():
            _check_whole(dataset, blob)
            try:
                if dataset.dtypes[0].startswith("complex"):
                    raise SourceError("its values are complex numbers")
                layout = _layout(dataset, options)
            except SourceError as error:
                raise SourceError(f"{location} cannot be published: {error}.") from error
            variables, tags = list(_variables(raster, layout, sidecar)), dataset.tags()
            dataset.read(1, window=((0, 1), (0, 1)))
            unmarked = _states_no_gaps(dataset, sidecar)
            marked_beside = dataset.nodata is None and any(
                "nodata" in band for band in sidecar.bands.values()
            )
        if unmarked and variables:
            variables, guesses = _guess_gaps(variables, blob)
        if guesses or options.get("missing") or marked_beside:
            # Whatever made the overviews took these gap marks for values, and averaged them in.
            raster.factors = []
        with raster.reading():
            if options.get("time_axis") == BANDS:
                variables = [_as_series(variables, raster, options)]
            else:
                guesses += _unused_times(dataset, options)
    except Unavailable as error:
        raise SourceError(str(error)) from error
    metadata = Metadata(
        title=to_text(tags.get("TIFFTAG_DOCUMENTNAME")),
        description=to_text(tags.get("TIFFTAG_IMAGEDESCRIPTION")),
        attribution=to_text(tags.get("TIFFTAG_COPYRIGHT") or tags.get("TIFFTAG_ARTIST")),
    )
    source = GridSource(
        chosen(variables, options, location), metadata, [*sidecar.warnings, *guesses]
    )
    source.version = blob.stamp + beside
    source.watchers += [blob.changed, lambda: sidecar_stamp(location) != beside]
    return source
