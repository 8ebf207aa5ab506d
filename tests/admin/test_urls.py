"""Importing by URL, from a web server on loopback."""

import pytest

from catalog.models import Collection, Import
from tests.admin.forms import begin, errors, submit, url
from tests.files import write_grid
from tests.remote.conftest import folder_app, listening, only_loopback  # noqa: F401


@pytest.fixture
def web(tmp_path, configure):
    for name in ("open", "shut"):
        (tmp_path / "web" / name).mkdir(parents=True)
        write_grid(tmp_path / "web" / name / "air.nc")
    with listening(folder_app(tmp_path / "web")) as server:
        configure(DATA_URLS=[f"{server.url}/open/"])
        yield server


def test_a_url_is_published_and_lists_do_not_visit_it(curator, web):
    submit(curator, begin(curator, url=f"{web.url}/open/air.nc"), _publish="1")
    assert Collection.objects.get().latest.paths == [f"{web.url}/open/air.nc"]
    web.reset()
    assert curator.get(url("collection_changelist")).context["cl"].result_list[0].state == "unknown"
    assert web.requests == []
    checked = curator.post(url("collection_work"), follow=True)
    assert checked.context["cl"].result_list[0].state == "current"


def test_no_request_goes_beyond_the_prefix(curator, web):
    for path in ("shut/air.nc", "open/../shut/air.nc"):
        assert "url" in errors(begin(curator, url=f"{web.url}/{path}"))
    assert not (web.requests or Import.objects.exists())

    web.spoil(f"{web.url}/shut/air.nc", only="/open/")
    assert "redirects" in begin(curator, url=f"{web.url}/open/air.nc").context["problem"]
    assert {request["PATH_INFO"].split("/")[1] for request in web.requests} == {"open"}
