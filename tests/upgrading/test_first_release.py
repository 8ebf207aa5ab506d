"""What the first release stored is still served, after `migrate`.

`first_release.sql` holds its rows for these files. It is never made again: if this test fails, the
change needs a migration, or code that reads the old form too.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.files import write_grid
from tests.filetypes.writers import message, write_grib
from tests.servers import fetch, ogcapi, serving

pytestmark = pytest.mark.slow
TOKEN = "ogcapi_of-the-first-release"
MORE = "station,time,depth,temp (K)\n007,2020-01-01T12:00Z,5,9.5\n"


def write_files(folder):
    (folder / "days").mkdir(parents=True)
    write_grid(folder / "grid.nc", level=[850, 500])
    for day in range(2):
        write_grid(folder / f"days/{day}.nc", time=[24 * day], values=float(day))
    runs = (message(float(hour), dataTime=hour * 100, step=6) for hour in (0, 12))
    write_grib(folder / "runs.grib2", *runs)


def test_it_is_served_whole_and_can_be_added_to(tmp_path):
    write_files(tmp_path / "data")
    ogcapi(tmp_path, "migrate", "ogcapi_catalog", "0001")
    with closing(sqlite3.connect(tmp_path / "catalog.sqlite3")) as database:
        database.executescript(Path(__file__).with_name("first_release.sql").read_text())

    with serving(tmp_path) as server:

        def get(path):
            answer = fetch(f"{server.url}/collections/{path}", authorization=f"Bearer {TOKEN}")
            assert answer.status == 200, answer.body
            return answer.json()

        def values(path, name):
            return get(path)["ranges"][name]["values"]

        def check():
            grid = get("grid")
            assert (grid["title"], grid["keywords"]) == ("Curated", ["one", "two"])
            assert grid["parameter_names"]["temp"]["label"] == "Warmth"
            assert grid["extent"]["vertical"]["values"] == ["850", "500"]
            assert fetch(f"{server.url}/collections/grid").status == 404
            assert values("grid/locations/here?z=500", "temp") == [61, 181, 301, 421]
            assert values("days/position?coords=POINT(30 60)", "temp") == [0, 1]
            runs = [run["id"] for run in get("runs/instances")["instances"]]
            assert runs == ["2020-01-01T12:00:00Z", "2020-01-01T00:00:00Z"]
            cubes = (f"runs/instances/{run}/cube?bbox=-180,-90,180,90" for run in runs)
            assert [min(values(cube, "t")) for cube in cubes] == [12, 0]

        check()
        buoys = get("buoys")
        assert buoys["extent"]["temporal"]["values"] == [f"2020-01-01T0{h}:00:00Z" for h in (0, 6)]
        assert get("buoys/items/007")["properties"]["label"] == "North"
        assert values("buoys/locations/007?z=5", "temp") == [1.5, None]
        state = get("buoys/locations/007?z=10")["parameters"]["state"]
        assert state["categoryEncoding"] == {"0": 0, "1": 1}

        ogcapi(tmp_path, "refresh", "grid", "days", "runs")
        check()
        (tmp_path / "more.csv").write_text(MORE)
        ogcapi(tmp_path, "publish", tmp_path / "more.csv", "--id", "buoys")
        assert values("buoys/locations/007?z=5", "temp") == [1.5, None, 9.5]
