"""Features from a GeoPackage or a shapefile, also inside a zip archive."""

import shutil
import warnings
import zlib
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile, ZipInfo

import numpy as np
import shapely

from catalog.observations.tables.options import TableOptions
from ogcapi.errors import SourceError
from ogcapi.extras import require

GEOPACKAGE, SHAPEFILE, ZIP = b"SQLite format 3\0", b"\0\0\x27\x0a", b"PK\3\4"
DATA = (".gpkg", ".shp")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
LARGEST_UNPACKED = 2 << 30


class Layer(NamedTuple):
    fields: list[str]
    features: list[dict[str, Any]]
    """As in GeoJSON, but with shapely's geometries."""
    crs: str
    notes: list[str]


def holds_layers(path: Path) -> bool:
    """Whether a file is a GeoPackage, a shapefile, or a zip archive with either."""
    try:
        start = _start(path)
        if not start.startswith(ZIP):
            return start.startswith((GEOPACKAGE, SHAPEFILE))
        with ZipFile(path) as archive:
            return any(name.lower().endswith(DATA) for name in archive.namelist())
    except (OSError, BadZipFile):
        return False  # the reader of tables says what is wrong


def read_layer(path: Path, options: TableOptions) -> Layer:
    """Read the layer that `--sheet` names, or else the first. Raises SourceError."""
    pyogrio, errors = require("pyogrio"), require("pyogrio.errors")
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about measures and the like, which are not used
        files = _unpack(path, Path(folder)) if _start(path).startswith(ZIP) else [path]
        try:
            layers = {
                name: file
                for file in map(_checked, files)
                for name, geometry in pyogrio.list_layers(file)
                if geometry is not None
            }
            name = _choose(path, list(layers), options.sheet)
            meta, _, shapes, columns = pyogrio.raw.read(
                layers[name],
                layer=name,
                encoding=options.encoding or None,
                force_2d=True,
                datetime_as_string=True,
            )
        except (errors.DataSourceError, errors.DataLayerError, ValueError, LookupError) as error:
            reason = str(error).replace(f"{folder}/", "")
            raise SourceError(f"{path.name} cannot be read: {reason}") from error
    notes = []
    if not options.sheet and (others := [other for other in layers if other != name]):
        notes.append(
            f'Only the layer "{name}" was read; --sheet names another ({", ".join(others)}).'
        )
    if not (meta["crs"] or options.crs):
        notes.append(f"{path.name} names no CRS, so it was read as degrees; --crs names one.")
    fields = list(meta["fields"])
    cells = [_cells(column, kind) for column, kind in zip(columns, meta["dtypes"], strict=True)]
    features = [
        {"geometry": outline, "properties": dict(zip(fields, row, strict=True))}
        for outline, *row in zip(shapely.from_wkb(shapes, on_invalid="ignore"), *cells, strict=True)
    ]
    return Layer(fields, features, meta["crs"] or "", notes)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(GEOPACKAGE))


def _checked(path: Path) -> Path:
    """GDAL would open any format, among them those that refer to other files."""
    start = _start(path)
    if not start.startswith((GEOPACKAGE, SHAPEFILE)):
        raise SourceError(f"{path.name} is neither a GeoPackage nor a shapefile.")
    if start.startswith(SHAPEFILE):
        for suffix in ".shx", ".dbf":
            if not any(path.with_suffix(end).exists() for end in (suffix, suffix.upper())):
                raise SourceError(
                    f"{path.name} lacks its {suffix} file. Put all the shapefile's parts in one "
                    "folder, or in one zip archive."
                )
    return path


def _unpack(path: Path, folder: Path) -> list[Path]:
    """Copy an archive's layers into a folder, without their own folders, and return them."""

    def wanted(member: ZipInfo) -> bool:
        name = PurePosixPath(member.filename.replace("\\", "/")).name
        return name.lower().endswith(DATA + SIDECARS) and not name.startswith(".")

    try:
        with ZipFile(path) as archive:
            members = list(filter(wanted, archive.infolist()))
            if sum(member.file_size for member in members) > LARGEST_UNPACKED:
                raise SourceError(f"{path.name} is over 2 GB when unpacked. Unpack it first.")
            for member in members:
                target = folder / PurePosixPath(member.filename.replace("\\", "/")).name
                if target.exists():
                    raise SourceError(f"{path.name} has two files called {target.name}.")
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    except (BadZipFile, RuntimeError, OSError, EOFError, zlib.error) as error:
        raise SourceError(f"{path.name} cannot be unpacked: {error}.") from error
    return sorted(file for file in folder.iterdir() if file.suffix.lower() in DATA)


def _choose(path: Path, names: list[str], wanted: str) -> str:
    if not names:
        raise SourceError(f"{path.name} has no layer with geometries.")
    if not wanted:
        return names[0]
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    raise SourceError(f'{path.name} has no layer "{wanted}". It has: {", ".join(names)}.')


def _cells(column: np.ndarray, kind: str) -> list[Any]:
    """Return a field's values as JSON can hold them. Whole numbers with gaps arrive as floats."""
    cells = column.tolist()
    if column.dtype.kind == "f" and kind.startswith("int"):
        return [int(cell) if cell == cell else None for cell in cells]
    return [cell if isinstance(cell, str | int | float) else None for cell in cells]
