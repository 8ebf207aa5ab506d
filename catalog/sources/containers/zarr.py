"""Zarr 2 and 3 stores."""

import base64
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import zarr
from zarr.storage import LocalStore

from catalog.sources.arrays.stores import check_inside
from catalog.sources.arrays.zarr import open_array
from catalog.sources.blobs import file_stamp
from catalog.sources.datasets import Dataset, RawVariable
from catalog.sources.kinds import ZARR_METADATA
from catalog.sources.paths import is_url
from catalog.sources.remote.zarr import RemoteStore
from ogcapi.errors import SourceError, Unavailable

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


Store = FolderStore | RemoteStore


def open_store(location: str) -> Store:
    return RemoteStore(location) if is_url(location) else FolderStore(location)


def open_groups(location: str) -> dict[str, Dataset]:
    store = open_store(location)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return dict(_walk(store, store.open()))
    except DAMAGE as error:
        raise SourceError(f"{location} is not a readable Zarr group: {error}") from error


def _walk(store: Store, group: zarr.Group) -> Iterator[tuple[str, Dataset]]:
    # Any chunk can be rewritten alone, so nothing short of reading tells the store's version.
    dataset = Dataset(store.location, {}, dict(group.attrs), None, store.changed)
    yield group.path, dataset
    for name in store.children(group):
        try:
            node = group[name]
            if isinstance(node, zarr.Array):
                dataset.variables[name] = _variable(name, node, store)
        except DAMAGE as error:
            dataset.warnings.append(f"'{name}' was left out: {str(error).rstrip('.')}.")
            continue
        if isinstance(node, zarr.Group):
            yield from _walk(store, node)


def _variable(name: str, array: zarr.Array, store: Store) -> RawVariable:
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
        store.watch(array.path, "c", array.metadata.encode_chunk_key((0,) * array.ndim))
    # Zero is what writers store when they were given no fill value, so it stays a number.
    fill = array.fill_value if array.dtype.kind in "iuf" and array.fill_value else None
    if fill is not None and "_FillValue" in attrs:
        attrs.setdefault("missing_value", fill)
    elif fill is not None:
        attrs["_FillValue"] = fill
    return RawVariable(name, dims, attrs, open_array(array, store.root))
