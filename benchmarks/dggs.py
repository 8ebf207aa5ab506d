"""Zones on a 0.25° global grid, computed on request."""

import statistics
from pathlib import Path

import numpy as np

from benchmarks import data
from benchmarks.harness import Client, mb, ms, peak_memory, say, table
from dggs import grids
from tests.servers import serving

STEP = f"datetime={data.instant(0)}"
REQUESTS = 5_000
CACHE_BYTES = 2_000_000


def zones(name: str, level: int, count: int, latitude: float = 60) -> list[str]:
    """The paths of different zones, each within some degrees of the equator."""
    grid, random = grids.registered()[name], np.random.default_rng(level)
    points = random.uniform([-180, -latitude], [180, latitude], (count * 3, 2))
    found = dict.fromkeys(grid.identifiers(grid.locate(points, level)))
    return [f"/collections/plain/dggs/{name}/zones/{zone}" for zone in found][:count]


def first_and_again(client: Client, paths: list[str]) -> list[str]:
    """The first path warms the server, and does not count."""
    pairs = [(client.get(path)[0], client.get(path)[0]) for path in paths][1:]
    return [ms(statistics.median(times)) for times in zip(*pairs, strict=True)]


def timings(client: Client) -> list[list[str]]:
    def sub_zones(name: str, level: int, depth: int, count: int) -> list[str]:
        paths = [f"{zone}/data?zone-depth={depth}&{STEP}" for zone in zones(name, level, count)]
        return first_and_again(client, paths)

    def world() -> str:
        h3 = grids.registered()["H3"]
        roots = (f"/collections/plain/dggs/H3/zones/{id}" for id in h3.identifiers(h3.roots()))
        return ms(sum(client.get(f"{root}/data?zone-depth=2&{STEP}")[0] for root in roots))

    def listed(query: str) -> list[str]:
        return [ms(client.get(f"/collections/plain/dggs/{query}")[0]) for _ in range(2)]

    warm = f"H3/zones?zone-level=3&limit=10000&filter=t2m>300&{STEP}"
    return [
        ["16,807 H3 sub-zones, finer than the cells", *sub_zones("H3", 1, 5, 16)],
        ["59,049 ISEA9R sub-zones, finer than the cells", *sub_zones("ISEA9R", 1, 5, 16)],
        ["65,536 HEALPix sub-zones, finer than the cells", *sub_zones("HEALPix", 2, 8, 8)],
        ["59,049 ISEA9R sub-zones of a root, each a mean", *sub_zones("ISEA9R", 0, 5, 4)],
        ["The world's 5,882 means at H3 level 2, in 122 requests", world(), world()],
        ["The H3 zones of level 3 that are above 300 K", *listed(warm)],
        [
            "1,000 of the world's H3 zones of level 15",
            *listed("H3/zones?zone-level=15&compact-zones=false"),
        ],
    ]


def memory(client: Client, pid: int) -> list[str]:
    """The peak in each fifth of the requests."""
    kinds = [("H3", 3), ("ISEA3H", 7), ("ISEA9R", 3), ("HEALPix", 5), ("GNOSISGlobalGrid", 6)]
    paths = np.transpose([zones(*kind, REQUESTS // len(kinds), 90) for kind in kinds])
    peaks = []
    for part in np.split(paths.ravel(), 5):
        peak_memory(pid, reset=True)
        for path in part:
            client.get(f"{path}/data?zone-depth=1&{STEP}")
        peaks.append(mb(peak_memory(pid)))
    return peaks


def run(work: Path) -> str:
    with serving(work / "home", data.plain()) as server:
        rows = timings(Client(server.url))
    say("Asking for 5,000 zones")
    with serving(work / "home", OGCAPI_DGGS_CACHE_BYTES=str(CACHE_BYTES)) as server:
        peaks = memory(Client(server.url), server.process.pid)
    return f"""## DGGS

One time step of the uncompressed 0.25° global grid, as DGGS-JSON from one worker. Rows of
sub-zones are medians over different zones. Asked again, means reuse the cells under their zones.

{table(["Request", "First time", "Again"], rows)}

The worker's peak memory while it averages {REQUESTS:,} different zones of five grids, with
`DGGS_CACHE_BYTES` at {mb(CACHE_BYTES)} so that the cache is full early:

{table([f"To request {REQUESTS // 5 * n:,}" for n in range(1, 6)], [peaks])}
"""
