"""A request or a file that was right until a few characters changed is answered or refused."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catalog.sources.netcdf.classic import open_groups
from dggs.grids import registered
from ogcapi.errors import SourceError
from tests.edr.test_fuzz import EXAMPLES
from tests.files import write_grid
from tests.safety.data import ZONE

PIECES = [*"0123456789-+.,/:()*\"' ;=eERPTZ_\\%\0\n", "..", "٣", "²", "1e999", "nan", "9" * 5000]
DATA, ZONES = f"/collections/a/dggs/H3/zones/{ZONE}/data", "/collections/a/dggs/H3/zones"
CUBE = "/collections/a/cube"
NEEDED = {DATA: {"zone-depth": "1"}, ZONES: {"zone-level": "1"}, CUBE: {"bbox": "0,40,10,50"}}
SOUND = [
    (CUBE, "datetime", ["2020-01-01T00:00:00.0+01:00/..", "R2/2020-01-01T00:00:00Z/PT6H"]),
    (CUBE, "z", ["500,850", "500/850", "R2/500/350"]),
    (CUBE, "bbox", ["0,40,10,50", "0,40,500,10,50,850"]),
    ("/collections", "bbox", ["0,40,10,50", "170,40,0,-170,50,1"]),
    ("/collections", "datetime", ["2020-01-01/2020-01-02T00:00:00Z"]),
    (ZONES, "bbox", ["0,40,10,50"]),
    (ZONES, "subset", ["Lon(0:10),Lat(40:*)", 'time("2020-01-01":*)']),
    (DATA, "subset", ['time("2020-01-01T00:00:00Z")', 'time(*:"2020-01-02")']),
    (DATA, "zone-depth", ["1", "0-2", "0,2"]),
    (ZONES, "filter", ["temp > 1 AND NOT (temp/2 IN (1,2))", '"temp" BETWEEN -1 AND 2^9']),
    (DATA, "filter", ["temp IS NULL OR temp % 2 <> 'a'", '{"op":"<","args":[1,2]}']),
]


@st.composite
def damaged(draw, sound):
    text = draw(st.sampled_from(sound))
    for _ in range(draw(st.integers(1, 2))):
        cut, piece = draw(st.integers(0, len(text))), draw(st.sampled_from(["", *PIECES]))
        text = text[:cut] + piece + text[cut + draw(st.integers(0, 2)) :]
    return text


@pytest.fixture
def grid(publish, configure, tmp_path):
    write_grid(tmp_path / "a.nc", lon=[0, 5, 10], lat=[40, 45, 50], level=[500, 850])
    publish(tmp_path / "a.nc")
    configure(MAX_VALUES=5000)


@pytest.mark.parametrize(("path", "name", "sound"), SOUND, ids=[row[1] for row in SOUND])
def test_a_parameter(api, grid, path, name, sound):
    def status(text):
        return api.get(path, NEEDED.get(path, {}) | {name: text}).status_code

    @settings(max_examples=EXAMPLES)
    @given(damaged(sound))
    def ask(text):
        assert status(text) in (200, 204, 400, 413)

    if name != "filter" or path == ZONES:
        assert {status(text) for text in sound} == {200}
    ask()


@pytest.mark.parametrize("name", registered())
def test_a_zone_id(api, grid, name):
    zones = f"/dggs/{name}/zones"
    sound = api.json(f"/collections/a{zones}?zone-level=2&compact-zones=false")["zones"]

    @settings(max_examples=EXAMPLES // 2)
    @given(damaged(sound))
    def ask(text):
        response = api.get(f"/collections/a{zones}", {"parent-zone": text, "limit": 1})
        assert response.status_code in (200, 400, 404, 413)

    ask()


def test_accept(api):
    @settings(max_examples=EXAMPLES)
    @given(damaged(["text/html;q=0.9,*/*;q=0.1", 'application/json; a="b,c"; charset=utf-8']))
    def ask(text):
        assert api.get("/conformance", accept=text).status_code in (200, 406)

    ask()


@pytest.mark.parametrize("format", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
def test_a_netcdf3_header(tmp_path, format):
    write_grid(path := tmp_path / "a.nc", format=f"NETCDF3_{format}")
    sound = path.read_bytes()
    places = st.integers(4, min(len(sound), 1000) - 1)

    @settings(max_examples=EXAMPLES * 5)
    @given(st.dictionaries(places, st.sampled_from([0, 1, 2, 5, 11, 128, 255]), max_size=3))
    def read(changes):
        path.write_bytes(bytes(changes.get(at, byte) for at, byte in enumerate(sound)))
        with suppress(SourceError):
            for variable in open_groups(str(path))[""].variables.values():
                assert variable.array.end <= len(sound)

    read()
