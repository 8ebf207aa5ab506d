"""What the benchmarks share: a timed client, memory readings and Markdown tables."""

import http.client
import re
import statistics
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import urlsplit

WORK = Path(__file__).resolve().parent / "work"
ALONE = ("--task-workers", "0")
"""Options of `serve` that leave out the background worker, whose start would disturb timings."""


class Client:
    """One connection that is kept alive. Anything but a 200 is an error."""

    def __init__(self, url: str, *, keep_alive: bool = True) -> None:
        """Without `keep_alive` each request makes a connection, and that counts in its time."""
        self.url, self.used, self.keep_alive = url, 0.0, keep_alive
        self.connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=600)

    def get(self, path: str, **headers: str) -> tuple[float, bytes]:
        """The seconds from sending to the last byte, and the body."""
        return self.request("GET", path, None, **headers)

    def request(
        self, method: str, path: str, data: bytes | None, **headers: str
    ) -> tuple[float, bytes]:
        if not self.keep_alive:
            self.connection.close()
        # Servers drop idle connections, and connecting is not what is measured.
        elif time.monotonic() - self.used > 1 or self.connection.sock is None:
            self.connection.close()
            self.connection.connect()
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        start = time.perf_counter()
        self.connection.request(method, path.replace(" ", "%20"), data, named)
        response = self.connection.getresponse()
        body = response.read()
        seconds, self.used = time.perf_counter() - start, time.monotonic()
        if response.status != 200:
            raise RuntimeError(f"{self.url}{path} answered {response.status}: {body[:400]!r}")
        return seconds, body


def median_time(client: Client, paths: Iterable[str]) -> float:
    """In seconds. The first request warms the server, and does not count."""
    return statistics.median([client.get(path)[0] for path in paths][1:])


def workers(pid: int) -> list[int]:
    """A server's worker processes; itself, if it has none."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [int(child) for child in children] or [pid]


def peak_memory(pid: int, *, reset: bool = False) -> int:
    """The most bytes that a server's workers have held. `reset` counts from what they hold now."""
    total = 0
    for worker in workers(pid):
        if reset:
            Path(f"/proc/{worker}/clear_refs").write_text("5")
        status = Path(f"/proc/{worker}/status").read_text()
        total += int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024
    return total


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{1 if seconds < 0.1 else 0}f} ms"


def mb(size: float) -> str:
    return f"{size / 1e6:,.{1 if size < 1e7 else 0}f} MB"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def say(text: str) -> None:
    """Progress, kept apart from the tables."""
    print(text, file=sys.stderr, flush=True)
