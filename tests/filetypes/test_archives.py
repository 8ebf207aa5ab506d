"""Zip, tar, gzip and bzip2 files, which are unpacked into the home folder."""

import bz2
import gzip
import io
import os
import shutil
import tarfile
import zipfile

import numpy as np
import pytest
import xarray

from catalog.models import Collection
from catalog.publishing import refresh, unpublish
from catalog.sources.kinds import sniff
from ogcapi.errors import SourceError
from tests.files import coordinates, write_grid, write_netcdf
from tests.filetypes.published import current, published
from tests.filetypes.writers import flat, message, times, write_tiff

PLACE = 30, 30


@pytest.fixture
def grid(tmp_path):
    def make(value, hour=0, name="temp"):
        write_grid(tmp_path / "grid.nc", time=[hour], values=np.float32(value), name=name)
        return (tmp_path / "grid.nc").read_bytes()

    return make


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, contents in files.items():
            (entry := tarfile.TarInfo(name)).size = len(contents)
            archive.addfile(entry, io.BytesIO(contents))
        (link := tarfile.TarInfo("link.nc")).type, link.linkname = tarfile.SYMTYPE, "../../x.nc"
        archive.addfile(link)
    return buffer.getvalue()


def copies(home):
    return sorted(path.name for path in home.glob("unpacked/*/*/files/*"))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_download_of_several_files_whatever_its_name(data, grid, home, pack):
    files = {"a.nc": grid(1), "b.nc.gz": gzip.compress(grid(2, 6)), "c.nc": grid(3, name="rain")}
    (data / "download.nc").write_bytes(pack(files | {"README": b"text"}))
    source, _ = published(data / "download.nc")
    assert (flat(source, "temp", *PLACE), flat(source, "rain", *PLACE)) == ([1, 2], [3])
    assert copies(home) == ["README", "a.nc", "b.nc", "c.nc"]
    assert [path.name for path in data.iterdir()] == ["download.nc"]


def test_compressed_runs_in_a_folder_with_a_table_beside_them(data):
    for run, pack in (0, gzip.compress), (12, bz2.compress):
        for step in 0, 24:
            contents = message(run + step, shortName="2t", dataTime=run * 100, step=step)
            (data / f"{run}_{step}.grib2.gz").write_bytes(pack(contents))
    (data / "index.csv").write_text("a,b\n1,2\n")
    assert flat(published(data)[0], "t2m", -10, 60) == [12, 36]
    assert Collection.objects.get().instances.count() == 2


def test_compressed_rasters_take_their_times_from_their_names(data):
    for day in 1, 2:
        write_tiff(path := data.parent / "a.tif", np.full((2, 2), day, "u1"))
        (data / f"rain.2020.01.0{day}.tif.gz").write_bytes(gzip.compress(path.read_bytes()))
    source, _ = published(data)
    assert flat(source, "band_1", 10.5, 49.5) == [1, 2]
    assert times(source) == ["2020-01-01T00:00:00Z", "2020-01-02T00:00:00Z"]


@pytest.mark.parametrize("base", [".", "a.zarr"])
def test_a_zipped_zarr_store(data, grid, tmp_path, base):
    grid(4)
    with xarray.open_dataset(tmp_path / "grid.nc") as dataset:
        dataset.to_zarr(tmp_path / "store" / base, consolidated=False)
    shutil.make_archive(data / "a", "zip", tmp_path / "store", base)
    assert flat(published(data / "a.zip")[0], "temp", *PLACE) == [4]


def test_copies_follow_their_archives(data, grid, home, django_capture_on_commit_callbacks):
    def committing():
        return django_capture_on_commit_callbacks(execute=True)

    for hour in 0, 1:
        (data / f"{hour}.zip").write_bytes(zipped({f"old{hour}.nc": grid(hour, hour)}))
    with committing():
        version = published(data)[0].version
    shutil.rmtree(home / "unpacked")
    assert (flat(current(), "temp", *PLACE), current().version) == ([0, 1], version)

    (data / "1.zip").write_bytes(zipped({"new.nc": grid(9, 1)}))
    assert flat(current(), "temp", *PLACE) == [0, 9]
    with committing():
        assert refresh("c").changed
    assert copies(home) == ["new.nc", "old0.nc"]

    (data / "0.zip").unlink()
    with committing():
        refresh("c")
    assert copies(home) == ["new.nc"]
    with committing():
        unpublish("c")
    assert not list(home.glob("unpacked/*"))


def test_what_a_dry_run_unpacked_is_removed_later(
    data, grid, home, publish, django_capture_on_commit_callbacks
):
    (data / "a.gz").write_bytes(gzip.compress(grid(1)))
    publish(data / "a.gz", dry_run=True)
    os.utime(next(home.glob("unpacked/*")), (0, 0))
    with django_capture_on_commit_callbacks(execute=True):
        publish(data.parent / "grid.nc")
    assert not copies(home)


def test_an_archive_beside_what_was_unpacked_from_it(data, grid):
    (data / "data_0.nc").write_bytes(january := grid(1))
    (data / "january.zip").write_bytes(zipped({"data_0.nc": january}))
    (data / "february.zip").write_bytes(zipped({"data_0.nc": grid(2, 744)}))
    source, warnings = published(data)
    assert flat(source, "temp", *PLACE) == [1, 2]
    assert "'january.zip/data_0.nc'" in warnings


def test_bad_archives_are_refused_by_name_and_leave_nothing(data, grid, home, configure):
    configure(MAX_UNPACKED_BYTES=200_000)
    good = grid(1)
    for contents, reason in [
        (zipped({"a.nc": good, "../../../../../out.nc": good}), "leads out"),
        (zipped({"a.nc": good, "zeros": bytes(300_000)}), "MAX_UNPACKED_BYTES"),
        (zipped({"a.nc": good} | {f"{n}/x": b"" for n in range(50)}), "MAX_UNPACKED_BYTES"),
        (zipped({"a.nc": good})[:-30], "truncated or damaged"),
        (gzip.compress(good)[:-9], "truncated or damaged"),
        (zipped({"a.csv": b"a,b\n1,2\n"}), "If it holds tables"),
    ]:
        (data / "bad.zip").write_bytes(contents)
        with pytest.raises(SourceError, match=rf"bad\.zip.*{reason}"):
            published(data / "bad.zip")
    assert not [path for path in home.glob("unpacked/**/*") if path.is_file()]
    assert not list(data.parent.rglob("out.nc"))


def test_workbooks_and_gzipped_tables_are_not_grids(data, publish):
    picture = b"II*\0" + bytes(100)
    (data / "book").write_bytes(zipped({"[Content_Types].xml": b"", "xl/media/a.tif": picture}))
    assert sniff(str(data / "book")) is None
    table = b"station,lon,lat,time,t\na,1,2,2020-01-01T00:00Z,3\n"
    (data / "a.csv.gz").write_bytes(gzip.compress(table))
    assert publish(data / "a.csv.gz").collection.stations


def test_compressed_stations_are_not_served_as_a_grid(data):
    variables = coordinates(time=[0, 1]) | {
        "lon": ("station", [1.0, 2], {"units": "degrees_east"}),
        "lat": ("station", [3.0, 4], {"units": "degrees_north"}),
        "t": ("station time", np.ones((2, 2)), {"coordinates": "lon lat"}),
    }
    plain = write_netcdf(data.parent / "a.nc", variables, {"featureType": "timeSeries"})
    (data / "a.nc.gz").write_bytes(gzip.compress(plain.read_bytes()))
    for path in data, data / "a.nc.gz":
        with pytest.raises(SourceError, match=r"a\.nc\.gz holds stations"):
            published(path)
