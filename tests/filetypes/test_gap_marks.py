"""Numbers that stand for gaps, and options that a reader has no use for."""

import numpy as np
import pytest
import rasterio

from catalog.models import Instance
from catalog.publishing import refresh
from catalog.publishing.optimizing import optimize
from tests.files import write_grid
from tests.filetypes.published import current, published
from tests.filetypes.writers import flat, message, write_grib, write_tiff

ROW = [10.5, 11.5], [49.5, 49.5]
LARGEST = np.finfo("f4").max


def netcdf(path, pair, dtype="f4", time=(0,), **attrs):
    write_grid(path, [10.5, 11.5], [49.5, 48.5], time, values=np.array(pair, dtype), attrs=attrs)


def grib(path, pair):
    grid = {
        "Ni": 2,
        "Nj": 2,
        "longitudeOfFirstGridPointInDegrees": 10.5,
        "longitudeOfLastGridPointInDegrees": 11.5,
        "latitudeOfFirstGridPointInDegrees": 49.5,
        "latitudeOfLastGridPointInDegrees": 48.5,
        "iDirectionIncrementInDegrees": 1,
        "jDirectionIncrementInDegrees": 1,
    }
    write_grib(path, message(np.array([pair, pair], float), grid=grid))


def tiff(path, pair, dtype="f4", **profile):
    write_tiff(path, np.array([pair, pair], dtype), **profile)


def row(source):
    return flat(source, next(iter(source.parameters)), *ROW)


@pytest.mark.parametrize("write", [netcdf, grib, tiff])
@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_likely_mark_is_reported_and_missing_makes_it_a_gap(data, write, whole_folder):
    write(data / "a", [-999, 5])
    path = data if whole_folder else data / "a"
    source, warnings = published(path)
    assert row(source) == [-999, 5]
    assert "give --missing=-999." in warnings
    source, warnings = published(path, missing=["-999"])
    assert (row(source), "--missing" in warnings) == ([None, 5], False)
    optimize("c")
    [variable] = current().variables.values()
    index = [np.arange(1)] * len(variable.axes) + [np.arange(1), np.arange(2)]
    np.testing.assert_equal(variable.copy.read(index).ravel(), [np.nan, 5])


@pytest.mark.parametrize("mark", ["-9990", "-999", "-999.0"])
def test_a_packed_mark_may_be_given_as_stored_or_as_served(data, mark):
    netcdf(data / "a.nc", [-9990, 50], "i2", scale_factor=0.1)
    assert row(published(data, missing=[mark])[0]) == [None, 5]


def test_ordinary_values_get_no_warning(data):
    netcdf(data / "a.nc", [[-99, -80], [-20, 40]])
    assert published(data)[1] == ""


def test_options_that_were_stored_and_ignored_are_used_or_reported_after_a_refresh(data):
    netcdf(data / "a.nc", [-999, 5])
    published(data / "a.nc")
    Instance.objects.update(options={"missing": ["NA", "-999"], "timezone": "Europe/Oslo"})
    assert row(current()) == [-999, 5]
    warnings = " ".join(refresh("c", force=True).instances[0].warnings)
    assert row(current()) == [None, 5]
    assert "--missing NA was ignored" in warnings
    assert "--timezone was ignored" in warnings


def test_options_that_do_not_apply_to_a_kind_of_grid_are_reported(data):
    tiff(data / "a.tif", [1, 2])
    for path in data, data / "a.tif":
        warnings = published(path, x_axis="x", crs="EPSG:4326")[1]
        assert "--x-axis was ignored: it does not apply to GeoTIFF." in warnings
        assert "--crs" not in warnings
    assert "--time-pattern was ignored" in published(data, time_pattern="%Y%m")[1]


def test_options_that_do_not_apply_to_a_table_are_reported(data, publish):
    (data / "a.csv").write_text("station,lon,lat,time,t\na,1,2,2020-01-01T00:00Z,3\n")
    options = {"z_axis": "z", "sheet": "one", "separator": ",", "missing": ["x"]}
    warnings = publish(data / "a.csv", options=options).instances[0].warnings
    assert [text.split()[0] for text in warnings if "ignored" in text] == ["--z-axis", "--sheet"]


@pytest.mark.parametrize(
    ("stored", "dtype", "tag"),
    [
        (-LARGEST, "f4", -3.40282e38),
        (np.float32(-999.9), "f8", -999.9),
        (np.nextafter(np.float32(-9999), np.float32(0)), "f4", -9999),
    ],
)
def test_a_rounded_nodata_tag_masks_what_gdal_masks(data, stored, dtype, tag):
    tiff(data / "a.tif", [stored, -999.89], dtype, nodata=tag)
    with rasterio.open(data / "a.tif") as dataset:
        assert dataset.read_masks(1)[0].tolist() == [0, 255]
    assert row(published(data / "a.tif")[0]) == [None, pytest.approx(-999.89)]


@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_minus_9999_with_no_tag_is_a_gap_except_among_depths(data, dtype):
    tiff(data / "rain.tif", [-9999, 0], dtype)
    source, warnings = published(data / "rain.tif")
    assert row(source) == [None, 0]
    assert "-9999 is served as a gap" in warnings
    tiff(data / "trench.tif", [-9999, -9950], dtype)
    assert row(published(data / "trench.tif")[0]) == [-9999, -9950]


def sidecar(path, inside, before=""):
    band = f'<PAMRasterBand band="1">{inside}</PAMRasterBand>'
    path.with_name(f"{path.name}.aux.xml").write_text(f"{before}<PAMDataset>{band}</PAMDataset>")


@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_sidecar_is_read_and_watched(data, whole_folder):
    tiff(path := data / "a.tif", [7, 50], "u1")
    assert row(published(data if whole_folder else path)[0]) == [7, 50]
    optimize("c")
    sidecar(path, "<NoDataValue>7.0E+00</NoDataValue><Scale>0.5</Scale><Offset>1</Offset>")
    with rasterio.open(path) as dataset:
        assert (dataset.nodata, dataset.scales, dataset.offsets) == (7, (0.5,), (1,))
    assert row(current()) == [None, 26]
    assert current().variables["band_1"].copy is None
    assert refresh("c").changed
    assert not refresh("c").changed


def test_a_sidecar_with_entities_or_that_is_a_link_is_ignored_with_a_warning(data):
    tiff(path := data / "a.tif", [7, 50], "u1")
    sidecar(path, "<Scale>&two;</Scale>", '<!DOCTYPE a [<!ENTITY two "2">]>')
    source, warnings = published(path)
    assert row(source) == [7, 50]
    assert "a.tif.aux.xml was ignored: it has a DOCTYPE." in warnings
    sidecar(data.parent / "b.tif", "<Scale>2</Scale>")
    (data / "a.tif.aux.xml").unlink()
    (data / "a.tif.aux.xml").symlink_to(data.parent / "b.tif.aux.xml")
    source, warnings = published(path)
    assert (row(source), "it is a link" in warnings) == ([7, 50], True)
