"""A file that is not read says what it is, and leaves the catalogue as it was."""

import lzma

import pytest
import rasterio.shutil

from catalog.models import Collection, Instance
from ogcapi.errors import SourceError
from tests.files import numbered, write_grid
from tests.filetypes.writers import message, write_grib, write_tiff

NCML = (
    b'<?xml version="1.0"?><netcdf xmlns="http://www.unidata.ucar.edu/namespaces/netcdf/ncml-2.2">'
)
FILES = {
    "compressed with xz": lzma.compress(message()),
    "a 7z or RAR archive": b"7z\xbc\xaf\x27\x1c" + bytes(100),
    "JPEG 2000": b"\0\0\0\x0cjP  \r\n\x87\n" + bytes(100),
    "HDF4": b"\x0e\x03\x13\x01" + bytes(100),
    "BUFR": b"BUFR\0\0\x60\4" + bytes(100),
    "NcML.*never followed": NCML,
    "a Kerchunk index.*never followed": b'{"version": 1, "refs": {"v/0": ["a.nc", 0, 8]}}',
    "a GrADS control file": b"DSET ^a.dat\nUNDEF -9\nXDEF 5 LINEAR 0 1\n",
}


@pytest.mark.parametrize("kind", FILES)
def test_an_unsupported_kind_is_named(publish, tmp_path, kind):
    (folder := tmp_path / "data").mkdir()
    (folder / "a.nc").write_bytes(FILES[kind])
    for path in folder / "a.nc", folder:
        with pytest.raises(SourceError, match=rf"a\.nc is {kind}"):
            publish(path)
    assert not Collection.objects.exists()


def test_a_vrt_is_not_followed_whatever_its_name(publish, tmp_path):
    target = write_tiff(tmp_path / "b.tif", numbered(4, 5))
    rasterio.shutil.copy(target, tmp_path / "a.tif", driver="VRT")
    with pytest.raises(SourceError, match=r"VRT.*never followed"):
        publish(tmp_path / "a.tif")


WRITERS = {
    "NetCDF-4": write_grid,
    "NetCDF-3": lambda path: write_grid(path, format="NETCDF3_CLASSIC"),
    "GRIB": lambda path: write_grib(path, message(), message(step=6)),
    "GeoTIFF": lambda path: write_tiff(path, numbered(40, 50)),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_truncated_update_leaves_the_catalogue_as_it_was(publish, tmp_path, kind):
    WRITERS[kind](path := tmp_path / "a")
    publish(path)
    before = list(Collection.objects.values()), list(Instance.objects.values())
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(SourceError, match="truncated"):
        publish(path)
    assert (list(Collection.objects.values()), list(Instance.objects.values())) == before
