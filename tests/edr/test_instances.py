import io

import pytest
from django.core.management import call_command

from tests.edr.data import QUERIES, right


def ids(edr, **asked):
    return [instance["id"] for instance in edr.json("runs/instances", **asked)["instances"]]


@pytest.mark.portable
def test_each_instance_has_its_own_extent_parameters_and_queries(runs):
    tuesday, monday = runs.json("runs/instances")["instances"]
    assert monday["extent"]["temporal"]["interval"] == [
        ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"]
    ]
    assert tuesday["extent"]["temporal"]["values"] == [
        "2020-01-02T00:00:00Z",
        "2020-01-02T06:00:00Z",
    ]
    assert ({*monday["parameter_names"]}, {*tuesday["parameter_names"]}) == (
        {"temp", "height"},
        {"temp", "cover"},
    )
    assert monday["data_queries"]["cube"]["link"]["href"].endswith(
        runs.url("runs/instances/monday/cube")
    )
    assert "instances" not in monday["data_queries"]
    assert runs.json("runs/instances/monday") == monday


@pytest.mark.parametrize("query", QUERIES)
def test_every_query_answers_for_its_instance(runs, query):
    for path, hours in [
        ("runs/instances/monday", {0, 6}),
        ("runs/instances/tuesday", {24, 30}),
        ("runs/instances/latest", {24, 30}),
        ("runs/instances/default", {24, 30}),
        ("runs", {24, 30}),
    ]:
        assert {cell.hour for cell in right(runs.cells(f"{path}/{query}", QUERIES[query]))} == hours


def test_the_instances_class_is_declared_and_met(runs):
    for version in "1.0", "1.1":
        uri = f"http://www.opengis.net/spec/ogcapi-edr-1/{version}/conf/instances"
        assert uri in runs.json("/conformance")["conformsTo"]
    listed = runs.json("runs/instances")
    assert {"self", "alternate"} <= {link["rel"] for link in listed["links"] if link["type"]}
    assert len(listed["instances"]) == 2
    for instance in listed["instances"]:
        assert runs.json(f"runs/instances/{instance['id']}") == instance


def test_latest_names_the_newest(runs):
    assert runs.json("runs/instances/latest")["id"] == "tuesday"
    assert "instances" in runs.json("runs")["data_queries"]


def test_a_parameter_of_another_instance_is_unknown(runs):
    message = runs.refusal(
        "runs/instances/monday/position", QUERIES["position"], parameter_name="cover"
    )
    assert "not one of" in message


def test_the_list_is_filtered_and_paged(runs):
    assert ids(runs, datetime="2020-01-01") == ["monday"]
    assert ids(runs, datetime="2021-01-01/..") == []
    assert ids(runs, bbox="0,0,1,1") == ["tuesday", "monday"]
    page = runs.json("runs/instances", limit=1)
    assert (page["numberMatched"], page["numberReturned"]) == (2, 1)
    (following,) = (link["href"] for link in page["links"] if link["rel"] == "next")
    assert [instance["id"] for instance in runs.client.get(following).json()["instances"]] == [
        "monday"
    ]


@pytest.mark.parametrize("path", ["", "/position", "/locations", "/items/home"])
def test_an_unknown_instance_is_404(runs, path):
    assert "no instance 'friday'" in runs.refusal(f"runs/instances/friday{path}", status=404)


def test_keep_drops_the_oldest_runs_now_and_later(runs, files):
    def publish(name, *words):
        words = [str(files / "world.nc"), "--id", "runs", "--instance", name, *words]
        call_command("ogcapi", "publish", *words, stdout=io.StringIO())

    publish("wednesday", "--keep", "2")
    assert ids(runs) == ["wednesday", "tuesday"]
    publish("thursday")
    assert ids(runs) == ["thursday", "wednesday"]
    assert runs.get("runs/instances/monday").status_code == 404
    assert (files / "monday.nc").exists()


def test_a_collection_without_runs_does_not_send_clients_to_instances(edr):
    assert "instances" not in edr.json("world")["data_queries"]
    assert [instance["id"] for instance in edr.json("world/instances")["instances"]] == ["default"]
    assert right(edr.cells("world/instances/default/position", QUERIES["position"]))
