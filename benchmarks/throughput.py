"""Requests a second under wrk."""

import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks import data, peers
from benchmarks.harness import ALONE, table
from benchmarks.peers import Server
from tests.servers import serving

WORKERS, CONNECTIONS, SECONDS, RUNS = 2, 8, 3, 7
SCRIPT = """
request = function()
  local point = string.format("%.2f%%20%.2f", math.random() * 358 - 179, math.random() * 178 - 89)
  return wrk.format("GET", "PREFIX/position?coords=POINT(" .. point .. ")&f=FORMAT")
end
"""


@contextmanager
def ours(work: Path, files: Sequence[Path], workers: int) -> Iterator[Server]:
    shutil.rmtree(work / "home", ignore_errors=True)
    with serving(work / "home", *ALONE, *files, workers=workers) as server:
        yield Server(server.url, "/collections/{}", "CoverageJSON")


def load(work: Path, server: Server) -> list[str]:
    script = SCRIPT.replace("PREFIX", server.prefix.format("plain"))
    (work / "points.lua").write_text(script.replace("FORMAT", server.format))
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", "--latency", "--timeout=20s", "-spoints.lua"]
    command += [f"-d{SECONDS}", server.url]
    _, *reports = (subprocess.check_output(command, cwd=work, text=True) for _ in range(RUNS + 1))
    if failed := [report for report in reports if "Non-2xx" in report]:
        raise RuntimeError(f"Some requests failed:\n{failed[0]}")
    runs = sorted((float(re.findall(r"Requests/sec:\s*(\S+)", text)[0]), text) for text in reports)
    rate, report = runs[RUNS // 2]
    waits = re.findall(r"^\s*(?:50|99)%\s*([\d.]+)(\w+)", report, re.MULTILINE)
    rates = [f"{rate:,.0f}", f"{runs[0][0]:,.0f} to {runs[-1][0]:,.0f}"]
    return [*rates, *(f"{float(number):.3g} {unit}" for number, unit in waits)]


def run(work: Path) -> str:
    if not shutil.which("wrk"):
        raise SystemExit("Install wrk to measure throughput.")
    rows = []
    starters = {"django-ogcapi": ours, "pygeoapi": peers.pygeoapi, "xpublish-edr": peers.xpublish}
    for name, start in starters.items():
        with start(work, [data.plain()], WORKERS) as server:
            rows.append([name, *load(work, server)])
    return f"""## Throughput

wrk asks for 96-step series at random points of the plain file, over {CONNECTIONS} connections.
Each server runs alone, with {WORKERS} workers. This is the median of {RUNS} runs of {SECONDS} \
seconds, after one
that warms it. The target is 600.

{table(["Server", "Requests a second", "All runs", "Median wait", "99th percentile"], rows)}
"""
