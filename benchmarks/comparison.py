"""The same requests to django-ogcapi, pygeoapi and xpublish-edr, in turn."""

import shutil
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import NamedTuple

import netCDF4
import numpy as np
import orjson
import shapely

from benchmarks import data, peers
from benchmarks.data import LAT, LON, STEPS, instant
from benchmarks.harness import ALONE, Client, mb, ms, say, table
from benchmarks.peers import Server
from tests.servers import ogcapi, serving

OURS, COLD, PYGEOAPI, XPUBLISH = "django-ogcapi", "with no chunk cache", "pygeoapi", "xpublish-edr"
BARE = "a bare view"


class Request(NamedTuple):
    query: str
    steps: range
    rows: range
    columns: range
    inside: np.ndarray | bool = True

    def path(self, name: str, server: Server, collection: str) -> str:
        when = f"{instant(self.steps[0])}/{instant(self.steps[-1])}"
        # pygeoapi finds one step only when it is written as an interval.
        when = instant(self.steps[0]) if len(self.steps) == 1 and name != PYGEOAPI else when
        # xpublish-edr fails on a time with a zone.
        when = when.replace("Z", "") if name == XPUBLISH else when
        rest = f"datetime={when}&parameter-name=t2m&f={server.format}"
        return f"{server.prefix.format(collection)}/{self.query}&{rest}"

    def expected(self, field: netCDF4.Variable) -> np.ndarray:
        block = field[tuple(slice(r.start, r.stop) for r in (self.steps, self.rows, self.columns))]
        return block[np.broadcast_to(self.inside, block.shape)]


def _place(random: np.random.Generator, *counts: int) -> list[range]:
    firsts = random.integers(np.subtract([STEPS, len(LAT), len(LON)], counts) + 1)
    return [range(first, first + count) for first, count in zip(firsts, counts, strict=True)]


def point(random: np.random.Generator, steps: int = 1) -> Request:
    place = _, rows, columns = _place(random, steps, 1, 1)
    return Request(f"position?coords=POINT({LON[columns[0]]} {LAT[rows[0]]})", *place)


def series(random: np.random.Generator) -> Request:
    return point(random, STEPS)


def polygon(random: np.random.Generator) -> Request:
    """With a corner cut off, and no centre on an edge, where servers may differ."""
    place = _, rows, columns = _place(random, 1, 122, 202)
    corners = np.array([(0, 0), (50, 0), (50, 25), (45, 30), (0, 30)]) + 0.1
    shape = shapely.Polygon((corners + np.array([LON[columns[0]], LAT[rows[0]]])).round(2))
    inside = shapely.contains_xy(shape, *np.meshgrid(LON[columns], LAT[rows]))
    return Request(f"area?coords={shape.wkt}", *place, inside)


def cube(random: np.random.Generator) -> Request:
    place = _, rows, columns = _place(random, 24, 121, 201)
    box = LON[columns[0]], LAT[rows[0]], LON[columns[-1]], LAT[rows[-1]]
    return Request(f"cube?bbox={','.join(map(str, box))}", *place)


class Case(NamedTuple):
    label: str
    make: Callable[[np.random.Generator], Request]
    rounds: int
    targets: dict[str, int]
    """By collection. The peers are asked for the first."""
    floor: float = 0
    """The most times that it should take what the bare view takes for a point."""


CASES = [
    Case("one point, one step", point, 60, {"plain": 6}, 1.3),
    Case("one point, 96 steps", series, 60, {"plain": 6}, 1.4),
    Case("a 50°×30° polygon, one step", polygon, 30, {"plain": 15}, 1.8),
    Case("a 50°×30° cube, 24 steps", cube, 7, {"plain": 20}),
    Case("one point, 96 steps", series, 7, {"maps": 3, "optimized": 150}),
    Case("the cube", cube, 7, {"maps": 8, "optimized": 25}),
]
WARMING = 2


def check(name: str, body: bytes, expected: np.ndarray) -> None:
    """The peers lay their ranges out in other ways, so their values are compared in any order."""
    found = np.array(orjson.loads(body)["ranges"]["t2m"]["values"], "f4")
    found = found[~np.isnan(found)]
    if name in (PYGEOAPI, XPUBLISH):
        found, expected = np.sort(found), np.sort(expected)
    if not np.array_equal(found, expected):
        raise AssertionError(f"{name} gave {found}, and the file holds {expected}.")


def measure(case: Case, servers: dict[str, Server], field: netCDF4.Variable) -> dict[str, list]:
    """A row of the table for each of the case's collections."""
    say(f"  {', '.join(case.targets)}: {case.label}")
    first = next(iter(case.targets))
    turns = [(name, collection) for name in (OURS, COLD) for collection in case.targets]
    turns += [(XPUBLISH, first)] + [(PYGEOAPI, first)] * (case.make is not polygon)
    turns += [(BARE, first)] * bool(case.floor)
    clients = {name: Client(server.url, keep_alive=False) for name, server in servers.items()}
    random, times = np.random.default_rng(CASES.index(case)), defaultdict(list)
    for _ in range(WARMING + case.rounds):
        requests = [(asked, asked.expected(field)) for asked in (case.make(random), point(random))]
        for turn in random.permutation(len(turns)):
            name, collection = turns[turn]
            request, expected = requests[name == BARE]
            seconds, body = clients[name].get(request.path(name, servers[name], collection))
            check(name, body, expected)
            times[name, collection].append(seconds)
    medians = {turn: median(seconds[WARMING:]) for turn, seconds in times.items()}
    theirs = [medians.get((name, first)) for name in (PYGEOAPI, XPUBLISH)]
    best, rows = min(filter(None, theirs)), {}
    for collection, target in case.targets.items():
        ours, cold = medians[OURS, collection], medians[COLD, collection]
        rows[collection] = [
            case.label,
            *(ms(seconds) if seconds else "not offered" for seconds in theirs),
            ms(ours),
            f"**{best / ours:.1f}×**",
            f"{target}×" + ("" if best / ours >= target else ", missed"),
            f"{ms(cold)}, {best / cold:.1f}×",
        ]
    if case.floor:
        ours, bare = medians[OURS, first], medians[BARE, first]
        target = f"{case.floor}×" + ("" if ours / bare <= case.floor else ", missed")
        rows[BARE] = [case.label, ms(ours), ms(bare), f"**{ours / bare:.2f}×**", target]
    return rows


def run(work: Path) -> str:
    files, home = [data.plain(), data.maps()], work / "home"
    versions = [f"{name} {peers.version(name)}" for name in (PYGEOAPI, XPUBLISH)]
    shutil.rmtree(home, ignore_errors=True)
    ogcapi(home, "publish", *files, data.optimized())
    start = time.perf_counter()
    ogcapi(home, "optimize", "optimized")
    copying = time.perf_counter() - start
    size = sum(path.stat().st_size for path in home.glob("copies/*/*/*"))
    with ExitStack() as stack:
        servers = {
            PYGEOAPI: stack.enter_context(peers.pygeoapi(work, files, 1)),
            XPUBLISH: stack.enter_context(peers.xpublish(work, files, 1)),
        }
        for name, variables in (OURS, {}), (COLD, {"OGCAPI_CHUNK_CACHE_BYTES": "0"}):
            url = stack.enter_context(serving(home, *ALONE, **variables)).url
            servers[name] = Server(url, "/collections/{}", "CoverageJSON")
        floor = serving(home, *ALONE, DJANGO_SETTINGS_MODULE="benchmarks.floor.settings")
        servers[BARE] = Server(stack.enter_context(floor).url, "/bare/{}", "CoverageJSON")
        root = stack.enter_context(netCDF4.Dataset(files[0]))
        root.set_auto_mask(False)
        found = [measure(case, servers, root["t2m"]) for case in CASES]
    labels = {"plain": "plain", "maps": "maps", "optimized": "maps after `optimize`"}
    rows = [[labels[c], *case[c]] for c in labels for case in found if c in case]
    header = ["File", "Request", *versions, OURS, "Times the faster peer", "Target", "Cold"]
    floors = [case[BARE] for case in found if BARE in case]
    rounds = [case.rounds for case in CASES]
    return f"""## Beside pygeoapi and xpublish-edr

The data is one float32 parameter with noise, on a global 0.25° grid, for 96 hourly steps. *Plain*
is contiguous NetCDF-4 ({mb(files[0].stat().st_size)}). *Maps* has zlib, shuffle and one chunk for \
each step ({mb(files[1].stat().st_size)}).
Each server has one worker and its default settings, and answers in uncompressed CoverageJSON.
The servers take turns in random order on requests that never repeat, and every answer is checked
against the file. Each request makes a new connection. Times are medians of
{min(rounds)} to {max(rounds)} requests, \
after {WARMING} that warm the server; the files are
in the system's page cache. *Cold* is django-ogcapi with its cache of decoded chunks turned off.

{table(header, rows)}

`optimize` took {copying:.0f} s, and its copy is {mb(size)}.

The floor is a bare DRF view on the same server, which looks up the collection, reads one value from
a memory map and checks nothing. It takes its turn in the same rounds.

{table(["Request", OURS, "The bare view's point", "Ratio", "Target"], floors)}
"""
