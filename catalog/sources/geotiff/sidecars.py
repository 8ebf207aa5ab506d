"""The few values that are read from the `.aux.xml` beside a GeoTIFF. GDAL never sees that file."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from catalog.storage.blobs import FileBlob, file_stamp
from catalog.storage.paths import is_url
from ogcapi.conf import MIB
from ogcapi.errors import SourceError, Unavailable

SUFFIX = ".aux.xml"
TIFF_SUFFIXES = (".tif", ".tiff", ".gtif", ".gtiff", ".geotiff", ".cog")
"""Only files with these names are watched for a sidecar, since each request pays for that."""
LARGEST = 16 * MIB
NUMBERS = {"NoDataValue": "nodata", "Scale": "scale", "Offset": "offset"}


@dataclass
class Sidecar:
    bands: dict[int, dict[str, float]] = field(default_factory=dict)
    """The `nodata`, `scale` and `offset` that it states, by the number of the band."""
    units: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def sidecar_stamp(location: str) -> str:
    """Return text that changes with a local file's sidecar. It is empty if there is none."""
    if not location.lower().endswith(TIFF_SUFFIXES) or is_url(location):
        return ""
    stamp = file_stamp(location + SUFFIX)
    return f"+{stamp}" if stamp else ""


class _NoEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, public: str, system: str) -> None:
        raise ValueError("it has a DOCTYPE")


def read_sidecar(location: str) -> Sidecar:
    path = location + SUFFIX
    if is_url(location) or not os.path.lexists(path):
        return Sidecar()
    try:
        return _parse(_contents(location, path))
    except (SourceError, Unavailable, ElementTree.ParseError, ValueError, LookupError) as error:
        reason = str(error).replace(path, "it").rstrip(".")
        return Sidecar(warnings=[f"{Path(path).name} was ignored: {reason}."])


def _contents(location: str, path: str) -> bytes:
    if not location.lower().endswith(TIFF_SUFFIXES):
        raise ValueError("the name of its raster does not end in .tif")
    if Path(path).is_symlink() and os.path.realpath(path) != os.path.realpath(location) + SUFFIX:
        raise ValueError("it is a link to another file")
    blob = FileBlob(path)
    if blob.size > LARGEST:
        raise ValueError(f"it is larger than {LARGEST // MIB} MiB")
    return blob.head(LARGEST)


def _parse(contents: bytes) -> Sidecar:
    root = ElementTree.fromstring(contents, ElementTree.XMLParser(target=_NoEntities()))
    sidecar = Sidecar()
    for band in root.iterfind("PAMRasterBand"):
        number = int(band.get("band", "1"))
        texts = {name: band.findtext(tag, "").strip() for tag, name in NUMBERS.items()}
        sidecar.bands[number] = {name: float(text) for name, text in texts.items() if text}
        sidecar.units[number] = band.findtext("UnitType", "").strip()
    if root.find("SRS") is not None or root.find("GeoTransform") is not None:
        sidecar.warnings.append(
            f"The CRS or transform in a {SUFFIX} file was ignored, and the GeoTIFF's own is used."
        )
    return sidecar
