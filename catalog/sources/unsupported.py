"""Kinds of file that are not read, and what their owner can do instead."""

import re

from catalog.sources.kinds import HEAD, kind_in
from catalog.storage.finding import open_blob

BY_IRIS = "Convert it to NetCDF first, as `iris.save(iris.load(…), 'out.nc')` does."
REFERS = "which refers to other files, and references are never followed."
GATHER = "Publish those files, as a folder or a glob."
UNPACK = "Unpack it, and publish the folder."
KINDS = [
    # A header of 64 words, as a Fortran record.
    (rb"(\0\0\x01\0|\0\x01\0\0).{256}\1", f"a Unified Model PP file. {BY_IRIS}"),
    (rb"\0{7}[\x0f\x14]\0{7}[\x01\x02\x04]", f"a Unified Model fields file. {BY_IRIS}"),
    (rb"\s*NAME (III? )?\((?i:version) ", f"the NAME model's text output. {BY_IRIS}"),
    (rb"\x0e\x03\x13\x01", "HDF4. Convert it to NetCDF or GeoTIFF, as `gdal_translate` does."),
    (rb"BUFR...[\x02-\x04]", "BUFR. Write its observations as a table, such as CSV."),
    (rb"\s*<.*?VRTDataset", f"a GDAL VRT, {REFERS} Write one GeoTIFF with `gdal_translate`."),
    (rb"\s*<.*?namespaces/netcdf/ncml", f"NcML, {REFERS} {GATHER}"),
    (rb'\s*\{.*?"refs"\s*:\s*\{', f"a Kerchunk index, {REFERS} {GATHER}"),
    (rb"(?i:dset)\s+\S+\s.*?(?i:xdef)\s", f"a GrADS control file, {REFERS} {GATHER}"),
    (rb"\0{3}\x0cjP  ", "JPEG 2000. Convert it to GeoTIFF, as `gdal_translate` does."),
    (rb"\xfd7zXZ\0|\x28\xb5\x2f\xfd", "compressed with xz or Zstandard. Unpack it first."),
    (rb"7z\xbc\xaf|Rar!\x1a", f"a 7z or RAR archive. {UNPACK}"),
]


def refusal(location: str) -> str:
    """Why a file is not read, if it is of a kind that is known and unsupported."""
    head = open_blob(location).head(HEAD)
    if kind_in(head):
        return ""
    found = (text for pattern, text in KINDS if re.match(pattern, head, re.DOTALL))
    return f"{location} is {text}" if (text := next(found, "")) else ""
