"""Many files as one collection."""

import os
import shutil
from datetime import datetime

import netCDF4
import numpy as np
import pytest
import xarray
import zarr

from catalog.publishing.readers import get_reader
from catalog.sources import opening
from catalog.sources.folders import members
from catalog.sources.names import time_in
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import quietly
from ogcapi.times import Instant, Interval
from tests.files import LAT, coordinates, numbered, open_source, write_grid, write_netcdf
from tests.filetypes.writers import at, flat, message, times, write_grib, write_tiff

PLACE = 30, 30
reader = get_reader("folder")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def openings(monkeypatch):
    """The names of the files that are opened. `restart()` forgets them, as a new process would."""

    class Names(list):
        def restart(self):
            opening.clear()
            members._open.clear()
            self.clear()

    names, open_file = Names(), members.open_file
    monkeypatch.setattr(
        members, "open_file", lambda at, o: names.append(at.rpartition("/")[2]) or open_file(at, o)
    )
    return names


def hourly(folder, hours, **keys):
    for hour in hours:
        write_grid(folder / f"{hour}.nc", time=[hour], values=np.float32(hour), **keys)


def scanned(*paths, progress=quietly, **options):
    return {r.name: r.description for r in reader.scan(list(map(str, paths)), options, progress)}


def opened(*paths, **options):
    return open_source(scanned(*paths, **options)[""])


def test_joined_along_time_and_merged_by_parameter(folder):
    levels = {"level": [850, 500]}
    late = write_grid(folder / "a.nc", time=[18, 6], **levels)
    early = write_grid(folder / "b.nc", time=[0, 12], format="NETCDF3_CLASSIC", **levels)
    packed = {"units": "K", "scale_factor": 0.5}
    write_grid(folder / "c.nc", time=[24], values=np.int16(9), attrs=packed, **levels)
    (folder / "rain").mkdir()
    write_grid(folder / "rain/a.nc", time=[6], name="rain", values=np.float32(3))
    write_grid(folder / "land.nc", time=None, name="land", values=np.float32(1))
    for name in "README.txt", ".hidden.nc", "d.nc.part", "a.nc.md5":
        (folder / name).write_text("not data")
    source = opened(folder)
    steps = early[0], late[1], early[1], late[0], np.full_like(early[0], 4.5)
    assert (at(source, "temp", *PLACE)[..., 0] == np.array(steps)[..., 1, 1]).all()
    assert [time[8:13] for time in times(source)] == ["01T00", "01T06", "01T12", "01T18", "02T00"]
    assert (flat(source, "rain", *PLACE), flat(source, "land", *PLACE)) == ([3], [1])
    assert len(source.layouts) == 1


def test_globs_and_several_paths(folder):
    hourly(folder, [1, 2, 10, 11])
    (folder / "latest.nc").symlink_to("11.nc")
    for paths, expected in [
        ([folder], [1, 2, 10, 11]),
        ([folder / "1*.nc"], [1, 10, 11]),
        ([folder.parent / "**/?.nc", folder / "11.nc", folder / "1.nc"], [1, 2, 11]),
    ]:
        assert reader.claims(list(map(str, paths)), {})
        assert flat(opened(*paths), "temp", *PLACE) == expected
    with pytest.raises(SourceError, match="No file matches"):
        opened(folder / "*.grib")


def test_a_field_without_time_may_be_repeated_in_every_file(folder):
    for hour in (0, 1):
        axes = coordinates(time=[hour], lat=LAT, lon=[30.0, 60])
        fields = {"v": ("time lat lon", numbered(1, 5, 2)), "land": ("lat lon", numbered(5, 2))}
        write_netcdf(folder / f"2020010{hour + 1}.nc", axes | fields)
    source = opened(folder)
    assert (flat(source, "v", *PLACE), flat(source, "land", *PLACE)) == ([2, 2], [2])


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("t_20200229.tif", (2020, 2, 29)),
        ("chirps-v2.0.2020.02.29.tif", (2020, 2, 29)),
        ("v2018_2020-02-29T06:30:15Z.tif", (2020, 2, 29, 6, 30, 15)),
        ("radar_202002290630.nc", (2020, 2, 29, 6, 30)),
        ("x.20200229_06.nc", (2020, 2, 29, 6)),
        ("3IMERG.20200229-S063000-E065959.0390.V07B.tif", (2020, 2, 29, 6, 30)),
        ("MOD13A2.A2020060.h18v03.tif", (2020, 2, 29)),
        ("2020/02/29/t.tif", (2020, 2, 29)),
        ("2020/t_2020-02.tif", (2020, 2, 1)),
        ("cover_2020_10m.tif", (2020, 1, 1)),
        ("t_2020-02-29_10m.tif", (2020, 2, 29)),
        ("t_01-02-2020.tif", None),
        ("t_20210229.tif", None),
        ("dem_2000m.tif", None),
    ],
)
def test_times_in_names(name, time):
    found = time_in(name)
    assert (found and found.start) == (time and datetime(*time))


def test_rasters_take_their_times_from_their_names(folder):
    for day in (2, 1):
        write_tiff(folder / f"0{day}-03-2020.tif", np.full((2, 2), day, "u1"))
    with pytest.raises(SourceError, match=r"01-03-2020.tif and .*02-03-2020.tif.*--time-pattern"):
        opened(folder)
    with pytest.raises(SourceError, match="needs a year"):
        opened(folder, time_pattern="%d-%q")
    source = opened(folder, time_pattern="%d-%m-%Y")
    assert times(source) == ["2020-03-01T00:00:00Z", "2020-03-02T00:00:00Z"]
    noon = Instant(2020, 3, 2, 43_200_000_000)
    assert flat(source, "band_1", 10.5, 49.5, times=(Interval(noon, noon),)) == [2]


def test_grib_files_are_joined_field_by_field_into_runs(folder):
    for run in (0, 12):
        for step in (0, 12):
            for level in (500, 850):
                keys = {"typeOfLevel": "isobaricInhPa", "level": level, "step": step}
                data = message(level + step + run / 12, shortName="t", dataTime=run * 100, **keys)
                write_grib(folder / f"{run}_{step}_{level}", data)
    found = {n: flat(open_source(d), "t", -10, 60) for n, d in scanned(folder).items()}
    assert found == {
        "2020-01-01T00:00:00Z": [500, 850, 512, 862],
        "2020-01-01T12:00:00Z": [501, 851, 513, 863],
    }


def test_netcdf_runs_that_overlap_become_instances(folder):
    for run in (0, 6):
        issued = {"units": "hours since 2020-01-01", "standard_name": "forecast_reference_time"}
        variables = coordinates(time=[run, run + 6], lat=LAT, lon=[30.0, 60])
        variables["issued"] = (), run, issued
        variables["v"] = "time lat lon", numbered(2, 5, 2) + run, {"coordinates": "issued"}
        write_netcdf(folder / f"{run}.nc", variables)
    found = {n: flat(open_source(d), "v", *PLACE) for n, d in scanned(folder).items()}
    assert found == {"2020-01-01T00:00:00Z": [2, 12], "2020-01-01T06:00:00Z": [8, 18]}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"lat": LAT[1:]}, r"different grid \(4 × 12 cells, not 5 × 12\)"),
        ({"lat": LAT + 1}, "different grid"),
        ({"attrs": {"units": "degC"}}, r"units \('degC', not 'K'\)"),
        ({"level": [500]}, "levels"),
        ({"member": [1, 2]}, "dimension 'member'"),
        ({"time": None}, "time in only one"),
        ({"time": [1, 2]}, "at 2020-01-01T01:00:00Z"),
    ],
)
def test_a_misfit_is_refused_by_name(folder, keys, reason):
    hourly(folder, [0, 1])
    write_grid(folder / "odd.nc", **{"time": [5]} | keys)
    with pytest.raises(SourceError, match=rf"odd\.nc.*{reason}"):
        opened(folder)


@pytest.mark.parametrize("keep", [0, 3000])
def test_a_damaged_file_is_refused_by_name(folder, keep):
    hourly(folder, [0, 1])
    os.truncate(folder / "1.nc", keep)
    with pytest.raises(SourceError, match=r"1\.nc"):
        opened(folder)


def test_a_folder_with_nothing_to_serve(folder):
    os.mkfifo(folder / "pipe")
    with pytest.raises(SourceError, match="There is no"):
        opened(folder)


def test_only_the_files_needed_are_opened(folder, openings, configure):
    hourly(folder, range(6))
    progress = []
    description = scanned(folder, progress=lambda _, *counts: progress.append(counts))[""]
    assert progress == [(done, 6) for done in range(7)]
    openings.restart()
    source, hour = open_source(description), Instant(2020, 1, 1, 2 * 3_600_000_000)
    assert flat(source, "temp", *PLACE, times=(Interval(hour, hour),)) == [2]
    assert [key[1][-4:] for key in members._open.entries] == ["5.nc", "2.nc"]

    configure(OPEN_SOURCES=1)
    assert flat(source, "temp", *PLACE) == list(range(6))
    assert len(members._open.entries) == 4
    assert openings == ["5.nc"]


STORAGE = {
    "contiguous": {},
    "classic": {"format": "NETCDF3_CLASSIC"},
    "records": {"format": "NETCDF3_64BIT_OFFSET", "unlimited": ["time"]},
    "compressed": {"storage": {"zlib": True, "shuffle": True, "chunksizes": (7, 1, 50, 2)}},
    "large plain chunks": {"storage": {"chunksizes": (90, 1, 120, 2)}},
    "checksums, which only the library reads": {"storage": {"fletcher32": True}},
}
PACKED = [
    ("i2", {"scale_factor": np.float32(0.1), "_FillValue": np.int16(7), "valid_max": np.int16(90)}),
    ("i1", {"_Unsigned": "true", "missing_value": np.int8(-3), "add_offset": 0.5}),
    ("f4", {"_FillValue": np.float32(np.nan), "missing_value": np.float32(0.1)}),
]


@pytest.mark.parametrize("storage", STORAGE)
def test_files_are_read_by_their_noted_bytes_as_the_library_reads_them(folder, openings, storage):
    keys, expected = dict(STORAGE[storage]), []
    chunking, dims = keys.pop("storage", {}), "lat time lon level"
    dims = "time lat lon level" if "unlimited" in keys else dims
    axes = {"lat": np.arange(90.0), "lon": np.arange(120.0), "level": [850.0, 500]}
    for day, (dtype, attrs) in enumerate(PACKED):
        axes["time"] = [24.0 * day + 1, 24.0 * day]
        raw = numbered(*(len(axes[dim]) for dim in dims.split()), dtype="i4") % 251
        raw = (raw / 10 if dtype == "f4" else raw).astype(dtype)
        variables = coordinates(**axes) | {"v": (dims, raw, attrs, chunking)}
        with netCDF4.Dataset(write_netcdf(folder / f"{day}.nc", variables, **keys)) as file:
            values = file["v"][:].astype("f8").filled(np.nan)
        order = [dims.split().index(dim) for dim in ("time", "level", "lat", "lon")]
        expected.append(values.transpose(order)[::-1, :, :5].reshape(2, 2, -1))
    description = scanned(folder)[""]
    openings.restart()
    source = open_source(description)
    found = at(source, "v", *np.meshgrid(axes["lon"], axes["lat"][:5]))
    np.testing.assert_allclose(found, np.concatenate(expected), 1e-6)
    assert len(openings) == (3 if "library" in storage else 1)


def test_a_chunk_rewritten_in_a_zarr_member_is_noticed(folder):
    for hour in (0, 1):
        write_grid(path := folder.parent / "a.nc", time=[hour], values=np.float32(hour))
        with xarray.open_dataset(path) as dataset:
            dataset.to_zarr(folder / f"{hour}.zarr", consolidated=False)
    source = opened(folder)
    assert flat(source, "temp", *PLACE) == [0, 1]
    array = source.variables["temp"].array
    before = array.written(array.everything)
    zarr.open_array(folder / "0.zarr/temp")[:] = 5
    assert array.written(array.everything) > before
    assert flat(source, "temp", *PLACE) == [5, 1]


def test_a_refresh_reads_only_new_and_changed_files(folder, openings):
    hourly(folder, range(5))
    old, before = scanned(folder)[""], reader.fingerprint([str(folder)], {})
    assert reader.fingerprint([str(folder)], {}) == before
    hourly(folder, [5])
    write_grid(folder / "1.nc", time=[1], values=np.float32(-1))
    assert reader.fingerprint([str(folder)], {}) != before
    openings.restart()
    new = scanned(folder)[""]
    assert openings == ["1.nc", "5.nc"]
    assert flat(open_source(new), "temp", *PLACE) == [0, -1, 2, 3, 4, 5]
    assert flat(open_source(old), "temp", *PLACE) == [0, -1, 2, 3, 4]


def test_files_that_change_while_they_are_served(folder, openings):
    hourly(folder, range(3))
    description = scanned(folder)[""]
    old = open_source(description)
    assert flat(old, "temp", *PLACE) == [0, 1, 2]
    write_grid(folder.parent / "new.nc", time=[1, 7], values=np.float32(9))
    (folder.parent / "new.nc").replace(folder / "1.nc")
    (folder / "0.nc").unlink()
    assert old.changed()
    with pytest.raises(Unavailable):
        flat(old, "temp", *PLACE)
    new = open_source(description)
    assert flat(new, "temp", *PLACE) == [9, 2, 9]
    assert new.version != old.version
    os.truncate(folder / "2.nc", 100)
    with pytest.raises(SourceError):
        open_source(description)


def test_lost_indexes_are_rebuilt(folder, home, openings):
    hourly(folder, range(3))
    description = scanned(folder)[""]
    shutil.rmtree(home)
    openings.restart()
    assert flat(open_source(description), "temp", *PLACE) == [0, 1, 2]


def test_a_rolling_archive_leaves_few_indexes(folder, home):
    for day in range(1, 21):
        write_tiff(folder / f"202001{day:02}.tif", numbered(2, 2))
        (folder / f"202001{day - 2:02}.tif").unlink(missing_ok=True)
        scanned(folder)
    assert len(list(home.rglob("summary*"))) <= 10


def test_nothing_is_written_beside_read_only_data(folder):
    write_tiff(folder / "20200101.tif", numbered(2, 2))
    write_grib(folder / "a.grib", message(5, shortName="2t"))
    hourly(folder, [1])
    folder.chmod(0o555)
    try:
        before = folder.stat().st_mtime_ns
        source = opened(folder)
        places = {"band_1": (10.5, 48.5), "t2m": (-10, 60), "temp": PLACE}
        assert [flat(source, name, *place) for name, place in places.items()] == [[2], [5], [1]]
        assert (len(list(folder.iterdir())), folder.stat().st_mtime_ns) == (3, before)
    finally:
        folder.chmod(0o755)


@pytest.fixture
def outside(tmp_path):
    (tmp_path / "data-too").mkdir()
    hourly(tmp_path / "data-too", [7, 8])
    return tmp_path / "data-too"


@pytest.mark.parametrize("pattern", ["", "*", "**/*.nc", "**.nc"])
def test_links_out_of_a_folder_are_never_followed(folder, outside, openings, pattern):
    hourly(folder, [1])
    (folder / "far.nc").symlink_to(outside / "7.nc")
    (folder / "sub").symlink_to(outside)
    for loop in "ab":
        (folder / loop).symlink_to(folder)
    source = opened(folder / pattern)
    assert flat(source, "temp", *PLACE) == [1]
    assert openings == ["1.nc"]
    assert "'far.nc'" in source.warnings[0]


def test_a_file_that_becomes_a_link_out_is_no_longer_served(folder, outside):
    hourly(folder, [1, 2])
    description = scanned(folder)[""]
    (folder / "2.nc").unlink()
    (folder / "2.nc").symlink_to(outside / "7.nc")
    assert flat(open_source(description), "temp", *PLACE) == [1]


def test_links_that_the_publisher_names_are_followed(folder, outside):
    for hour in (7, 8):
        (folder / f"{hour}.nc").symlink_to(outside / f"{hour}.nc")
    with pytest.raises(SourceError, match="name each as a path"):
        opened(folder)
    assert flat(opened(*folder.iterdir()), "temp", *PLACE) == [7, 8]
    (folder / "current").symlink_to(outside)
    assert flat(opened(folder / "current"), "temp", *PLACE) == [7, 8]


def test_a_run_watches_only_its_own_files(folder):
    for run in (0, 1200):
        write_grib(folder / str(run), *(message(dataTime=run, step=step) for step in (0, 6)))
    first, second = map(open_source, scanned(folder).values())
    (folder / "0").unlink()
    assert (first.changed(), second.changed()) == (True, False)
