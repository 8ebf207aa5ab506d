"""What lies outside the data roots stays out of reach."""

import numpy as np
import pytest
import xarray
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from catalog.admin import guard
from catalog.admin.options import all_options
from catalog.models import Collection, Import, Instance, Job
from ogcapi.conf import MIB
from ogcapi.errors import SourceError
from tests.admin.forms import act, begin, errors, submit, text, url
from tests.files import write_grid


@pytest.fixture
def outside(root):
    """A folder whose name starts like the root's, and links to it from inside."""
    (folder := root.with_name("data-private")).mkdir()
    write_grid(folder / "secret.nc", name="secret")
    (folder / "secret.csv").write_text("station,lon,lat\nA,1,2\n")
    (root / "nested" / "deep").mkdir(parents=True)
    write_grid(root / "nested" / "fine.nc")
    (root / "link.nc").symlink_to(folder / "secret.nc")
    (root / "door").symlink_to(folder)
    (root / "nested" / "deep" / "link.nc").symlink_to(folder / "secret.nc")
    return folder


ESCAPES = [
    "{outside}/secret.nc",
    "{root}/../data-private/secret.nc",
    "../data-private/secret.nc",
    "door/../data/nested/fine.nc",
    "link.nc",
    "door",
    "door/secret.nc",
    "door/*.nc",
    "d*/secret.nc",
    "*.nc",
    "nested",
    "nested/**/*.nc",
    "*/../../data-private/*.nc",
    "{root}*/secret.nc",
    "file://{outside}/secret.nc",
    "n" * 5000,
    "n" * 5000 + "/*.nc",
]


def test_no_path_leads_outside(curator, root, outside):
    for path in ESCAPES:
        assert "path" in errors(begin(curator, path=path.format(root=root, outside=outside))), path
    assert not Import.objects.exists()


def test_a_refusal_does_not_tell_what_exists_outside(curator, outside):
    for pattern in (f"{outside}/{{}}.nc", "door/{}.nc", "d*/{}.nc"):
        there, absent = (errors(begin(curator, path=pattern.format(n))) for n in ("secret", "no"))
        assert there["path"].replace("secret", "no") == absent["path"]


def test_links_that_stay_inside_are_kept(curator, root, outside, configure):
    (root / "latest.nc").symlink_to(root / "nested" / "fine.nc")
    (alias := root.with_name("alias")).symlink_to(root)
    configure(DATA_ROOTS=[str(alias)])
    submit(curator, begin(curator, path="latest.nc"), _publish="1")
    assert Instance.objects.get().paths == [str(alias / "latest.nc")]


def test_a_root_around_the_home_does_not_open_it(curator, home, configure):
    (home / "own").mkdir(parents=True)
    for name in ("result.nc", "own/grid.nc"):
        write_grid(home / name)
    configure(DATA_ROOTS=[str(home.parent), str(home / "own")])
    for path in (home / "result.nc", home, "h*/result.nc"):
        assert "path" in errors(begin(curator, path=path))
    assert begin(curator, path=home / "own" / "grid.nc").context["found"]


def test_a_link_in_a_zarr_store_serves_nothing_from_outside(curator, root, outside):
    for folder, value in ((root, 1.0), (outside, 777.0)):
        values = {"v": (("lat", "lon"), np.full((2, 2), value))}
        data = xarray.Dataset(values, {"lat": [1.0, 2.0], "lon": [1.0, 2.0]})
        data.to_zarr(folder / "s.zarr", zarr_format=2)
    (root / "s.zarr/v/0.0").unlink()
    (root / "s.zarr/v/0.0").symlink_to(outside / "s.zarr/v/0.0")
    submit(curator, begin(curator, path="s.zarr"), _publish="1", identifier="s")
    answer = curator.get("/collections/s/position?coords=POINT(1 1)")
    assert answer.status_code in (404, 503)


def test_a_link_that_is_turned_after_the_preview_is_refused(curator, root, outside):
    (link := root / "latest.nc").symlink_to(root / "nested" / "fine.nc")
    review = begin(curator, path="latest.nc")
    link.unlink()
    link.symlink_to(outside / "secret.nc")
    assert "not inside" in submit(curator, review, _publish="1").context["problem"]
    assert not Collection.objects.exists()


def test_refreshing_follows_no_new_link(curator, grid, root, outside):
    (root / "grid.nc").unlink()
    (root / "grid.nc").symlink_to(outside / "secret.nc")
    assert "not inside" in text(act(curator, "collection", "refresh", grid))
    assert Instance.objects.get().parameter_names == ["temp"]


def test_what_the_operator_published_elsewhere_is_only_refreshed(curator, publish, outside):
    collection = publish(outside / "secret.nc").collection
    write_grid(outside / "secret.nc", name="newer")
    pages = [act(curator, "collection", "refresh", collection)]
    assert Instance.objects.get().parameter_names == ["newer"]
    pages.append(curator.post(url("import_again", collection.latest_id), follow=True))
    assert not Import.objects.exists()
    (outside / "secret.nc").unlink()
    pages.append(act(curator, "collection", "refresh", collection))
    assert "secret.nc" in text(pages[-1])
    assert not any(str(outside) in text(page) for page in pages)


def test_options_name_no_file_outside(curator, root, outside):
    review = begin(curator, files=SimpleUploadedFile("v.csv", b"station,time,v\nA,2021-02-03,1\n"))
    for name, value in [
        ("stations", f"{outside}/secret.csv"),
        ("stations", "door/secret.csv"),
        ("stations", "../data-private/secret.csv"),
        ("stations", "http://127.0.0.1/stations.csv"),
        ("crs", f"+init={outside}/secret:1"),
        ("crs", "+proj=longlat +nadgrids=secret.gsb"),
        ("crs", f'GEOGCS["a",EXTENSION["PROJ4","+nadgrids={outside}/a"]]'),
        ("sheet", "../a"),
    ]:
        assert name in errors(submit(curator, review, _read="1", **{name: value})), value
    assert Import.objects.get().options == {}
    submit(curator, review, _read="1", crs="+proj=utm +zone=31 +datum=WGS84")
    assert "crs" in Import.objects.get().options


def test_every_option_of_the_readers_has_been_judged():
    """A new option that is a path must have the metavar FILE, which the guard looks for."""
    plain = {"x_axis", "y_axis", "time_axis", "z_axis", "crs", "group", "variables", "missing"}
    plain |= {"time_pattern", "columns", "encoding", "separator", "sheet", "skip_bad_rows"}
    plain |= {"timezone", "date_order", "decimal", "at", "fixed"}
    assert {name for name, option in all_options().items() if not option.is_file} <= plain


@pytest.mark.parametrize(
    ("address", "allowed"),
    [
        ("https://data.example/open/a.nc", True),
        ("https://DATA.example/open/deep/a%20b.nc", True),
        ("s3://bucket/a.zarr", True),
        ("http://data.example/open/a.nc", False),
        ("https://data.example/open-not/a.nc", False),
        ("https://data.example.other.example/open/a.nc", False),
        ("https://data.example@other.example/open/a.nc", False),
        ("https://data.example:8443/open/a.nc", False),
        ("https://data.example/open/../a.nc", False),
        ("https://data.example/open/%2e%2E/a.nc", False),
        ("https://data.example/open/%252e%252e%252fa.nc", False),
        ("https://data.example/open/..\\a.nc", False),
        ("https://data.example/open/..;/a.nc", False),
        ("https://data.example/open/.\t./a.nc", False),
        ("https://data.example/open/get?url=a.nc", False),
        ("https://[data.example/open/a.nc", False),
        ("s3://bucket-other/a.zarr", False),
    ],
)
def test_a_url_must_lie_under_a_prefix(configure, address, allowed):
    # Only text is compared; nothing is fetched.
    configure(DATA_URLS=["https://data.example/open", "s3://bucket"])
    if allowed:
        assert guard.locate(address) == address
    else:
        with pytest.raises(SourceError, match="allowed address"):
            guard.locate(address)


def test_with_no_roots_only_uploads_are_offered(curator, grid, root, configure):
    configure(DATA_ROOTS=[])
    assert list(begin(curator, path=root / "grid.nc").context["form"].errors) == ["__all__"]
    assert curator.get(url("import_paths"), {"q": f"{root}/"}).json() == {"paths": []}


def test_suggestions_show_only_what_may_be_published(curator, root, outside):
    def suggested(typed):
        return curator.get(url("import_paths"), {"q": typed}).json()["paths"]

    assert suggested("") == [f"{root}/"]
    assert suggested(f"{root}/") == [f"{root}/nested/"]
    assert suggested("nested/f") == ["nested/fine.nc"]
    for typed in ("door/", "../", f"{outside}/", f"{root}/../", "a\0/", "x" * 5000 + "/"):
        assert suggested(typed) == []


def test_an_uploads_name_cannot_choose_its_folder(curator, home):
    begin(curator, files=SimpleUploadedFile("..\\..\\.[a]*.csv", b"a,b\n"))
    assert [path.name for path in home.glob("uploads/*/*")] == ["a.csv"]


def test_uploads_are_limited_in_sum(curator, configure, home):
    configure(MAX_UPLOAD_BYTES=100)

    def send(*sizes):
        return begin(curator, files=[SimpleUploadedFile("a.nc", b"x" * n) for n in sizes])

    assert "at most 100" in errors(send(101))["files"]
    assert "at most 100" in errors(send(60, 41))["files"]
    assert not list(home.glob("uploads/*"))
    send(60, 40)
    assert Import.objects.count() == 1


def test_a_long_body_is_refused_unread_and_csrf_still_holds(curator, configure):
    configure(MAX_UPLOAD_BYTES=100)
    client = Client(enforce_csrf_checks=True)
    client.force_login(curator.user)
    client.get(url("import_add"))
    answer = client.post(url("import_add"), {"files": SimpleUploadedFile("a", b"x" * 2 * MIB)})
    assert len(answer.wsgi_request.environ["wsgi.input"]) > 2 * MIB
    assert "at most 100" in text(client.get(answer.url))
    assert (
        client.post(url("import_add"), {"files": SimpleUploadedFile("a", b"x")}).status_code == 403
    )
    assert not Job.objects.exists()
