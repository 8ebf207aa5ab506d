import pytest

pytestmark = pytest.mark.portable
JSON, HTML = "application/json", "text/html; charset=utf-8"
BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
JAVA = "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"
POSITION = "/collections/grid/position?coords=POINT(0 0)"


@pytest.mark.parametrize(
    ("query", "accept", "expected"),
    [
        ("", "", JSON),
        ("", "*/*", JSON),
        ("", BROWSER, HTML),
        ("", JAVA, HTML),
        ("", "text/*", HTML),
        ("", "text/html;q=0.5, application/json", JSON),
        ("", "application/json;q=0.1, */*", HTML),
        ("", "text/html;q=0, */*;q=0.1", JSON),
        ("", "text/html;q=junk, application/json", JSON),
        ("?f=json", BROWSER, JSON),
        ("?f=JSON", "image/png", JSON),
        ("?f=application/json", JAVA, JSON),
        ("?f=html", JSON, HTML),
        ("?outputformat=html", "", HTML),
    ],
)
def test_f_beats_accept_which_beats_the_default(api, query, accept, expected):
    assert api.get(f"/conformance{query}", accept=accept)["Content-Type"] == expected


@pytest.mark.parametrize(
    ("query", "accept", "expected"),
    [
        ("", "*/*", "application/prs.coverage+json"),
        ("&f=json", "*/*", "application/prs.coverage+json"),
        ("", "application/vnd.cov+json", "application/vnd.cov+json"),
        ("&f=CoverageJSON", "application/vnd.cov+json", "application/vnd.cov+json"),
        ("&f=application/vnd.cov+json", "", "application/vnd.cov+json"),
        ("", JSON, JSON),
        ("", "text/csv", "text/csv; charset=utf-8"),
    ],
)
def test_the_media_type_that_was_asked_for_is_returned(api, grid, query, accept, expected):
    assert api.get(POSITION + query, accept=accept)["Content-Type"] == expected


def test_an_unknown_f_is_a_400_and_an_unmet_accept_a_406(api):
    assert "json, html" in api.json("/?f=xml", status=400)["detail"]
    assert JSON in api.json("/", status=406, accept="image/png")["detail"]


@pytest.mark.parametrize(
    ("query", "accept", "expected"),
    [("", BROWSER, HTML), ("?f=json", BROWSER, JSON), ("?f=html", "", HTML), ("", "a/b", JSON)],
)
def test_an_error_is_a_page_for_a_browser(api, query, accept, expected):
    response = api.get(f"/collections/absent{query}", accept=accept)
    assert (response.status_code, response["Content-Type"]) == (404, expected)
    assert b"absent" in response.content
