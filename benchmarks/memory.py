"""The memory that an answer of ten million values takes, in each format."""

import shutil
import time
from pathlib import Path

from benchmarks import data
from benchmarks.data import instant
from benchmarks.harness import ALONE, mb, peak_memory, table
from tests.servers import OPENER, ogcapi, serving

FORMATS = ("CoverageJSON", "GeoJSON", "CSV", "NetCDF", "Parquet", "GeoTIFF")
BOX, STEPS = "-125,-62.5,124.75,62.25", 20
RAW = 1000 * 500 * STEPS * 4


def download(url: str) -> int:
    """The body's size. It is not kept, as it can be gigabytes."""
    size, buffer = 0, bytearray(2**20)
    with OPENER.open(url, timeout=600) as response:
        while count := response.readinto(buffer):
            size += count
    return size


def weigh(home: Path, warming: str, path: str, **variables: str) -> tuple[float, int, int]:
    """An answer's seconds, size and extra memory, in a new server that has none left over."""
    with serving(home, *ALONE, **variables) as server:
        download(server.url + warming)
        before, start = peak_memory(server.process.pid, reset=True), time.perf_counter()
        size = download(server.url + path)
        return time.perf_counter() - start, size, peak_memory(server.process.pid) - before


def measure(home: Path, name: str) -> list[str]:
    cube = f"/collections/plain/cube?f={name}&datetime={instant(0)}"
    whole = f"{cube}/{instant(STEPS - 1)}&bbox={BOX}"
    seconds, size, extra = weigh(home, f"{cube}&bbox=0,0,1,1", whole)
    return [name, f"{seconds:.1f} s", mb(size), mb(extra), f"{extra / max(size, RAW):.2f}"]


def run(work: Path) -> str:
    shutil.rmtree(home := work / "home", ignore_errors=True)
    ogcapi(home, "publish", data.plain())
    header = ["Format", "Time", "Body", "Extra memory", "Times the larger of body and raw values"]
    return f"""## Memory

One cube of 10 million values ({mb(RAW)} raw) from the plain file. Extra memory is the rise in the
worker's peak resident size. The target is a ratio under 3.

{table(header, [measure(home, name) for name in FORMATS])}
"""
