"""`aggregate` on the 0.25° grid and on ten million observations, beside xvec and NumPy."""

import json
import shutil
import subprocess
import time
from pathlib import Path
from statistics import median

import h5py
import numpy as np

from benchmarks import data, peers, stations
from benchmarks.harness import ALONE, Client, mb, median_time, ms, say, table
from benchmarks.memory import download, weigh
from tests.servers import fetch, ogcapi, serving

POLYGONS, VERTICES, ROUNDS = 50, 200, 5
WORLD = "cube?bbox=-180,-90,180,90&aggregate=area:mean"
NEAR = "cube?bbox=0,0,1,1&aggregate=area:mean"
XVEC = """
import json, sys, time, geopandas, xarray, xvec
field = xarray.open_dataset(sys.argv[1])["t2m"]
for basins in json.load(open(sys.argv[2])):
    start = time.perf_counter()
    shapes = geopandas.GeoDataFrame.from_features(basins, crs=4326).geometry
    west, south, east, north = shapes.total_bounds
    near = field.sel(lon=slice(west - 1, east + 1), lat=slice(south - 1, north + 1))
    means = near.xvec.zonal_stats(shapes, "lon", "lat", stats="mean", method="exactextract")
    daily = means.resample(time="1D").mean().transpose("geometry", "time").values
    print(json.dumps([time.perf_counter() - start, daily.tolist()]))
"""


def basins(seed: int) -> dict:
    """Ragged polygons of up to four degrees across, spread over Europe."""
    random, features = np.random.default_rng(seed), []
    angles = np.linspace(0, 2 * np.pi, VERTICES, endpoint=False)
    for number in range(POLYGONS):
        radii = random.uniform(0.5, 2) * random.uniform(0.8, 1, VERTICES)
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]
        ring = (ring + random.uniform([-10, 36], [40, 68])).round(5).tolist()
        geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        features.append({"type": "Feature", "id": number, "properties": {}, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def catchments(work: Path, home: Path) -> list[str]:
    """Each round has new polygons, and the first only warms the process."""
    rounds = [basins(seed) for seed in range(ROUNDS + 1)]
    (work / "basins.json").write_text(json.dumps(rounds))
    command = [peers.python("xvec"), "-c", XVEC, data.plain(), work / "basins.json"]
    theirs = [json.loads(line) for line in subprocess.check_output(command).splitlines()]
    ours = []
    with serving(home, *ALONE) as server:
        url = f"{server.url}/collections/plain/area"
        for shapes, (_, wanted) in zip(rounds, theirs, strict=True):
            body = json.dumps({"coords": shapes, "aggregate": "area:mean,time:mean:P1D"}).encode()
            start = time.perf_counter()
            answer = fetch(url, body, content_type="application/json")
            ours.append(time.perf_counter() - start)
            found = [coverage["ranges"]["t2m"]["values"] for coverage in answer.json()["coverages"]]
            # The peer weighs by the area on a flat map.
            np.testing.assert_allclose(found, wanted, atol=0.05)
    own, peer = median(ours[1:]), median(seconds for seconds, _ in theirs[1:])
    return [
        f"Daily means over {POLYGONS} new polygons of {VERTICES} vertices",
        ms(own),
        f"xvec {peers.version('xvec')} with exactextract: {ms(peer)}",
        f"{peer / own:.1f}× faster",
        "8× faster",
    ]


def read_and_sum(path: Path) -> float:
    start = time.perf_counter()
    with h5py.File(path) as file:
        field = file["t2m"]
        values = np.fromfile(path, field.dtype, field.size, offset=field.id.get_offset())
    values.reshape(data.STEPS, -1).sum(axis=1, dtype=np.float64)
    return time.perf_counter() - start


def as_job(url: str) -> float:
    start = time.perf_counter()
    job = fetch(url, prefer="respond-async").headers["Location"]
    while (status := fetch(job).status) == 202:
        time.sleep(0.05)
    if status != 200:
        raise RuntimeError(f"The job answered {status}.")
    return time.perf_counter() - start


def global_means(home: Path) -> list[list[str]]:
    peer = median(read_and_sum(data.plain()) for _ in range(ROUNDS))
    with serving(home, *ALONE) as server:
        own = median_time(Client(server.url), [f"/collections/plain/{WORLD}"] * (ROUNDS + 1))
    _, _, memory = weigh(home, f"/collections/plain/{NEAR}", f"/collections/plain/{WORLD}")
    with serving(home) as server:
        as_job(f"{server.url}/collections/large/{NEAR}&f=CSV")
        job = as_job(f"{server.url}/collections/large/{WORLD}&f=CSV")
    paths = f"/collections/large/{NEAR}", f"/collections/large/{WORLD}"
    longer, _, more = weigh(home, *paths, OGCAPI_MAX_VALUES_READ=str(2 * 10**9))
    return [
        [
            "A global area mean of 100 million values",
            f"{ms(own)}, {mb(memory)}",
            f"NumPy, reading and summing: {ms(peer)}",
            f"{own / peer:.1f}× the time",
            "within 2×, under 300 MB",
        ],
        [
            "The same on ten times the steps",
            f"{ms(longer)}, {mb(more)}",
            "the row above",
            f"{longer / own:.1f}× the time",
            "10×, the same memory",
        ],
        ["The same as a job, on Dask's threads", ms(job), "", "", ""],
    ]


def monthly_means(work: Path, home: Path) -> list[str]:
    if not (path := work / "network.csv").exists():
        say(f"Writing {path.name}")
        stations.write_table(path, stations.SIZES["large"])
    ogcapi(home, "publish", path)
    every = "/collections/network/locations/*?datetime=2021-01-01/2021-12-29"
    warming = "/collections/network/locations/S000?aggregate=time:mean:P1M"
    own, _, memory = weigh(home, warming, f"{every}&aggregate=time:mean:P1M")
    with serving(home, *ALONE) as server:
        download(server.url + warming)
        start = time.perf_counter()
        download(server.url + every)
        whole = time.perf_counter() - start
    return [
        "Monthly means of 229 stations, from 10 million observations in SQLite",
        f"{ms(own)}, {mb(memory)}",
        f"fetching them: {ms(whole)}",
        f"{whole / own:.1f}× faster",
        "3× faster, in bounded memory",
    ]


def run(work: Path) -> str:
    shutil.rmtree(home := work / "home", ignore_errors=True)
    for path in data.plain(), data.large():
        ogcapi(home, "publish", path)
    rows = [catchments(work, home), *global_means(home), monthly_means(work, home)]
    shutil.rmtree(home)
    return f"""## Statistics

Requests with `aggregate` over HTTP, as CoverageJSON, on the plain 0.25° file of 96 steps. The peers
run in a warm process of their own, with no HTTP. Sizes are [extra memory](#memory).

{table(["Request", "This server", "Compared with", "Ratio", "Target"], rows)}
"""
