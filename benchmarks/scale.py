"""Ten times the usual sizes, start-up, and what compression costs."""

import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import data
from benchmarks.comparison import cube
from benchmarks.data import STEPS, instant
from benchmarks.harness import ALONE, Client, mb, median_time, ms, table
from tests.files import write_grid
from tests.servers import MANAGE, environment, ogcapi, serving

COLLECTIONS, ROUNDS = 10_000, 31
HEAVY = ("xarray", "eccodes", "dggal", "rasterio", "pyarrow", "pandas", "scipy", "h5py", "zarr")
MULTIPLY = "from benchmarks.scale import multiply; multiply()"


def multiply() -> None:
    """In Django's shell: repeat the rows of the collection `long`, as publishing left them."""
    from django.db import transaction

    from catalog.models import Collection, Extent, Instance, Parameter

    def repeat(row, **changes):
        fields = (field.attname for field in row._meta.concrete_fields if not field.primary_key)
        own = {name: getattr(row, name) for name in fields}
        columns = zip(*changes.values(), strict=True)
        rows = [type(row)(**own | dict(zip(changes, one, strict=True))) for one in columns]
        return [made.pk for made in type(row).objects.bulk_create(rows)]

    first = Collection.objects.get(identifier="long")
    names = [f"long-{number}" for number in range(COLLECTIONS - Collection.objects.count())]
    with transaction.atomic():
        collections = repeat(first, identifier=names, latest_id=[None] * len(names))
        instances = repeat(Instance.objects.get(collection=first), collection_id=collections)
        repeat(Extent.objects.get(collection=first), collection_id=collections)
        repeat(Extent.objects.get(instance=first.latest), instance_id=instances)
        repeat(Parameter.objects.get(collection=first), collection_id=collections)
        pairs = zip(collections, instances, strict=True)
        rows = [Collection(pk=collection, latest_id=instance) for collection, instance in pairs]
        Collection.objects.bulk_update(rows, ["latest"], batch_size=200)


def sizes(client: Client) -> str:
    random = np.random.default_rng(0)

    def points(collection: str, steps: int, reach: float = 89) -> list[str]:
        places = random.uniform(0, reach, (ROUNDS, 2)) - (179.9, 89.9)
        when = f"{instant(0)}/{instant(steps - 1)}"
        query = f"/collections/{collection}/position?datetime={when}&coords="
        return [f"{query}POINT({x:.3f} {y:.3f})" for x, y in places]

    offsets = random.integers(COLLECTIONS - 100, size=ROUNDS)
    pages = [f"/collections?limit=100&offset={offset}" for offset in offsets]
    requests = {
        f"96 steps at a point, from {mb(data.plain().stat().st_size)}": points("plain", STEPS),
        f"96 steps at a point, from {mb(data.large().stat().st_size)}": points("large", STEPS),
        "All 960 steps at a point, from the same": points("large", STEPS * 10),
        f"A page of 100 out of {COLLECTIONS:,} collections, on SQLite": pages,
        "The metadata of a collection with 100,000 steps": ["/collections/long"] * ROUNDS,
        "All 100,000 steps at a point": points("long", 100_000, 0.7),
    }
    rows = [(label, ms(median_time(client, paths))) for label, paths in requests.items()]
    return table(["Request", "Time"], rows)


def compression(client: Client) -> str:
    random, found = np.random.default_rng(0), {"identity": [], "gzip": []}
    for _ in range(9):
        query = f"{cube(random).query}&datetime={instant(0)}/{instant(23)}"
        for coding, runs in found.items():
            seconds, body = client.get(f"/collections/plain/{query}", Accept_Encoding=coding)
            runs.append((seconds, len(body)))
    (plain, whole), (packed, small) = (np.median(runs, axis=0) for runs in found.values())
    speed = (whole - small) * 8 / (packed - plain) / 1e6
    return (
        f"With gzip the 24-step cube takes {ms(packed)} instead of {ms(plain)}, and {mb(small)} "
        f"instead of {mb(whole)}.\nThat pays on a link slower than {round(speed, -1):,.0f} Mbit/s."
    )


def start_up(home: Path) -> str:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        ogcapi(home, "check")
        times.append(time.perf_counter() - start)
    command = [sys.executable, "-X", "importtime", MANAGE[1], "check"]
    log = subprocess.run(command, env=environment(home), capture_output=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "django" in imported, log
    heavy = [name for name in HEAVY if name in imported]
    verdict = ", ".join(heavy) if heavy else f"none of {', '.join(HEAVY)}"
    return f"`manage.py check` takes {median(times):.1f} s.\nIt imports {verdict}."


def publishing(work: Path) -> str:
    shutil.rmtree(home := work / "small", ignore_errors=True)
    write_grid(path := work / "small.nc")
    times = []
    for number in range(6):
        start = time.perf_counter()
        ogcapi(home, "publish", path, "--id", number)
        times.append(time.perf_counter() - start)
    return (
        f"`ogcapi publish` of a small file takes {median(times[1:]):.1f} s, where the target is "
        f"1.5 s.\nThe very first, which also makes the database, takes {times[0]:.1f} s."
    )


def mesh(work: Path) -> str:
    shutil.rmtree(home := work / "mesh", ignore_errors=True)
    ogcapi(home, "publish", data.curvilinear())
    point = "/collections/curvilinear/position?coords=POINT(9 50)"

    def first_query() -> str:
        with serving(home, *ALONE) as server:
            return ms(Client(server.url).get(point)[0])

    stored = first_query()
    shutil.rmtree(home / "trees")
    return (
        f"A new worker's first query on a million irregular cells takes {stored} with the index "
        f"that\n`publish` has stored, and {first_query()} if it must build one."
    )


def run(work: Path) -> str:
    shutil.rmtree(home := work / "home", ignore_errors=True)
    ogcapi(home, "publish", data.plain(), data.large(), data.long())
    ogcapi(home, "shell", "--command", MULTIPLY)
    with serving(home, *ALONE) as server:
        client = Client(server.url)
        requests, gzip = sizes(client), compression(client)
    return f"""## Large files and catalogues

Medians of {ROUNDS - 1} requests to one worker. The files are contiguous NetCDF-4.

{requests}

## Compression and start-up

{gzip}

{start_up(home)}

{publishing(work)}

{mesh(work)}
"""
