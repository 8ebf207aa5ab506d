"""Ranges of bytes, from bodies that are in memory, in a file, or still being written."""

import numpy as np
import pytest

from catalog.models import Collection
from tests.files import write_grid

CUBE = "/collections/big/cube?bbox=-180,-90,180,90"
SMALL = "/collections/big/cube?bbox=0,0,9,9"
SIZED = [f"{SMALL}&f=json", f"{SMALL}&f=GeoTIFF"]
SIZED += [f"{CUBE}&f={name}" for name in ("GeoTIFF", "NetCDF", "Parquet")]
SIZED += ["/collections/big/dggs/ISEA9R/zones/A4-0/data?f=zarr"]
STREAMED = f"{CUBE}&f=CSV&datetime=2020-01-01T00:00:00Z"


@pytest.fixture(autouse=True)
def big(publish, tmp_path):
    noise = np.random.default_rng(1).random((6, 180, 360), "f4")
    lon, lat = np.arange(360.0), np.arange(-89.5, 90)
    write_grid(tmp_path / "big.nc", lon, lat, range(6), values=noise)
    publish(tmp_path / "big.nc")


@pytest.mark.parametrize("path", SIZED)
def test_the_ranges_of_an_answer_join_up_to_it(api, path):
    whole = api.get(path)
    body = whole.getvalue()
    size, middle = len(body), len(body) // 2
    assert whole["Accept-Ranges"] == "bytes"
    assert api.request("HEAD", path, range="bytes=0-9")["Content-Length"] == str(size)
    for asked, start, stop in [
        (f"0-{middle}", 0, middle + 1),
        (f"{middle}-", middle, size),
        (f"9-{size * 2}", 9, size),
        ("-9", size - 9, size),
        (f"-{size * 2}", 0, size),
    ]:
        part = api.get(path, range=f"bytes={asked}", accept_encoding="gzip")
        assert part.status_code == 206
        assert part["Content-Range"] == f"bytes {start}-{stop - 1}/{size}"
        assert part.getvalue() == body[start:stop]
        assert (part["ETag"], part["Cache-Control"]) == (whole["ETag"], whole["Cache-Control"])


def test_a_streamed_answer_gives_closed_ranges(api):
    body = api.get(STREAMED).getvalue()
    size = len(body)
    for first, last, told in (9, 1_500_000, "9-1500000/*"), (9, size, f"9-{size - 1}/{size}"):
        part = api.get(STREAMED, range=f"bytes={first}-{last}")
        assert (part.status_code, part["Content-Range"]) == (206, f"bytes {told}")
        assert part.getvalue() == body[first : last + 1]
    for asked in "9-", "-9", "0-99999999":
        whole = api.get(STREAMED, range=f"bytes={asked}")
        assert (whole.status_code, whole.getvalue()) == (200, body)
    assert api.request("HEAD", STREAMED)["Content-Length"] == str(size)
    assert api.get(STREAMED, range="bytes=-9").getvalue() == body[-9:]


@pytest.mark.parametrize("path", [*SIZED, STREAMED, "/collections/big/map?range=0,1"])
def test_a_query_runs_once_for_all_its_ranges(api, path, reads, configure):
    configure(CHUNK_CACHE_BYTES=0)
    whole = api.get(path)
    body = whole.getvalue()
    reads.clear()
    api.request("HEAD", path)
    assert reads
    reads.clear()
    parts = [api.get(path, range=f"bytes={asked}") for asked in ("0-99", "100-")]
    assert b"".join(part.getvalue() for part in parts) == body
    for name in "Content-Type", "Content-Disposition", "Content-Bbox":
        assert parts[1].get(name) == whole.get(name)
    assert not reads


def test_a_kept_answer_follows_the_file_and_the_visibility(api, tmp_path):
    path, ask = SIZED[0], {"range": "bytes=0-"}
    before = api.get(path, **ask).getvalue()
    write_grid(tmp_path / "new.nc", [0, 1], [0, 1], range(6))
    (tmp_path / "new.nc").replace(tmp_path / "big.nc")
    assert before != api.get(path, **ask).getvalue() == api.get(path).getvalue()
    Collection.objects.update(visibility="private")
    assert api.get(path, **ask).status_code == 404


@pytest.mark.parametrize("path", [SIZED[0], SIZED[3], STREAMED])
@pytest.mark.parametrize("room", [0, 2_200_000])
def test_an_answer_with_no_room_to_be_kept_is_still_whole(api, path, room, configure, home):
    body = api.get(path).getvalue()
    configure(RANGE_CACHE_BYTES=room)
    assert api.request("HEAD", path)["Content-Length"] == str(len(body))
    assert api.get(path, range=f"bytes=0-{len(body)}").getvalue() == body
    assert sum(file.stat().st_size for file in home.glob("answers/*")) <= room


def test_head_does_not_compress_a_stream_to_count_it(api):
    head = api.request("HEAD", STREAMED, accept_encoding="gzip")
    assert (head["Content-Encoding"], head.get("Content-Length")) == ("gzip", None)


@pytest.mark.parametrize("path", [SIZED[0], SIZED[3], STREAMED])
def test_a_range_past_the_end_is_a_416(api, path):
    size = len(api.get(path).getvalue())
    response = api.get(path, range=f"bytes={size}-{size + 9}")
    assert (response.status_code, response["Content-Range"]) == (416, f"bytes */{size}")
    assert "Range header" in response.json()["detail"]


def test_any_other_range_gives_the_whole(api):
    whole = api.get(SMALL)
    texts = ["bytes=9-1", "bytes=0-1,5-6", "bytes=-", "rows=0-1", f"bytes=0-{'9' * 5000}"]
    others = [api.get(SMALL, range=text) for text in texts]
    others.append(api.get(SMALL, range="bytes=0-1", if_range=whole["ETag"]))
    assert {(other.status_code, other.content) for other in others} == {(200, whole.content)}
