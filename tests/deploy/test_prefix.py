"""The real server behind a proxy that strips a path, as the manual's nginx does."""

import re
from html import unescape

import pytest
import requests
from werkzeug.middleware.http_proxy import ProxyMiddleware
from werkzeug.wrappers import Response

from tests.files import write_grid
from tests.remote.conftest import listening
from tests.servers import ogcapi, serving

pytestmark = pytest.mark.slow


def submit(session, page, **typed):
    fields = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text))
    origin = {"Origin": page.url.partition("/geo")[0]}
    return session.post(
        page.url, {n: unescape(v) for n, v in fields.items()} | typed, headers=origin
    )


def test_signing_in_tokens_and_the_admin_keep_to_the_prefix(tmp_path):
    write_grid(tmp_path / "grid.nc")
    ogcapi(tmp_path, "publish", tmp_path / "grid.nc", "--visibility=private")
    ogcapi(tmp_path, "shell", "-c", "User.objects.create_superuser('ada', password='tide tables')")
    with listening(None) as proxy, requests.Session() as session:
        root = f"{proxy.url}/geo"
        variables = {"OGCAPI_BASE_URL": root, "OGCAPI_BEHIND_PROXY": "1"}
        with serving(tmp_path, "--task-workers=0", **variables) as server:
            headers = {"X-Forwarded-Host": proxy.url.partition("//")[2], "X-Forwarded-For": "::1"}
            target = {"target": server.url, "remove_prefix": True, "headers": headers}
            proxy.app = ProxyMiddleware(Response(status=418), {"/geo/": target})

            hidden = session.get(f"{root}/collections/grid?f=html")
            login = re.search(r'href="([^"]*)"[^>]*>Sign in', hidden.text)[1]
            form = session.get(proxy.url + unescape(login))
            page = submit(session, form, username="ada", password="tide tables")
            assert (hidden.status_code, page.status_code, page.url) == (404, 200, hidden.url)

            account = submit(session, session.get(f"{root}/account"), issue="", name="a")
            admin = session.get(f"{root}/admin/ogcapi_catalog/token/add/")
            for made in account, submit(session, admin, name="b"):
                token, url = re.search(
                    r'"Authorization: (Bearer \S+)" ([^<\s]+)', made.text
                ).groups()
                listed = requests.get(url, headers={"Authorization": token}).json()
                assert url == f"{root}/collections" and listed["collections"][0]["id"] == "grid"

            for shown in page, account, admin:
                paths = set(re.findall(r'(?:href|src|action)="(/[^"#]*)"', shown.text))
                statuses = {session.get(proxy.url + unescape(path)).status_code for path in paths}
                assert statuses <= {200, 405}, paths
            assert submit(session, session.get(f"{root}/logout")).url == f"{root}/"
