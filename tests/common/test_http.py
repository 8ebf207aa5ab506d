import gzip

import pytest
from django.core.cache import cache
from django.test import Client

from catalog.models import Token
from tests.api import hrefs
from tests.files import write_grid

pytestmark = pytest.mark.portable
CUBE = "/collections/grid/cube?bbox=-180,-90,180,90"
PATHS = ["/", "/conformance", "/collections", "/collections/grid", CUBE, f"{CUBE}&f=csv"]


@pytest.mark.parametrize("path", PATHS)
def test_head_gives_the_headers_of_get(api, grid, path):
    got, head = api.get(path), api.request("HEAD", path)
    assert (head.status_code, head.getvalue()) == (200, b"")
    assert head["ETag"] == got["ETag"]
    assert head.get("Content-Length") in (None, str(len(got.getvalue())))


@pytest.mark.parametrize("path", PATHS)
def test_a_current_copy_gets_a_304(api, grid, path):
    etag = api.get(path)["ETag"]
    again = api.get(path, if_none_match=f'"other", {etag}')
    assert (again.status_code, again.content, again["ETag"]) == (304, b"", etag)
    assert "public" in again["Cache-Control"]
    assert api.get(path, if_none_match='"other"').status_code == 200


def test_an_etag_follows_the_format_the_curator_and_the_file(api, grid, tmp_path):
    etags = [api.get(CUBE)["ETag"], api.get(CUBE, accept="text/csv")["ETag"]]
    grid.parameters.update(label="Warmth")
    etags.append(api.get(CUBE)["ETag"])
    write_grid(tmp_path / "new.nc", level=[850, 500], values=7.0)
    (tmp_path / "new.nc").replace(tmp_path / "grid.nc")
    etags.append(api.get(CUBE)["ETag"])
    assert len(set(etags)) == 4


@pytest.mark.parametrize("path", ["/collections", CUBE, f"{CUBE}&f=csv"])
def test_text_is_compressed_only_when_asked(api, grid, path):
    plain, packed = api.get(path), api.get(path, accept_encoding="br, gzip")
    assert "Content-Encoding" not in plain
    assert "Content-Encoding" not in api.get(path, accept_encoding="gzip;q=0")
    assert packed["Content-Encoding"] == "gzip"
    assert gzip.decompress(packed.getvalue()) == plain.getvalue()
    assert "Accept-Encoding" in plain["Vary"]


def test_a_preflight_needs_no_credentials_and_no_query(api, django_assert_num_queries):
    with django_assert_num_queries(0):
        response = api.request("OPTIONS", "/collections/any/area", origin="https://maps.example")
    assert response.status_code == 204
    assert response["Allow"] == response["Access-Control-Allow-Methods"]
    assert set(response["Allow"].split(", ")) == {"GET", "POST", "HEAD", "OPTIONS"}
    assert "Authorization" in response["Access-Control-Allow-Headers"]


def test_origins_can_be_limited(api, configure):
    configure(CORS_ORIGINS=["https://maps.example"])
    allowed = api.get("/", origin="https://maps.example")
    assert allowed["Access-Control-Allow-Origin"] == "https://maps.example"
    assert "Origin" in allowed["Vary"]
    assert "Access-Control-Allow-Origin" not in api.get("/", origin="https://other.example")


def test_link_headers_repeat_the_links_and_stay_short(api, grid):
    response = api.get("/collections?limit=1&offset=1")
    for rel in "self", "alternate", "prev":
        assert f'<{hrefs(response.json(), rel)[0]}>; rel="{rel}"' in response["Link"]
    points = ",".join(f"{n} 1" for n in range(150))
    response = api.get("/collections/grid/trajectory", {"coords": f"LINESTRING({points})"})
    assert 'rel="self"' in response["Link"]
    assert len(response["Link"]) <= 2_000


def test_a_curators_link_cannot_break_out_of_the_header(api, grid):
    grid.links.create(href="https://example.org/a", rel='x"\r\nSet-Cookie: a=b')
    response = api.get("/collections/grid")
    assert response.status_code == 200
    assert "Set-Cookie" not in response["Link"]


def test_a_final_slash_is_tolerated(api, grid):
    assert hrefs(api.json("/collections/"), "self") == [f"{api.root}/collections?f=json"]
    assert api.json("/collections/grid/")["id"] == "grid"


def every_href(node):
    if isinstance(node, dict):
        yield from [node["href"]] if "href" in node else ()
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from every_href(child)


@pytest.mark.parametrize("path", ["/", "/collections?limit=1&offset=1", "/collections/grid/items"])
def test_links_use_the_public_address(api, grid, configure, path):
    configure(BASE_URL="https://data.example/ogc/")
    found = list(every_href(api.json(path)))
    assert found and all(href.startswith("https://data.example/ogc/") for href in found)
    assert found[0].startswith(f"https://data.example/ogc{path.partition('?')[0]}?")


def test_links_follow_a_trusted_proxy(api, grid, settings):
    settings.ALLOWED_HOSTS, settings.USE_X_FORWARDED_HOST = ["*"], True
    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    document = api.json("/collections", x_forwarded_host="data.example", x_forwarded_proto="https")
    assert all(h.startswith(f"https://data.example{api.prefix}/") for h in every_href(document))


def test_only_a_strangers_answer_is_cached_as_public(api, grid, configure, admin_user):
    configure(CACHE_SECONDS=60)
    assert api.get(CUBE)["Cache-Control"].startswith("public, max-age=60")
    assert {"Authorization", "Cookie"} <= set(api.get(CUBE)["Vary"].split(", "))
    secret = (token := Token(user=admin_user, name="test")).generate()
    token.save()
    assert api.get(CUBE, authorization=f"Bearer {secret}")["Cache-Control"].startswith("private")


def test_a_signed_in_post_needs_no_csrf_token(api, grid, admin_user):
    api.client = Client(enforce_csrf_checks=True)
    api.client.force_login(admin_user)
    assert api.post("/collections/grid/position", {"coords": "POINT(0 0)"}).status_code == 200


def test_the_request_rate_is_optional(api, configure):
    cache.clear()
    assert {api.get("/conformance").status_code for _ in range(5)} == {200}
    configure(RATE="3/minute")
    answers = [api.get("/conformance") for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert 0 < int(answers[-1]["Retry-After"]) <= 60
    cache.clear()
