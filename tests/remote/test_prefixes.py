"""An S3 prefix is a folder."""

import pytest

from catalog.models import Collection, Delivery
from catalog.publishing import refresh
from tests.watching.conftest import check  # noqa: F401
from tests.watching.files import series, table, write_run

pytestmark = pytest.mark.slow


def test_runs_arrive_under_a_watched_prefix(s3, folder, publish, check, api, configure):  # noqa: F811
    configure(REMOTE_RECHECK_SECONDS=5)
    publish(f"{s3.put(folder)}/", identifier="model", watch=True)
    write_run(folder / "00", 0, [0, 6], ["2t"])
    write_run(folder / "06", 6, [0, 6], ["2t"])
    (folder / "06/bad.grib2").write_bytes(b"GRIB\0\0\0\2\0\0")
    prefix = s3.put(folder)
    check()
    assert (series(api, 0), series(api)) == ([0, 6], [600, 606])
    assert list(Collection.objects.get().waiting) == [f"{prefix}/06/bad.grib2"]
    s3.reset()
    check()
    # One list for each of three folders, and one that tells the prefix from a Zarr store.
    assert len(s3.requests) == 4 and all("list-type" in r["QUERY_STRING"] for r in s3.requests)


def test_tables_arrive_under_a_prefix(s3, folder, publish):
    (folder / "a.csv").write_text(table(0))
    publish(f"{s3.put(folder)}/")
    (folder / "b.csv").write_text(table(1))
    s3.put(folder)
    assert refresh("data").changed and Delivery.objects.count() == 2
