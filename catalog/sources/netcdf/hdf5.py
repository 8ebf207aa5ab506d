"""NetCDF-4 and other HDF5 files. The library sees only a file object, so it takes no lock."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

from catalog.sources.cf.datasets import Dataset, RawVariable, to_text
from catalog.sources.cf.packing import netcdf_fill, numbers
from catalog.sources.netcdf.arrays import open_array
from catalog.sources.odim.composites import composite_of, is_odim
from catalog.storage.blobs import Blob, BlobFile
from catalog.storage.finding import open_blob
from ogcapi.errors import SourceError

INTERNAL = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties", "_nc3_strict"}
ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
DAMAGE = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)


def open_groups(location: str) -> dict[str, Dataset]:
    blob = open_blob(location)
    try:
        groups = _File(blob).groups()
    except DAMAGE as error:
        raise SourceError(f"{location} is damaged or truncated: {error}.") from error
    return {"": composite_of(groups)} if is_odim(groups) else groups


def _attributes(item: h5py.HLObject) -> dict[str, Any]:
    attrs = {}
    for name in item.attrs:
        if name in INTERNAL or name.startswith("_Netcdf4"):
            continue
        # An attribute of a type that h5py cannot read is no reason to refuse the data.
        with suppress(OSError, TypeError):
            if not isinstance(value := item.attrs[name], h5py.Empty):
                numeric = np.asarray(value).dtype.kind in "biuf"
                attrs[name] = np.squeeze(value)[()] if numeric else to_text(value)
    return attrs


def _gap_mark(attrs: dict[str, Any], dtype: np.dtype) -> Any:
    """Return a stored number that will be read as a gap, or None if there is none."""
    if dtype.kind not in "iuf":
        return None
    for mark in attrs.get("_FillValue"), attrs.get("missing_value"), netcdf_fill(dtype):
        if len(found := numbers(mark)):
            with np.errstate(all="ignore"):
                stored = found.astype(dtype)[0]
            if dtype.kind == "f" or stored == found[0]:
                return stored
    return dtype.type("nan") if dtype.kind == "f" else None


def _is_scale(item: h5py.Dataset) -> bool:
    """HDF5's own test leaves the CLASS of an image open, and the process then crashes at exit."""
    return to_text(item.attrs.get("CLASS")) == "DIMENSION_SCALE"


def _basename(path: str) -> str:
    return path.rpartition("/")[2].removeprefix("_nc4_non_coord_")


class _File:
    def __init__(self, blob: Blob) -> None:
        self.blob, self.file = blob, h5py.File(BlobFile(blob), "r", rdcc_nbytes=0)
        self.found: dict[str, Dataset] = {}
        self.datasets = dict(self._walk("", self.file["/"], set()))
        self.scales = {item.id: path for path, item in self.datasets.items() if _is_scale(item)}
        self.numbered = {
            int(number): path
            for path in self.scales.values()
            if (number := self.datasets[path].attrs.get("_Netcdf4Dimid")) is not None
        }

    def _walk(self, path: str, group: h5py.Group, seen: set[Any]) -> Iterator[tuple[str, Any]]:
        """Only hard links are followed: the others can lead to other files."""
        seen.add(group.id)
        blob = self.blob
        self.found[path] = Dataset(blob.location, {}, _attributes(group), blob.stamp, blob.changed)
        for name in group:
            link, inner = group.get(name, getlink=True), f"{path}/{name}".lstrip("/")
            if isinstance(link, h5py.ExternalLink):
                self.found[path].warnings.append(f"'{name}' was left out: it is in another file.")
            elif isinstance(link, h5py.HardLink):
                item = group[name]
                if isinstance(item, h5py.Group) and item.id not in seen:
                    yield from self._walk(inner, item, seen)
                # Even the shape of a virtual dataset can be looked up in other files.
                elif isinstance(item, h5py.Dataset) and item.is_virtual:
                    self.found[path].warnings.append(f"'{name}' was left out: it is virtual.")
                elif isinstance(item, h5py.Dataset) and item.shape is not None:
                    yield inner, item

    def _dimensions(self, path: str, item: h5py.Dataset) -> list[str]:
        """Each as the path of its scale, or else as a name made from its size."""
        scales: list[str | None] = [None] * item.ndim
        if "DIMENSION_LIST" in item.attrs:
            lists = item.attrs["DIMENSION_LIST"]
            scales = [self.scales.get(self.file[r[-1]].id) if len(r) else None for r in lists]
        elif item.id in self.scales and item.ndim == 1:
            scales = [path]
        elif "_Netcdf4Coordinates" in item.attrs and item.ndim:
            scales = [self.numbered.get(int(n)) for n in item.attrs["_Netcdf4Coordinates"]]
        dims = [scale or f"dim{size}" for scale, size in zip(scales, item.shape, strict=True)]
        square = len(dims) > 1 and dims[-1] == dims[-2] and not scales[-1]
        # Nothing would say which side of a square grid a list of coordinates runs along.
        if square and all(other.shape != item.shape[-1:] for other in self.datasets.values()):
            dims[-1] += "_columns"
        return dims

    def groups(self) -> dict[str, Dataset]:
        dims = {path: self._dimensions(path, item) for path, item in self.datasets.items()}
        # An unlimited dimension is as long as the longest variable on it.
        sizes: dict[str, int] = {}
        for path, item in self.datasets.items():
            for dim, size in zip(dims[path], item.shape, strict=True):
                sizes[dim] = max(size, sizes.get(dim, 0))
        for path, item in self.datasets.items():
            if to_text(item.attrs.get("NAME")).startswith(ONLY_A_DIMENSION):
                continue
            name, group = _basename(path), self.found[path.rpartition("/")[0]]
            attrs, own = _attributes(item), tuple(map(_basename, dims[path]))
            shape = tuple(sizes[dim] for dim in dims[path])
            try:
                gap = _gap_mark(attrs, item.dtype)
                array = open_array(item, shape, self.blob, gap)
            except (SourceError, TypeError) as error:
                group.warnings.append(f"'{name}' was left out: {error}.")
                continue
            if gap is None and shape != item.shape and item.dtype.kind in "iu":
                group.warnings.append(
                    f"'{name}' has steps that were never written and no _FillValue to mark them, "
                    f"so they are served as {item.fillvalue}."
                )
            if members := h5py.check_enum_dtype(item.dtype):
                meanings = " ".join(member.replace(" ", "_") for member in members)
                attrs = {"flag_values": list(members.values()), "flag_meanings": meanings} | attrs
            group.variables[name] = RawVariable(name, own, attrs, array, netcdf_fill(array.dtype))
        return self.found
