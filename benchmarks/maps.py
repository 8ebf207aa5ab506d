"""Map tiles beside xpublish-tiles and titiler.xarray, and of a very large raster."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from PIL import Image

from benchmarks import data, peers
from benchmarks.harness import ALONE, Client, mb, ms, peak_memory, say, table
from tests.maps.pictures import tile_at
from tests.servers import ogcapi, serving

OURS, XPUBLISH, TITILER = "django-ogcapi", "xpublish-tiles", "titiler.xarray"
ROUNDS, WARMING = 20, 2
WORLD, EUROPE = (-179, -70, 179, 70), (0, 44, 20, 56)


class Case(NamedTuple):
    label: str
    path: Path
    zoom: int
    box: tuple[float, float, float, float]
    peers: tuple[str, ...]
    target: int


def address(server: str, path: Path, tile: tuple[int, int, int], step: int) -> str:
    zoom, row, column = tile
    name, time = path.stem, data.instant(step)
    if server == OURS:
        query = f"parameter-name=t2m&datetime={time}&range=240,310&palette=viridis"
        return f"/collections/{name}/map/tiles/WebMercatorQuad/{zoom}/{row}/{column}?{query}"
    if server == XPUBLISH:
        query = f"variables=t2m&time={time[:-1]}&colorscalerange=240,310&style=raster/viridis"
        query += "&width=256&height=256&f=image/png"
        return f"/datasets/{name}/tiles/WebMercatorQuad/{zoom}/{row}/{column}?{query}"
    query = f"url={path}&variable=t2m&sel=time={time[:-1]}&rescale=240,310&colormap_name=viridis"
    return f"/tiles/WebMercatorQuad/{zoom}/{column}/{row}.png?{query}"


def requests(case: Case) -> Iterator[tuple[tuple[int, int, int], int]]:
    """Each has a time of its own, so no tile is asked for twice."""
    random = np.random.default_rng(case.zoom)
    for step in range(WARMING + ROUNDS):
        yield tile_at(*random.uniform(case.box[:2], case.box[2:]), case.zoom), step


def check(server: str, body: bytes) -> None:
    pixels = np.asarray(Image.open(BytesIO(body)).convert("RGBA"))
    if pixels.shape[:2] != (256, 256) or len(np.unique(pixels[..., 1])) < 2:
        raise AssertionError(f"{server} drew no map.")


def forget(client: Client, path: Path) -> None:
    """Push out the cells that are remembered for the last tiles, as a low zoom has only a few."""
    zoom, row, column = tile_at(10, 50, 12)
    for number in range(16):
        client.get(address(OURS, path, (zoom, row, column + number), 0))


def measure(case: Case, urls: dict[str, str]) -> list[str]:
    say(f"  {case.label}, zoom {case.zoom}")
    clients = {server: Client(urls[server]) for server in (OURS, *case.peers)}
    times = defaultdict(list)
    for tile, step in requests(case):
        forget(clients[OURS], case.path)
        for server, client in clients.items():
            seconds, body = client.get(address(server, case.path, tile, step))
            check(server, body)
            times[server].append(seconds)
    medians = {server: median(seconds[WARMING:]) for server, seconds in times.items()}
    ratio = min(medians[server] for server in case.peers) / medians[OURS]
    return [
        f"{case.label}, zoom {case.zoom}",
        *(ms(medians[server]) if server in medians else "" for server in (XPUBLISH, TITILER, OURS)),
        f"**{ratio:.1f}×**",
        f"{case.target}×" + ("" if ratio >= case.target else ", missed"),
    ]


def large_raster(work: Path) -> str:
    shutil.rmtree(home := work / "raster", ignore_errors=True)
    with serving(home, *ALONE, data.cog(), OGCAPI_CHUNK_CACHE_BYTES="0") as server:
        client, tile = Client(server.url), "/collections/cog/map/tiles/WebMercatorQuad/0/0/0"
        before = peak_memory(server.process.pid, reset=True)
        first, body = client.get(tile)
        check(OURS, body)
        later = median(client.get(f"{tile}?range=0,{200 + n}")[0] for n in range(ROUNDS))
        extra = peak_memory(server.process.pid) - before
    return (
        f"Zoom 0 of a 40,000 × 20,000 COG takes {ms(later)} with no cache of chunks, and the "
        f"worker's peak memory rises by {mb(extra)}. The targets are 50 ms and 100 MB. The very "
        f"first request, which loads GDAL and finds the range, takes {ms(first)}."
    )


def run(work: Path) -> str:
    plain, projected, curvilinear = files = [data.plain(), data.projected(), data.curvilinear()]
    both = XPUBLISH, TITILER
    cases = [Case("The 0.25° grid", plain, zoom, WORLD, both, 3) for zoom in (1, 4, 8)]
    for label, path in ("Lambert conformal", projected), ("Curvilinear", curvilinear):
        cases += [Case(label, path, zoom, EUROPE, (XPUBLISH,), 2) for zoom in (4, 7)]
    shutil.rmtree(home := work / "home", ignore_errors=True)
    ogcapi(home, "publish", *files)
    with ExitStack() as stack:
        urls = {
            OURS: stack.enter_context(serving(home, *ALONE)).url,
            XPUBLISH: stack.enter_context(peers.xpublish_tiles(work, files)),
            TITILER: stack.enter_context(peers.titiler(work)),
        }
        rows = [measure(case, urls) for case in cases]
    versions = [f"{name} {peers.version(name)}" for name in both]
    return f"""## Map tiles

PNG tiles in Web Mercator from uncompressed NetCDF, with a given palette and range. The Lambert and
curvilinear grids have a million cells, which xpublish-tiles holds in memory. Each server has one
worker. Times are medians of {ROUNDS} tiles that never repeat, after {WARMING} that warm the server.
Each time, django-ogcapi must find the cells under the tile afresh. It remembers those of its last
16 tiles, so the same tile at another time is quicker.

{table(["Tile", *versions, OURS, "Times the faster peer", "Target"], rows)}

{large_raster(work)}
"""
