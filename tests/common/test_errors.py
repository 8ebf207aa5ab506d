import pytest
from django.db import OperationalError

from catalog.api.views import CatalogViewSet

pytestmark = pytest.mark.portable
POSITION = "/collections/grid/position"


def problem(response, status):
    body = response.json()
    assert response.status_code == body["status"] == status
    assert body["description"] == body["detail"]
    assert all(isinstance(body[name], str) for name in ("type", "title", "code"))
    assert response["Cache-Control"] == "no-store"
    assert response["Access-Control-Allow-Origin"] == "*"
    return body["detail"]


@pytest.mark.parametrize("path", ["/", "/conformance", "/api", "/collections", "/collections/grid"])
def test_an_unknown_parameter_is_named(api, grid, path):
    assert problem(api.get(path, {"colour": "red"}), 400).startswith("colour: ")


def test_names_are_case_sensitive_and_a_near_miss_is_pointed_out(api):
    assert "Did you mean limit?" in problem(api.get("/collections?LIMIT=1"), 400)


def test_a_parameter_may_be_repeated_only_with_the_same_value(api):
    assert api.get("/collections?limit=1&limit=1").status_code == 200
    assert "twice" in problem(api.get("/collections?limit=1&limit=2"), 400)
    assert "twice" in problem(api.get("/collections?datetime=2020-01-01&time=2020-01-02"), 400)


@pytest.mark.parametrize(
    "query",
    [
        *("limit=0", "limit=-1", "limit=x", "limit=1.5", "offset=-1", "q=%00"),
        *("bbox=1,2,3", "bbox=0,5,1,4", "bbox=0,0,1,91", "bbox=0,0,nan,1", "bbox=0,0,1e999,1"),
        *("datetime=yesterday", "datetime=2020-02-01/2020-01-01", "datetime=2020-13-01"),
    ],
)
def test_a_bad_value_names_its_parameter(api, query):
    response = api.get(f"/collections?{query}")
    assert problem(response, 400).startswith(f"{query.partition('=')[0]}: ")


@pytest.mark.parametrize(
    "path",
    [
        "/collections/absent",
        "/collections/absent/position?nonsense=1",
        "/collections/grid/tunnel?nonsense=1",
        "/collections/grid/instances/absent",
        "/collections/grid/locations/a%00b",
        "/collections/%00",
    ],
)
def test_what_is_missing_is_said_before_any_complaint_about_parameters(api, grid, path):
    assert problem(api.get(path), 404)


def test_a_wrong_method_is_told_the_right_ones(api):
    response = api.request("DELETE", "/collections")
    assert "DELETE" in problem(response, 405)
    assert response["Allow"] == "GET, HEAD, OPTIONS"


@pytest.mark.parametrize("body", [b"{", b"[1]", b"\xff", b'{"coords": {"a": 1}}', b"[" * 5_000])
def test_a_broken_body_is_a_400(api, grid, body):
    assert problem(api.post(POSITION, body), 400)


def test_a_body_must_be_json_and_within_its_limit(api, grid, configure):
    form = api.post(POSITION, b"coords=x", content_type="application/x-www-form-urlencoded")
    assert "application/json" in problem(form, 415)
    body = b'{"coords": "POINT(0 0)"}'
    configure(MAX_BODY_BYTES=len(body))
    assert api.post(POSITION, body).status_code == 200
    assert "bytes of body" in problem(api.post(POSITION, body + b" "), 413)


def test_our_limit_on_a_body_holds_instead_of_the_hosts(api, grid, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 10
    assert api.post(POSITION, {"coords": "POINT(0 0)"}).status_code == 200


def test_too_many_parameters_are_a_400(api):
    assert problem(api.get("/collections?" + "&".join(["limit=1"] * 2_000)), 400)


def test_a_missing_file_is_a_503_that_shows_no_path(api, grid, tmp_path, caplog):
    (tmp_path / "grid.nc").unlink()
    response = api.get(POSITION, {"coords": "POINT(0 0)"})
    assert "grid.nc" not in problem(response, 503)
    assert "grid.nc" in caplog.text
    assert api.get("/collections/grid").status_code == 200


def test_a_lost_database_is_a_503(api, monkeypatch):
    def fail(view):
        raise OperationalError("the server at db.internal closed the connection")

    monkeypatch.setattr(CatalogViewSet, "get_collections", fail)
    assert "db.internal" not in problem(api.get("/collections"), 503)
