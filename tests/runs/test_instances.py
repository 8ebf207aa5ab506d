import io

import pytest
from django.core.management import call_command

from catalog.models import Instance
from catalog.publishing import refresh, unpublish
from ogcapi.errors import SourceError
from tests.files import write_grid
from tests.runs.forecasts import POINT, hour, ids, series, write_run


@pytest.fixture
def arrive(tmp_path):
    def arrive(start, steps=4):
        return write_run(tmp_path / "model" / f"{start:02}.nc", start, range(0, 6 * steps, 6))

    return arrive


def status(api, path):
    return api.get(f"/collections/{path}/position", {"coords": POINT}).status_code


@pytest.mark.portable
def test_an_incomplete_run_waits_and_pushes_nothing_out(api, publish, arrive):
    folder = arrive(0).parent
    publish(folder, steps=4, keep=1)
    arrive(6, 2)
    assert any("2 of 4 steps" in remark for remark in refresh("model").remarks)
    listed = api.json("/collections/model/instances")["instances"]
    assert [(row["id"], row["complete"]) for row in listed] == [(hour(6), False), (hour(0), True)]
    for path in "model", "model/instances/latest", "model/instances/best":
        assert series(api, path) == {0: 0, 6: 6, 12: 12, 18: 18}
    assert series(api, f"model/instances/{hour(6)}") == {6: 6000, 12: 6006}
    arrive(6)
    refresh("model")
    assert ids(api) == [hour(6)]
    assert series(api, "model")[24] == 6018


def test_a_run_that_never_completes_goes_with_its_elders(api, publish, arrive):
    arrive(0), arrive(6, 2)
    publish(arrive(12).parent, steps=4, keep=2)
    assert ids(api) == [hour(12), hour(6), hour(0)]
    assert series(api, "model/instances/best")[6] == 6
    arrive(18)
    refresh("model")
    assert ids(api) == [hour(18), hour(12)]


def test_a_collection_whose_only_run_is_incomplete(api, publish, arrive):
    folder = arrive(0, 1).parent
    call_command("ogcapi", "publish", str(folder), "--steps", "4", stdout=io.StringIO())
    assert ids(api) == [hour(0)]
    assert series(api, f"model/instances/{hour(0)}") == {0: 0}
    assert "temporal" not in api.json("/collections/model")["extent"]
    for path in "model", "model/instances/latest", "model/instances/best":
        refusal = api.json(f"/collections/{path}/position", {"coords": POINT}, status=404)
        assert "1 of 4 steps" in refusal["description"]
    for page in "/collections/model", "/collections/model/instances", "/dggs/H3/zones":
        assert api.get(page, {"f": "html"}).status_code == 200
    publish(folder, steps=0)
    assert series(api, "model") == {0: 0}


@pytest.mark.parametrize("name", ["", "gfs"])
def test_an_id_stays_while_other_runs_come_and_go(api, publish, arrive, name):
    first = arrive(0)
    publish(first.parent, instance=name)
    one, two = name or hour(0), f"{name}-{hour(6)}".lstrip("-")
    assert ids(api) == [one]
    key = Instance.objects.get().pk
    arrive(6)
    refresh("model")
    assert ids(api) == [two, one]
    assert Instance.objects.get(identifier=one).pk == key
    assert series(api, f"model/instances/{f'{name}-{hour(0)}'.lstrip('-')}")[0] == 0
    first.unlink()
    refresh("model")
    assert ids(api) == [two]
    for old in two, name or "default":
        assert series(api, f"model/instances/{old}")[6] == 6000


def test_a_second_run_is_added_and_other_data_replaces(api, publish, tmp_path):
    write_grid(tmp_path / "plain.nc")
    for path in tmp_path / "plain.nc", write_run(tmp_path / "a.nc", 0), tmp_path / "plain.nc":
        publish(path, identifier="model")
        assert len(ids(api)) == 1
    publish(tmp_path / "a.nc", identifier="model")
    # Version 1 gave a lone run no id.
    Instance.objects.update(identifier="")
    publish(write_run(tmp_path / "b.nc", 6), identifier="model")
    refresh("model", force=True)
    assert ids(api) == [hour(6), hour(0)]


def test_a_file_that_is_overwritten_never_answers_for_its_old_run(api, publish, tmp_path):
    publish(write_run(tmp_path / "model.nc", 0))
    write_run(tmp_path / "model.nc", 6)
    assert status(api, f"model/instances/{hour(0)}") == 404
    query = {"coords": POINT, "datetime": hour(24)}
    assert api.get("/collections/model/position", query)["OGCAPI-Instances"] == hour(6)
    refresh("model")
    assert ids(api) == [hour(6)]


def test_an_unpublished_run_stays_out_until_it_is_restored(api, publish, arrive):
    first, _ = arrive(0), arrive(6)
    publish(first.parent)
    unpublish("model", instance=hour(6))
    arrive(12)
    assert any(hour(6) in remark for remark in refresh("model").remarks)
    publish(first.parent, force=True)
    assert ids(api) == [hour(12), hour(0)]
    assert series(api, "model/instances/best")[6] == 6
    with pytest.raises(SourceError, match="no run 'friday' to restore"):
        publish(first.parent, restore=["friday"])
    words = [str(first.parent), "--restore", hour(6)]
    call_command("ogcapi", "publish", *words, stdout=io.StringIO())
    refresh("model", force=True)
    assert ids(api) == [hour(12), hour(6), hour(0)]


def test_publishing_a_run_by_itself_brings_it_back(api, publish, arrive):
    for start in 0, 6:
        path = arrive(start)
        publish(path, identifier="model")
    unpublish("model", instance="latest")
    publish(path, identifier="model")
    assert ids(api) == [hour(6), hour(0)]
