"""Files that are split by band, level, member or tile, or that differ in small ways."""

from itertools import product

import numpy as np
import pytest
import rasterio.shutil

from catalog.publishing.optimizing import optimize
from catalog.sources.names import time_in
from ogcapi.errors import SourceError
from ogcapi.times import Instant, Interval
from tests.files import HOURS, LAT, LON, coordinates, numbered, write_grid, write_netcdf
from tests.filetypes.published import current, published
from tests.filetypes.writers import at, flat, times, write_tiff

PLACE = 30, 30
PIXEL = 10.5, 49.5
CELLS = {"lat": LAT, "lon": [30.0, 60]}


def plain_tiff(path, value, **keys):
    path.parent.mkdir(exist_ok=True)
    write_tiff(path, np.full((2, 2), value, "u2"), **keys)


def days(bounds):
    return bounds.astype("M8[us]").astype("M8[D]").astype(str).tolist()


@pytest.mark.parametrize(
    ("name", "bands"),
    [
        (
            "LC0{n}_L2SP_194025_2020010{n}_2020082{n}_02_T1_{band}.TIF",
            {"SR_B4": "B4", "ST_B10": "B10", "QA_PIXEL": "QA_PIXEL"},
        ),
        ("HLS.S30.T32UMA.202000{n}T103321.v2.0.{band}.tif", {"B8A": "B8A", "Fmask": "Fmask"}),
        ("{band}_2020-01-0{n}.tif", {"tmin": "tmin", "tmax": "tmax"}),
        ("{band}/2020010{n}.tif", {"ndvi": "ndvi", "evi": "evi"}),
    ],
)
def test_a_file_for_each_band(data, name, bands):
    for n, (number, band) in product([8, 9], enumerate(bands)):
        plain_tiff(data / name.format(n=n, band=band), number * 10 + n)
    source, _ = published(data)
    found = {band: flat(source, band, *PIXEL) for band in source.parameters}
    assert found == {band: [n * 10 + 8, n * 10 + 9] for n, band in enumerate(bands.values())}
    assert [time[:10] for time in times(source)] == ["2020-01-08", "2020-01-09"]


def test_bands_of_differing_resolutions_and_scenes_whose_margins_differ(data):
    for day, left in (1, 10), (2, 11):
        for band, side in ("B04_10m", 0.5), ("B11_20m", 1):
            values = numbered(int(2 / side), int(2 / side)) + 100 * day
            path = data / f"T32UMA_2020010{day}T103321_{band}.tif"
            write_tiff(path, values, transform=(left, side, 0, 50, 0, -side))
    source, _ = published(data)
    assert flat(source, "B04_10m", 11.7, 49.2) == [107, 205]
    assert flat(source, "B11_20m", 11.7, 49.2) == [101, 200]
    assert flat(source, "B11_20m", 12.7, 49.2) == [None, 201]


def test_bands_on_different_days_are_not_one_series(data):
    plain_tiff(data / "a_20200101_B4.tif", 4)
    plain_tiff(data / "a_20200102_B5.tif", 5)
    assert list(published(data)[0].parameters) == ["B4", "B5"]


@pytest.mark.parametrize("pair", [("", "_v2"), ("_v1", "_v2"), ("", " (1)")])
def test_a_second_version_is_no_band(data, pair):
    for ending in pair:
        plain_tiff(data / f"sst_20200101{ending}.tif", 1)
    with pytest.raises(SourceError, match="both hold 'band_1'"):
        published(data)


def test_netcdf_split_by_time_level_and_member(data):
    whole = numbered(2, 2, 3, 5, 12)
    for member, step, levels in product([0, 1], [0, 1], [[0, 2], [1]]):
        if (member, step, levels) != (1, 1, [1]):
            keys = {
                "member": [member],
                "time": [step],
                "level": np.array([850.0, 700, 500])[levels],
            }
            name = f"{levels[0]}{step}{member}.nc"
            write_grid(data / name, values=whole[member, step, levels], **keys)
    source, warnings = published(data)
    whole[1, 1, 1] = np.nan
    order = [[850, 700, 500].index(level) for level in source.axes["z"].values]
    found = at(source, "temp", *np.meshgrid(LON, LAT))
    np.testing.assert_equal(found, whole[:, :, order].reshape(2, 2, 3, -1))
    assert "No file holds some levels or members of 'temp'" in warnings
    write_grid(data / "again.nc", member=[0], time=[0], level=[500.0, 300])
    with pytest.raises(SourceError, match=r"again\.nc both hold"):
        published(data)


@pytest.mark.parametrize(
    ("name", "axis", "values"),
    [
        ("tas_r{}i1p1f1.nc", "member", ["r1i1p1f1", "r2i1p1f1"]),
        ("t.mem0{}.nc", "member", [1, 2]),
        ("t_{}00hPa.nc", "z", [100, 200]),
    ],
)
def test_members_and_levels_that_only_the_names_give(data, name, axis, values):
    for number in 1, 2:
        write_grid(data / name.format(number), time=[0], values=np.float32(number))
    source, _ = published(data)
    assert (source.axes[axis].values.tolist(), flat(source, "temp", *PLACE)) == (values, [1, 2])


def test_tiles_make_a_mosaic_with_holes_and_shared_edges(data):
    whole = numbered(7, 9) + 1
    for top, left in (0, 0), (0, 4), (3, 4):
        tile = whole[top : top + 4, left : left + 5].copy()
        tile[0, 0] = 0 if left else tile[0, 0]
        transform = (10 + left / 3, 1 / 3, 0, 50 - top / 3, 0, -1 / 3)
        write_tiff(data / f"dem_{1998 + left}_{top}.tif", tile, transform=transform, nodata=0)
    source, warnings = published(data)
    whole[4:, :4] = np.nan
    lon, lat = np.meshgrid(10 + (np.arange(9) + 0.5) / 3, 50 - (np.arange(7) + 0.5) / 3)
    np.testing.assert_equal(at(source, "band_1", lon, lat), whole.ravel())
    assert "t" not in source.axes
    assert "Where tiles of 'band_1' overlap" in warnings
    write_tiff(data / "odd.tif", numbered(4, 5), transform=(20.1, 1 / 3, 0, 50, 0, -1 / 3))
    with pytest.raises(SourceError, match=r"odd\.tif.*different grid"):
        published(data)


def test_a_point_reads_only_its_own_tile_of_a_series(data, reads):
    whole = numbered(2, 5, 12)
    for step, left in product([0, 1], [0, 6]):
        part = slice(left, left + 6)
        write_grid(data / f"{step}{left}.nc", LON[part], time=[step], values=whole[step, :, part])
    source, _ = published(data)
    reads.clear()
    assert flat(source, "temp", *PLACE) == whole[:, 1, 1].tolist()
    assert {path[-5:] for path in reads} == {"00.nc", "10.nc"}
    np.testing.assert_equal(at(source, "temp", *np.meshgrid(LON, LAT)), whole.reshape(2, -1))


UNEVEN = np.array([61.2345678, 29.8765432, 0.1234567, -20.7654321, -60.5555555])


@pytest.mark.parametrize("lat", [LAT + 1 / 3, UNEVEN])
@pytest.mark.parametrize("change", ["rounded", "upside down", "from -180"])
def test_years_with_the_same_cells_written_otherwise(data, lat, change):
    values = numbered(5, 12)
    write_grid(data / "0.nc", lat=lat, time=[0], values=values)
    other = {
        "rounded": {"lat": lat.round(3), "values": values},
        "upside down": {"lat": lat[::-1], "values": values[::-1]},
        "from -180": {"lat": lat, "lon": LON - 180, "values": np.roll(values, 6, 1)},
    }
    write_grid(data / "1.nc", time=[1], **other[change])
    source, warnings = published(data)
    np.testing.assert_equal(at(source, "temp", *np.meshgrid(LON, lat)), [values.ravel()] * 2)
    assert "rounding or order" in warnings


def test_curvilinear_years_that_differ_by_rounding(data):
    lon, lat = np.meshgrid([30.1234567, 31.1234567], [30.1234567, 31.1234567])
    for hour, places in (0, 7), (1, 4):
        variables = coordinates(time=[hour]) | {
            "lon": ("y x", (lon + lat / 10 - 3).round(places), {"units": "degrees_east"}),
            "lat": ("y x", lat.round(places), {"units": "degrees_north"}),
            "v": ("time y x", numbered(1, 2, 2) + hour, {"coordinates": "lon lat"}),
        }
        write_netcdf(data / f"{hour}.nc", variables)
    assert flat(published(data)[0], "v", 31.2, 31.1) == [3, 4]


def test_a_restart_that_repeats_the_last_time(data):
    write_grid(data / "b.nc", time=[0, 1, 2], values=np.float32(1))
    write_grid(data / "a.nc", time=[2, 3, 4], values=np.float32(2))
    source, warnings = published(data)
    assert flat(source, "temp", *PLACE) == [1, 1, 1, 2, 2]
    assert "earlier file's" in warnings


def test_a_field_with_no_time_that_differs_takes_its_files_times(data):
    for day, name in product([0, 1], "uv"):
        variables = coordinates(time=[24 * day, 24 * day + 12], **CELLS) | {
            name: ("time lat lon", numbered(2, 5, 2)),
            "ice": ("lat lon", np.full((5, 2), 10.0 + day)),
            "land": ("lat lon", np.ones((5, 2))),
        }
        write_netcdf(data / f"{name}{day}.nc", variables)
    source, warnings = published(data)
    assert (flat(source, "ice", *PLACE), flat(source, "land", *PLACE)) == ([10, 10, 11, 11], [1])
    assert "'ice' has no time but differs" in warnings


def test_categories_keep_their_meanings_when_files_number_them_differently(data):
    for hour, meanings in enumerate(["water ice", "ice cloud", "water ice"]):
        attrs = {"flag_values": np.int8([1, 2]), "flag_meanings": meanings}
        write_grid(data / f"{hour}.nc", time=[hour], values=np.int8([1, 2] * 6), attrs=attrs)
    source, _ = published(data)
    meanings = source.parameters["temp"].categories
    assert [meanings[code] for code in flat(source, "temp", 0, 30)] == ["water", "ice", "water"]
    assert [meanings[code] for code in flat(source, "temp", 30, 30)] == ["ice", "cloud", "ice"]


@pytest.mark.parametrize(
    ("ends", "methods", "expected"),
    [
        ([24, 48], ["sum", "sum"], ("sum", "P1D")),
        ([744, 1440], ["mean", "mean"], ("mean", "P1M")),
        ([24, 30], ["sum", "sum"], ("sum", "")),
        ([24, 48], ["sum", "mean"], ("", "")),
    ],
)
def test_what_a_value_means_survives_joining(data, ends, methods, expected):
    bounds = [[0, ends[0]], ends]
    for number, method in enumerate(methods):
        attrs = {"cell_methods": f"time: {method}", "ancillary_variables": "qc"}
        flag = {"standard_name": "status_flag", "flag_values": [0, 1], "flag_meanings": "ok bad"}
        variables = coordinates(**CELLS) | {
            "time": ("time", [ends[number]], {"units": HOURS, "bounds": "ends"}),
            "ends": ("time two", [bounds[number]]),
            "v": ("time lat lon", numbered(1, 5, 2), attrs),
            "qc": ("time lat lon", np.zeros((1, 5, 2), "i1"), flag),
        }
        write_netcdf(data / f"{number}.nc", variables)
    source, _ = published(data)
    assert (source.parameters["v"].method, source.parameters["v"].duration) == expected
    assert source.parameters["qc"].flag_of == "v"
    since = source.axes["t"].bounds.astype("M8[us]") - np.datetime64("2020-01-01")
    assert (since / np.timedelta64(1, "h")).tolist() == bounds


@pytest.mark.parametrize(
    ("name", "pattern", "span"),
    [
        ("rfe2020_02-pt6.v3.nc", "", "2020-02-26 2020-03-01"),
        ("rfe2020_12-dk3.v3.nc", "", "2020-12-21 2021-01-01"),
        ("a.2020.01.2.tif", "%Y.%m.%K", "2020-01-11 2020-01-21"),
        ("a.2020.05.tif", "%Y.%N", "2020-02-11 2020-02-21"),
        ("a.2020.12.tif", "%Y.%Q", "2020-02-25 2020-03-02"),
        ("a.2020.73.tif", "%Y.%Q", "2020-12-27 2021-01-01"),
    ],
)
def test_pentads_and_dekads_in_names(name, pattern, span):
    assert " ".join(str(end.date()) for end in time_in(name, pattern)) == span


def test_a_folder_shows_whether_it_counts_pentads_or_dekads(data):
    for count in 1, 2, 3:
        plain_tiff(data / f"chirps-v2.0.2020.01.{count}.tif", count)
    with pytest.raises(SourceError, match="%P for pentads"):
        published(data)
    plain_tiff(data / "chirps-v2.0.2020.02.1.tif", 7)
    source, warnings = published(data)
    assert days(source.axes["t"].bounds)[2] == ["2020-01-21", "2020-02-01"]
    assert "count dekads" in warnings
    plain_tiff(data / "chirps-v2.0.2020.01.6.tif", 6)
    source, _ = published(data)
    assert days(source.axes["t"].bounds)[2:4] == [
        ["2020-01-11", "2020-01-16"],
        ["2020-01-26", "2020-02-01"],
    ]
    last = Instant(2020, 1, 31, 0)
    assert flat(source, "band_1", *PIXEL, times=(Interval(last, last),)) == [6]


@pytest.mark.parametrize("name", ["cover_2010.tif", "t_01-02-2020.tif"])
def test_a_date_in_a_name_that_is_not_used_is_reported(data, name):
    plain_tiff(data / name, 1)
    for path in data, data / name:
        assert f"The date in the name '{name}' was not used" in published(path)[1]
    source, warnings = published(data / name, time_pattern="%Y")
    assert (len(times(source)), warnings) == (1, "")


def test_bands_that_are_dates_are_reported_and_can_be_a_series(data):
    for year in 2020, 2021:

        def describe(dataset, year=year):
            dataset.descriptions = f"ndvi_{year}_02", f"ndvi_{year}_01"

        write_tiff(data / f"{year}.tif", numbered(2, 2, 2) + year, edit=describe)
    assert "give --time-axis band" in published(data / "2020.tif")[1]
    source, _ = published(data, time_axis="band")
    assert [time[:7] for time in times(source)] == ["2020-01", "2020-02", "2021-01", "2021-02"]
    assert flat(source, "band_1", *PIXEL) == [2024, 2020, 2025, 2021]


def test_a_series_that_gdal_translated_from_netcdf(data):
    write_grid(data / "a.nc", [10.5, 11.5], [49.5, 48.5], time=[6, 30])
    rasterio.shutil.copy(data / "a.nc", data / "a.tif", driver="GTiff")
    source, _ = published(data / "a.tif", time_axis="band", crs="EPSG:4326")
    assert times(source) == ["2020-01-01T06:00:00Z", "2020-01-02T06:00:00Z"]
    assert flat(source, "temp", *PIXEL) == [0, 4]


def test_a_projected_mosaic_through_the_api_and_its_copy(data, api):
    whole = numbered(2, 4, 6)
    for day, left in product([0, 1], [0, 3]):
        transform = (500_000 + 100 * left, 100, 0, 5_500_000, 0, -100)
        tile = whole[day, :, left : left + 3]
        write_tiff(data / f"2020010{day + 1}_x{left}.tif", tile, "EPSG:32632", transform)
    published(data, missing=["7"])
    expected = [None if value == 7 else value for value in whole[:, ::-1].ravel().tolist()]
    asked = "cube?bbox=500000,5499600,500600,5500000&crs=EPSG:32632"
    answer = api.get(f"/collections/c/{asked}").json()
    assert answer["ranges"]["band_1"]["values"] == expected
    optimize("c")
    copy = current().variables["band_1"].copy
    np.testing.assert_equal(copy.array.whole(), np.where(whole == 7, np.nan, whole))
