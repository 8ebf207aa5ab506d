"""Whatever is sent, the answer is data, nothing, or a refusal that can be read."""

import json
import os
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catalog.api.selection import parse_spans
from catalog.sampling.axes import Span
from edr.wkt import parse_wkt
from tests.edr.data import NOON, QUERIES, seconds

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 40))
FINITE = st.floats(allow_nan=False, allow_infinity=False)
EDGES = [0, -0.0, 10, 50, 90, -90, 180, -180, 360, 540, 850, 1e-300, 2e7, 3.9e8, 1e308, -1e308]
numbers = st.sampled_from(EDGES) | st.integers(-90, 90) | st.floats(-200, 200) | st.floats()
degrees = st.sampled_from([0, 10, 50, 90, -90]) | st.floats(-90, 90) | st.floats(40, 60)


def joined(items, separator=",", least=1, most=3):
    return st.lists(items, min_size=least, max_size=most).map(lambda s: separator.join(map(str, s)))


@st.composite
def geometries(draw, kind):
    tag = draw(st.sampled_from(["", "", "", "Z", "M", "ZM"]))
    ordinates = [draw(st.sampled_from([degrees, degrees, numbers])), degrees]
    ordinates += [st.floats(500, 1000)] * ("Z" in tag)
    ordinates += [st.integers(seconds(0), seconds(18))] * ("M" in tag)
    vertex = st.tuples(*ordinates).map(lambda values: " ".join(map(str, values)))
    least, most = {"POINT": (1, 1), "LINESTRING": (2, 4), "POLYGON": (3, 4)}[kind]
    parts = draw(st.lists(st.lists(vertex, min_size=least, max_size=most), min_size=1, max_size=2))
    texts = [
        f"(({','.join([*part, part[0]])}))" if kind == "POLYGON" else f"({','.join(part)})"
        for part in parts
    ]
    return f"{kind} {tag}{texts[0]}" if len(texts) == 1 else f"MULTI{kind} {tag}({','.join(texts)})"


times = st.sampled_from([NOON, "2020-01-01", "..", "0000-01-01", "99999-12-31", "2020-02-30"])
sizes = st.sampled_from([0, 1e-9, 1, 500, 20_000, 1e12, 1e300])
counts = st.sampled_from([0, 1, 2, 7, 10_000])
SHARED = {
    "z": joined(joined(numbers | st.just(".."), "/", most=2) | st.just("R3/500/175")),
    "datetime": joined(joined(times, "/", most=2) | st.just(f"R9/{NOON}/P9999Y")),
    "crs": st.sampled_from(["CRS84", "EPSG:3857", "EPSG:3035"]),
    "method": st.just("linear"),
    "f": st.sampled_from(["GeoJSON", "CSV", "NetCDF", "Parquet", "GeoTIFF", "html"]),
}
RESOLUTIONS = {f"resolution-{axis}": counts for axis in "xyz"}
REQUIRED = {
    "position": {"coords": geometries("POINT")},
    "radius": {"coords": geometries("POINT"), "within": sizes},
    "area": {"coords": geometries("POLYGON")},
    "cube": {"bbox": joined(degrees, least=4, most=4) | joined(numbers, least=4, most=6)},
    "trajectory": {"coords": geometries("LINESTRING")},
    "corridor": {"coords": geometries("LINESTRING"), "corridor-width": sizes},
    "locations/north": {},
}
OPTIONAL = {
    "area": {"resolution-x": counts, "resolution-y": counts},
    "cube": RESOLUTIONS,
    "corridor": RESOLUTIONS | {"corridorz": sizes.map("{}/hPa".format)},
}
COLLECTIONS = ["world", "projected", "curved", "stations"]


def check(response):
    """Return the status, so that a test can tell that not everything was refused."""
    assert response.status_code in (200, 204, 400, 413)
    body = response.getvalue()
    if response.status_code >= 400:
        assert b"Traceback" not in body and len(body) > 50
    elif response.status_code == 200 and "json" in response["Content-Type"]:
        json.loads(body, parse_constant=pytest.fail)
        if b'"Coverage"' in body:
            for coverage in (document := json.loads(body)).get("coverages", [document]):
                assert "null" not in json.dumps(coverage["domain"]["axes"])
    return response.status_code


@pytest.mark.slow
@pytest.mark.parametrize("query", REQUIRED)
def test_odd_but_well_formed_requests(serve, configure, query):
    edr = serve(*COLLECTIONS)
    configure(MAX_VALUES=20_000)
    optional = SHARED | OPTIONAL.get(query, {})
    statuses = Counter()

    @settings(max_examples=EXAMPLES)
    @given(st.sampled_from(COLLECTIONS), st.fixed_dictionaries(REQUIRED[query]), st.data())
    def ask(collection, required, data):
        names = data.draw(st.lists(st.sampled_from(sorted(optional)), max_size=3, unique=True))
        rest = {name: data.draw(optional[name], name) for name in names}
        statuses[check(edr.get(f"{collection}/{query}", QUERIES[query], required, rest))] += 1

    ask()
    assert check(edr.get(f"world/{query}", QUERIES[query])) == 200
    assert statuses[200] + statuses[204] >= statuses.total() / 10, statuses


def test_any_text_in_any_parameter(edr):
    paths = edr.json("/api")["paths"]
    names = [
        (query, parameter["name"])
        for query in [*QUERIES, "items"]
        if (path := paths.get(f"/collections/{{collectionId}}/{query}"))
        for parameter in path["get"]["parameters"]
        if parameter["in"] == "query"
    ]
    texts = st.text() | st.text("0123456789-+.,/:()eERPTZM ")
    statuses = Counter()

    @settings(max_examples=EXAMPLES * 5)
    @given(st.sampled_from(names), texts)
    def ask(where, text):
        query, name = where
        statuses[check(edr.get(f"world/{query}", QUERIES.get(query, {}), {name: text}))] += 1

    ask()
    assert statuses[200] and statuses[400], statuses


@settings(max_examples=EXAMPLES * 5)
@given(st.sampled_from(["POINT", "LINESTRING", "POLYGON"]), st.data())
def test_damaged_wkt_is_parsed_or_refused(kind, data):
    text = data.draw(geometries(kind))
    cut = data.draw(st.integers(0, len(text)))
    text = text[:cut] + data.draw(st.text("(), -.eZM1", max_size=2)) + text[cut + 1 :]
    try:
        coords = parse_wkt(text, [kind])
    except ValueError as error:
        assert str(error).endswith(".")
    else:
        assert len(coords.x) == len(coords.y) == text.count(",") + 1


@given(st.lists(st.tuples(FINITE, FINITE), min_size=2, max_size=5))
def test_wkt_keeps_every_digit(points):
    coords = parse_wkt(f"linestring({','.join(f'{x} {y}' for x, y in points)})", ["LINESTRING"])
    assert list(zip(coords.x, coords.y, strict=True)) == points


@given(st.lists(st.tuples(FINITE, FINITE), min_size=1, max_size=5))
def test_ranges_keep_every_digit_in_either_order(pairs):
    spans = parse_spans(",".join(f"{a}/{b}" for a, b in pairs))
    assert spans == tuple(Span(min(pair), max(pair)) for pair in pairs)
