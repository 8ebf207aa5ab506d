"""A test client that finds the API wherever the project has mounted it."""

import json

from django.test import Client
from django.urls import reverse


class Api:
    def __init__(self):
        self.client = Client()
        self.prefix = reverse("ogcapi:landing").rstrip("/")
        self.root = f"http://testserver{self.prefix}"

    def request(self, method, path, query=None, *, body=None, **headers):
        """`path` is below the landing page, or a link. Headers are written like `if_none_match`."""
        url = path if path.startswith("http") else self.prefix + path
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        data = "" if body is None else body if isinstance(body, bytes) else json.dumps(body)
        kind = headers.pop("content-type", "application/json")
        return self.client.generic(method, url, data, kind, headers=headers, query_params=query)

    def get(self, path, query=None, **headers):
        return self.request("GET", path, query, **headers)

    def post(self, path, body, **headers):
        return self.request("POST", path, body=body, **headers)

    def json(self, path, query=None, status=200, **headers):
        response = self.get(path, query, **headers)
        assert response.status_code == status, response.getvalue()[:500]
        return json.loads(response.getvalue())


def hrefs(document, rel):
    return [link["href"] for link in document["links"] if link["rel"] == rel]
