"""Reading local and remote Zarr stores as datasets."""

import base64
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.cf.packing import numbers
from catalog.sources.kinds import ZARR_METADATA
from catalog.sources.zarr.arrays import open_array
from catalog.sources.zarr.remote import RemoteStore
from catalog.storage.arrays.zarr import check_inside
from catalog.storage.blobs import file_stamp
from catalog.storage.paths import is_url
from ogcapi.errors import SourceError, Unavailable

NINES = re.compile(r"-9+(\.9+)?|9{3,}(\.9+)?|-8{3,}")
DAMAGE = (OSError, ValueError, TypeError, LookupError, AttributeError, SourceError, Unavailable)


class ConfinedStore(LocalStore):
    """A folder whose symbolic links cannot lead out of it."""

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        check_inside(str(self.root), str(self.root / key))
        return await super().get(key, *args, **kwargs)


class FolderStore:
    """What differs between a local store and a remote one."""

    def __init__(self, location: str) -> None:
        self.location, self.root = location, str(Path(location).resolve())
        self.stamps: dict[str, str | None] = {}

    def open(self) -> zarr.Group:
        self.watch("")
        # Consolidated metadata can be out of date, and saves nothing on a local disk.
        store = ConfinedStore(self.root, read_only=True)
        return zarr.open_group(store, mode="r", use_consolidated=False)

    def children(self, group: zarr.Group) -> Iterator[str]:
        for folder in sorted(Path(self.root, group.path).iterdir()):
            # A link to an enclosing folder would never end.
            looped = folder.is_symlink() and folder.parent.is_relative_to(folder.resolve())
            if not looped and any((folder / name).is_file() for name in ZARR_METADATA):
                self.watch(f"{group.path}/{folder.name}")
                yield folder.name

    def watch(self, node: str, *more: str) -> None:
        """Chunks are checked as they are read; this is for what is read only once."""
        for name in ("", ".zattrs", *ZARR_METADATA, *more):
            if stamp := file_stamp(path := f"{self.location}/{node}/{name}"):
                self.stamps.setdefault(path, stamp)

    def changed(self) -> bool:
        return any(file_stamp(path) != stamp for path, stamp in self.stamps.items())


def open_store(location: str) -> "FolderStore | RemoteStore":
    return RemoteStore(location) if is_url(location) else FolderStore(location)


def open_groups(location: str) -> dict[str, Dataset]:
    store = open_store(location)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return dict(_walk(store, store.open()))
    except DAMAGE as error:
        raise SourceError(f"{location} is not a readable Zarr group: {error}") from error


def _walk(store: "FolderStore | RemoteStore", group: zarr.Group) -> Iterator[tuple[str, Dataset]]:
    # Any chunk can be rewritten alone, so nothing short of reading tells the store's version.
    dataset = Dataset(store.location, {}, dict(group.attrs), None, store.changed)
    yield group.path, dataset
    for name in store.children(group):
        try:
            node = group[name]
            if isinstance(node, zarr.Array):
                dataset.variables[name] = _variable(name, node, store, dataset.warnings)
        except DAMAGE as error:
            dataset.warnings.append(f"'{name}' was left out: {str(error).rstrip('.')}.")
            continue
        if isinstance(node, zarr.Group):
            yield from _walk(store, node)


def _variable(
    name: str, array: zarr.Array, store: "FolderStore | RemoteStore", remarks: list[str]
) -> RawVariable:
    attrs: dict[str, Any] = dict(array.attrs)
    names = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None)
    given = zip(names or [None] * array.ndim, array.shape, strict=False)
    dims = tuple(str(dim or f"dim{size}") for dim, size in given)
    if len(dims) != array.ndim:
        raise SourceError("it names too few dimensions")
    if isinstance(encoded := attrs.get("_FillValue"), str):
        # xarray writes a float's bytes in base64, since JSON has no NaN.
        with suppress(ValueError, struct.error):
            (attrs["_FillValue"],) = struct.unpack("<d", base64.b64decode(encoded, validate=True))
    if array.ndim <= 1:
        # A writer that works in place leaves the folder's stamp as it was.
        sizes = zip(array.shape, array.shards or array.chunks, strict=True)
        ends = (0,) * array.ndim, tuple(max(length - 1, 0) // size for length, size in sizes)
        store.watch(array.path, "c", *map(array.metadata.encode_chunk_key, ends))
    if array.dtype.kind in "iuf" and array.fill_value is not None:
        is_gap, remark = _meaning_of_fill(array, attrs, coordinate=dims == (name,))
        if is_gap and "_FillValue" in attrs:
            attrs["missing_value"] = [*numbers(attrs.get("missing_value")), array.fill_value]
        elif is_gap:
            attrs["_FillValue"] = array.fill_value
        if remark and array.ndim and dims != (name,):
            remarks.append(f"'{name}' {remark}")
    return RawVariable(name, dims, attrs, open_array(array, store.root))


def _meaning_of_fill(
    array: zarr.Array, attrs: dict[str, Any], coordinate: bool
) -> tuple[bool, str]:
    """Return whether the value of unwritten chunks marks a gap, and a remark if that is a guess."""
    fill = array.fill_value
    declared = [*numbers(attrs.get("_FillValue")), *numbers(attrs.get("missing_value"))]
    if not np.isfinite(fill) or fill in declared:
        return False, ""
    if fill == 0:
        # Writers store 0 when they are given no fill value, but whoever packs values gives one.
        packed = attrs.get("scale_factor", 1) != 1 or attrs.get("add_offset", 0) != 0
        if array.metadata.zarr_format == 2 and packed and not declared and not coordinate:
            return True, "is packed and its fill_value is 0, so a stored 0 is served as a gap."
        return False, ""
    if array.metadata.zarr_format == 2:
        return True, ""
    # Zarr 3 needs a fill_value even where nothing is missing, but GDAL puts its nodata there.
    if _looks_like_a_gap(fill, array.dtype) and fill not in numbers(attrs.get("flag_values")):
        return True, f"has the fill_value {fill}, which is served as a gap."
    if declared:
        return False, ""
    return False, (
        f"has the fill_value {fill}, which is served as a number. "
        f"If it marks gaps, give --missing={fill}."
    )


def _looks_like_a_gap(fill: Any, dtype: np.dtype) -> bool:
    if dtype.kind in "iu":
        reach = np.iinfo(dtype)
        if fill == reach.max or (dtype.kind == "i" and fill <= reach.min + 2):
            return True
    text = str(fill).removesuffix(".0")
    return abs(float(fill)) >= 1e9 or text in ("-32767", "-32768") or bool(NINES.fullmatch(text))
