import pytest

from tests.edr.data import NOON, ONE_MAP, QUERIES, cells, places


@pytest.mark.parametrize("query", QUERIES)
def test_post_gives_what_get_does(runs, query):
    for path in f"runs/{query}", f"runs/instances/monday/{query}":
        asked = QUERIES[query] | {"z": "850"}
        assert runs.post(path, asked).json() == runs.json(path, asked)


@pytest.mark.parametrize("path", ["locations", "items"])
def test_post_filters_a_list(edr, path):
    found = edr.post(f"world/{path}", {"bbox": [3, 43, 5, 45]}).json()
    assert [feature["id"] for feature in found["features"]] == ["north"]


@pytest.mark.portable
def test_values_may_be_strings_numbers_or_arrays(edr):
    body = {"bbox": [9, 49.5, 11, 51], "z": 850, "datetime": [NOON], "parameter-name": ["temp"]}
    assert places(cells(edr.post("world/cube", body).json())) == [(10, 50)]
    response = edr.post("world/cube", body | {"f": "CSV"})
    assert response["Content-Type"] == "text/csv; charset=utf-8"


def test_a_shape_too_long_for_a_url(edr):
    line = ",".join(f"{n / 200} {n / 400}" for n in range(20_000))
    response = edr.post("world/trajectory", ONE_MAP | {"coords": f"LINESTRING({line})"})
    assert len(cells(response.json())) == 20_000
    assert len(response.get("Link", "")) <= 2000


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("{", "not JSON"),
        ("[]", "JSON object"),
        ("", "coords: It is required"),
        ('{"coords": {"type": "Point"}}', "coords: Every position must be an array"),
        ('{"coords": "POINT(10 50)", "z": {"a": 1}}', "z: Give a string"),
        ('{"coords": "POINT(1 2)", "colour": 1}', "colour: There is no such"),
    ],
)
def test_a_bad_body_is_400(edr, body, words):
    response = edr.post("world/position", body)
    assert response.status_code == 400
    assert words in response.json()["description"]


def test_other_bodies_and_methods_are_refused(edr, client):
    url = edr.url("world/position")
    assert client.post(url, QUERIES["position"]).status_code == 415
    assert client.put(url).status_code == 405
    assert edr.post("world/instances", {}).status_code == 405
