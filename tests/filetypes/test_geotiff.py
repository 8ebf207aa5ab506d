"""GeoTIFF and COG."""

import gc
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyproj
import pytest
import rasterio

from catalog.sources.geotiff import source as geotiff
from catalog.sources.kinds import open_file
from ogcapi.errors import SourceError, Unavailable
from tests.files import numbered
from tests.filetypes.writers import flat, write_tiff

NOISE = np.random.default_rng(0).random((1024, 1024)).astype("f4")
FINE = (10, 0.01, 0, 50, 0, -0.01)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tif"


def opened(path, *args, options=None, **kwargs):
    return open_file(write_tiff(path, *args, **kwargs), options or {})


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", (178, 1, 0, 50, 0, -1)),
        ("EPSG:4326", (-10, 1, 0, 40, 0, 1)),
        ("EPSG:4277", (-2, 0.001, 0, 52, 0, -0.001)),
        ("EPSG:32632", (5e5, 30, 0, 5.6e6, 0, -30)),
        ("EPSG:32632", (5e5, 24, 18, 5.6e6, 18, -24)),
        ("EPSG:3857", (2e7, 1e4, 0, 1e6, 0, -1e4)),
        ("EPSG:3031", (-2e5, 1e5, 0, 2e5, 0, -1e5)),
        ("EPSG:3035", (4e6, 100, 0, 3e6, 0, -100)),
        ("EPSG:7405", (4e5, 50, 0, 3e5, 0, -50)),
        ("ESRI:54009", (1e6, 1e3, 0, 5e6, 0, -1e3)),
    ],
)
def test_each_pixel_is_found_up_to_its_corners(path, crs, transform):
    source = opened(path, numbered(4, 5), crs, transform)
    to_lonlat = pyproj.Transformer.from_crs(pyproj.CRS(crs).to_2d(), 4326, always_xy=True).transform
    rows, columns = np.divmod(np.arange(20), 5)
    for inset in (0.05, 0.95):
        x, y = np.reshape(transform, (2, 3)) @ [np.ones(20), columns + inset, rows + inset]
        assert flat(source, "band_1", *to_lonlat(x, y)) == list(range(20))


def test_pixel_is_point(path):
    """The tie point, found in the file's bytes, is the first pixel's centre."""
    source = opened(path, numbered(4, 5), edit=lambda d: d.update_tags(AREA_OR_POINT="Point"))
    assert np.array([0, 0, 0, 10.5, 49.5]).tobytes() in path.read_bytes()
    assert source.layouts[0].centres(np.array([0])) == ([10.5], [49.5])
    assert source.bounds.bbox == [10, 46, 15, 50]


def test_bands_with_scale_offset_and_nodata(path):
    def describe(dataset):
        dataset.descriptions = "height", None, "height", "a, b"
        dataset.scales, dataset.offsets = (0.1, 1, 1, 1), (100, 0, 0, 0)
        dataset.units = "m", "", "", ""

    source = opened(path, numbered(4, 4, 5, dtype="i2"), nodata=1, edit=describe)
    assert list(source.parameters) == ["height", "band_2", "height_3", "a b"]
    assert flat(source, "height", [10.5, 11.5, 12.5], [49.5] * 3) == [100, None, 100.2]
    assert flat(source, "band_2", 10.5, 49.5) == [20]
    assert source.parameters["height"].unit == "m"
    assert [p.data_type for p in source.parameters.values()][:2] == ["float", "integer"]


@pytest.mark.parametrize("nodata", [np.nan, -9999.0, float(np.finfo("f4").min), -3.4e38])
def test_float_nodata(path, nodata):
    source = opened(path, np.array([[0, nodata]], "f4"), nodata=nodata)
    assert flat(source, "band_1", [10.5, 11.5], [49.5] * 2) == [0, None]


def test_masks_and_alpha(path):
    values = np.array([[[5, 6]], [[255, 0]]], "u1")
    masked = opened(path, values[0], edit=lambda dataset: dataset.write_mask(values[1]))
    clear = opened(path.with_stem("b"), values, alpha="YES")
    for source in masked, clear:
        assert list(source.parameters) == ["band_1"]
        assert flat(source, "band_1", [10.5, 11.5], [49.5] * 2) == [5, None]


@pytest.mark.parametrize(
    "profile",
    [
        {"driver": "COG", "blocksize": 256},
        {"compress": "lzw"},
        {"bigtiff": "YES", "endianness": "BIG"},
    ],
)
def test_a_point_reads_only_its_window(path, profile, monkeypatch):
    # The first opening, which is that of publishing, looks for an undeclared gap mark.
    opened(path, NOISE, transform=FINE, **profile)
    blobs, open_blob = [], geotiff.open_blob
    monkeypatch.setattr(geotiff, "open_blob", lambda at: blobs.append(open_blob(at)) or blobs[0])
    source = open_file(str(path), {})
    assert flat(source, "band_1", 20.235, 39.765) == [NOISE[1023, 1023]]
    assert blobs[0].bytes_read < path.stat().st_size / 6


def test_many_threads_and_no_handle_left(path, configure):
    configure(CHUNK_CACHE_BYTES=0)
    location = write_tiff(path, NOISE, transform=FINE, tiled=True, compress="deflate")
    gc.collect()
    before = len(os.listdir("/dev/fd"))  # noqa: PTH208
    with ThreadPoolExecutor(8) as pool:
        sources = [pool.submit(open_file, location, {}).result()]
        rows = range(0, 1024, 16)
        found = pool.map(lambda n: flat(sources[0], "band_1", 10.005, 49.995 - n / 100)[0], rows)
        assert list(found) == NOISE[rows, 0].tolist()
    sources.clear()
    gc.collect()
    assert len(os.listdir("/dev/fd")) <= before  # noqa: PTH208


def test_a_sidecar_does_not_rename_a_band(path):
    write_tiff(path, numbered(4, 5))
    band = '<PAMRasterBand band="1"><Description>beside</Description></PAMRasterBand>'
    path.with_suffix(".tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    with rasterio.open(path) as dataset:
        assert dataset.descriptions == ("beside",)
    assert list(open_file(str(path), {}).parameters) == ["band_1"]


def test_a_vrt_is_not_opened_whatever_its_name(path):
    import rasterio.shutil

    rasterio.shutil.copy(write_tiff(path.with_stem("b"), numbered(4, 5)), path, driver="VRT")
    for open_ in open_file, geotiff.open_source:
        with pytest.raises(SourceError):
            open_(str(path), {})


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_what_cannot_be_placed_says_what_would_help(path):
    utm = (5e5, 30, 0, 5.6e6, 0, -30)
    with pytest.raises(SourceError, match="no CRS; give --crs"):
        opened(path, numbered(4, 5), None, utm)
    assert (
        opened(path, numbered(4, 5), None, utm, options={"crs": "EPSG:32632"}).crs.id
        == "EPSG:32632"
    )
    with pytest.raises(SourceError, match="not in degrees"):
        opened(path, numbered(4, 5), transform=utm)
    with pytest.raises(SourceError, match="gdalwarp"):
        opened(path, numbered(4, 5), None, None)
    with pytest.raises(SourceError, match="complex"):
        opened(path, numbered(4, 5, dtype="c8"))


@pytest.mark.parametrize("keep", [8, 200, 100_000, -10])
def test_a_truncated_file_is_refused(path, keep):
    write_tiff(path, NOISE[:256], transform=FINE, compress="lzw")
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(SourceError, match="truncated"):
        open_file(str(path), {})


@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_a_file_truncated_while_it_is_open(path, compress):
    # With a nodata tag, opening it leaves no pixels in a cache.
    source = opened(path, NOISE, transform=FINE, compress=compress, nodata=-1)
    os.truncate(path, 50_000)
    assert source.changed()
    with pytest.raises(Unavailable):
        flat(source, "band_1", 20.235, 39.765)
