"""Every example, on a page, in OpenAPI and in the manual, gives data on the demo's collections."""

import re
import subprocess
from html import unescape
from urllib.parse import quote, urlencode

import pytest

from tests.servers import fetch, serving
from tests.test_docs import blocks

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("demo"), command="demo") as server:
        yield server.url


def has_values(answer):
    document = answer.json() if answer.status == 200 else {"coverages": []}
    ranges = (r for one in document.get("coverages", [document]) for r in one["ranges"].values())
    return any(value is not None for own in ranges for value in own["values"])


def links(url, pattern):
    page = fetch(url, Accept="text/html").body.decode()
    return list(map(unescape, re.findall(pattern, page)))


def test_each_collections_examples_give_values_and_their_downloads_work(demo):
    collections = fetch(f"{demo}/collections").json()["collections"]
    assert len(collections) >= 10
    for collection in collections:
        page = f"{demo}/collections/{collection['id']}"
        examples = links(page, r'class="uri" href="([^"]*parameter-name[^"]*)"')
        assert len(examples) == 6, page
        for example in examples:
            assert has_values(fetch(example)), example
        for download in links(examples[2], r'class="button" href="([^"]*)" type='):
            assert fetch(download).status == 200, download


def test_swaggers_examples_give_data(demo):
    paths, tried = fetch(f"{demo}/api").json()["paths"], 0
    for template, operations in paths.items():
        if "get" not in operations or "{jobId}" in template:
            continue
        required = [own for own in operations["get"].get("parameters", ()) if own.get("required")]
        assert all(own["description"] for own in required)
        path, query = template, {}
        for parameter in required:
            example = parameter["example"]
            text = ",".join(map(str, example)) if isinstance(example, list) else str(example)
            if parameter["in"] == "path":
                path = path.replace(f"{{{parameter['name']}}}", quote(text))
            else:
                query[parameter["name"]] = text
        answer = fetch(f"{demo}{path}?{urlencode(query)}")
        assert answer.status == 200, (path, query, answer.body[:300])
        if query:
            tried += 1
            assert has_values(answer), (path, query)
    assert tried >= 12


def test_the_manuals_first_examples_of_zones_give_data(demo):
    first, setting, *commands = blocks("docs/dggs.md", "console")[0].splitlines()
    assert first == "$ ogcapi demo" and len(commands) == 3
    setting = setting[2:].replace("http://127.0.0.1:8000", demo)
    for command in commands:
        printed = subprocess.check_output(f"{setting}; {command[2:]}", shell=True, text=True)
        assert re.search(r'"zones":\["8|\b30\d\.\d+', printed), command
