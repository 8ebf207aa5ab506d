"""What a request may cost beside its values: time, searches among cells, and long lists."""

import threading

import numpy as np
import pytest

from catalog.sampling.layouts import Scattered
from catalog.sources import opening
from ogcapi import work
from ogcapi.errors import Busy, OutOfTime
from tests.files import write_netcdf
from tests.safety.data import write_maps, write_table

MIB = 2**20


def a_request(gone=False):
    return work.Work(60, 100 * MIB, lambda: gone)


def test_memory_is_shared_out_and_small_requests_never_wait(monkeypatch):
    monkeypatch.setattr(work, "LONGEST_WAIT", 0)
    first, second, third = a_request(), a_request(), a_request()
    for request in first, second:
        with request.doing():
            request.reserve(500 * MIB)
    with third.doing():
        third.reserve(MIB)
        with pytest.raises(Busy):
            third.reserve(20 * MIB)
        first.release(keep=30 * MIB)
        third.reserve(20 * MIB)
    for request in first, second, third:
        request.release()


def test_heavy_requests_take_turns_and_one_that_waits_may_leave():
    first, second, third, went = a_request(), a_request(), a_request(), threading.Event()

    def wait_for_a_turn():
        with third.doing():
            third.reserve(20 * MIB)
            went.set()

    with first.doing():
        first.reserve(20 * MIB)
        with second.doing():
            second.reserve(20 * MIB)
            with pytest.raises(OutOfTime):
                a_request(gone=True).reserve(20 * MIB)
            (thread := threading.Thread(target=wait_for_a_turn)).start()
            assert not went.wait(0.2)
        assert went.wait(10)
    thread.join()
    for request in first, second, third:
        request.release()


@pytest.mark.parametrize(
    "path",
    [
        "maps/cube?bbox=0,0,9,9",
        "maps/cube?bbox=0,0,9,9&aggregate=area:mean",
        "maps/map?range=0,1",
        "maps/dggs/H3/zones?zone-level=2&filter=temp>0.5",
        "maps/dggs/ISEA9R/zones/A4-0/data",
        "maps/dggs/H3/tiles/WebMercatorQuad/0/0/0",
        "table/cube?bbox=0,40,9,49",
        "table/tiles/WebMercatorQuad/0/0/0",
    ],
)
def test_every_kind_of_query_stops_at_the_deadline(
    api, publish, tmp_path, configure, monkeypatch, path
):
    write_maps(tmp_path / "maps.nc")
    publish(tmp_path / "maps.nc")
    publish(write_table(tmp_path / "table.csv"))
    monkeypatch.setattr(work, "PULSE", 0)
    configure(MAX_SECONDS=0)
    response = api.get(f"/collections/{path}")
    assert (response.status_code, response.json()["code"]) == (503, "OutOfTime")


@pytest.fixture
def mesh(publish, tmp_path, monkeypatch):
    monkeypatch.setattr("catalog.sampling.layouts.scattered._shared", {})
    random = np.random.default_rng(0)
    lon, lat = random.uniform(0, 40, 30_000), random.uniform(0, 40, 30_000)
    variables = {
        "lon": (["cell"], lon, {"units": "degrees_east"}),
        "lat": (["cell"], lat, {"units": "degrees_north"}),
        "temp": (["cell"], np.arange(len(lon), dtype="f4"), {"coordinates": "lon lat"}),
    }
    publish(write_netcdf(tmp_path / "mesh.nc", variables))
    return lon, lat


@pytest.mark.parametrize(
    "query",
    [
        "cube?bbox=0,0,40,40&resolution-x=3160&resolution-y=3160&f=NetCDF",
        "map?width=3000&height=3000&range=0,1",
        "corridor?coords=LINESTRING(1 1,9 9)&corridor-width=9&width-units=km"
        "&resolution-x=999&resolution-y=999",
    ],
)
def test_interpolating_among_irregular_cells_is_costed(api, mesh, query):
    response = api.get(f"/collections/mesh/{query}&method=linear")
    assert response.status_code == 413
    assert "method=nearest" in response.json()["detail"]


def test_a_meshs_index_is_built_once_unless_it_is_damaged(api, mesh, home, monkeypatch):
    built, build = [], Scattered._build_index
    monkeypatch.setattr(Scattered, "_build_index", lambda self: built.append(1) or build(self))

    def in_a_new_worker():
        opening.clear()
        monkeypatch.setattr("catalog.sampling.layouts.scattered._shared", {})
        point = {"coords": f"POINT({mesh[0][77]} {mesh[1][77]})"}
        return api.json("/collections/mesh/position", point)["ranges"]["temp"]["values"]

    (tree,) = home.glob("trees/*")
    assert (in_a_new_worker(), built) == ([77], [])
    tree.write_bytes(tree.read_bytes()[:-9] + bytes(9))
    assert (in_a_new_worker(), in_a_new_worker(), built) == ([77], [77], [1])


@pytest.mark.parametrize("path", ["", "/table/items", "/table/locations", "/table/instances"])
def test_a_list_takes_as_many_times_as_the_limit_allows(api, publish, tmp_path, path):
    publish(write_table(tmp_path / "table.csv"))
    # The data is at 00:00 and 01:00, and only the very last of these times falls between them.
    last = np.datetime64("2020-01-01T00:30:00")
    for count, found in (10_000, True), (9_999, False):
        times = f"R{count}/{last - np.timedelta64(2 * 9_999, 'h')}Z/PT2H"
        listed = api.json(f"/collections{path}", {"datetime": times})
        assert bool(listed["numberMatched"]) == found
    ahead = ",".join(f"latest+PT{hours}H" for hours in range(1, 1_100))
    assert not api.json(f"/collections{path}", {"datetime": ahead})["numberMatched"]
    behind = ahead.replace("+", "-")
    assert api.json(f"/collections{path}", {"datetime": behind})["numberMatched"]


def test_metrics_are_off_by_default(api):
    assert api.get("/metrics", authorization="Bearer ").status_code == 404
