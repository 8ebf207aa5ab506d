"""Many clients of every kind at once, for two minutes. Every answer is checked."""

import http.client
import json
import shutil
import socket
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from io import BytesIO
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

import h5py
import numpy as np
import psutil
from PIL import Image

from benchmarks import data
from benchmarks.comparison import point
from benchmarks.data import LAT, LON, STEPS, instant
from benchmarks.harness import mb, ms, table
from benchmarks.watching import FILES, write_run
from tests.maps.pictures import tile_places, under
from tests.servers import Running, fetch, ogcapi, serving

SECONDS, WORKERS = 120, 2
PAUSE = 0.5
"""A client waits for up to so many seconds between its requests."""
PLAIN = "/collections/plain"
Random = np.random.Generator


class Refused(Exception):
    """A 429 or a 503 that says when to try again."""


class Soak:
    def __init__(self, server: Running, token: str, values: np.ndarray) -> None:
        self.server, self.token, self.values = server, token, values
        self.stop = threading.Event()
        self.times: dict[str, list[float]] = defaultdict(list)
        self.refused: Counter[str] = Counter()
        self.pushed: list[int] = []
        self.numbers = count()

    def ask(self, kind: str, path: str, body: bytes | None = None, **headers: str) -> bytes:
        connection = http.client.HTTPConnection(urlsplit(self.server.url).netloc, timeout=120)
        with closing(connection):
            start = time.perf_counter()
            connection.request("POST" if body else "GET", path.replace(" ", "%20"), body, headers)
            answer = (response := connection.getresponse()).read()
        if response.status in (429, 503) and response.headers["Retry-After"]:
            self.refused[kind] += 1
            raise Refused(int(response.headers["Retry-After"]))
        assert response.status == 200, (path, response.status, answer[:300])
        self.times[kind].append(time.perf_counter() - start)
        return answer

    def numbers_at(self, kind: str, path: str, name: str = "t2m") -> list[float]:
        return json.loads(self.ask(kind, path))["ranges"][name]["values"]

    def points(self, random: Random) -> None:
        asked = point(random)
        path = f"{PLAIN}/{asked.query}&datetime={instant(asked.steps[0])}"
        assert np.float32(self.numbers_at("points", path)) == asked.expected(self.values)

    def tiles(self, random: Random) -> None:
        step, row, column = random.integers([STEPS, 16, 16]).tolist()
        path = f"{PLAIN}/map/tiles/WebMercatorQuad/4/{row}/{column}?datetime={instant(step)}"
        body = self.ask("tiles", f"{path}&palette=grey&range=200,328")
        shown = 200.25 + np.asarray(Image.open(BytesIO(body)).convert("RGBA"))[::16, ::16, 0] / 2
        lon, lat = (places[::16, ::16] for places in tile_places(4, row, column))
        assert np.abs(shown - under(self.values[step], LON, LAT, lon, lat, 360)).max() <= 0.5

    def statistics(self, random: Random) -> None:
        row, column = random.integers([600, 1300])
        box = f"{LON[column]},{LAT[row]},{LON[column + 80]},{LAT[row + 60]}"
        found = self.numbers_at("statistics", f"{PLAIN}/cube?bbox={box}&aggregate=time:max")
        expected = self.values[:, row : row + 61, column : column + 81].max(axis=0)
        assert np.array_equal(np.float32(found), expected.ravel())

    def downloads(self, random: Random) -> None:
        first = int(random.integers(STEPS - 2))
        with h5py.File(BytesIO(self.ask("downloads", _three_maps(first)))) as root:
            assert np.array_equal(root["t2m"], self.values[first : first + 3])

    def stalled(self, random: Random) -> None:
        """Ask for 12 MB and read none, or send half of a body, for longer than is allowed."""
        request = f"GET {_three_maps(0)} HTTP/1.1\r\nHost: soak\r\n\r\n"
        if random.random() < 0.5:
            request = f"POST {PLAIN}/area HTTP/1.1\r\nHost: soak\r\nContent-Length: 9\r\n\r\n{{"
        with socket.create_connection(("127.0.0.1", urlsplit(self.server.url).port)) as client:
            client.sendall(request.encode())
            self.stop.wait(35)

    def pushes(self, random: Random) -> None:
        number = next(self.numbers)
        row = f"station,lon,lat,time,n\na,5,45,{instant(number)},{number}\n".encode()
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "text/csv"}
        self.ask("pushes", "/collections/pushed/observations", row, **headers)
        self.pushed.append(number)

    def forecasts(self, random: Random) -> None:
        """The newest complete run, while others arrive."""
        found = self.numbers_at("forecasts", "/collections/model/position?coords=POINT(5 5)")
        assert len(found) == FILES and None not in found

    def repeat(self, act: Callable[[Random], None], seed: int) -> None:
        random = np.random.default_rng(seed)
        while not self.stop.wait(random.uniform(0, PAUSE)):
            try:
                act(random)
            except Refused as refusal:
                self.stop.wait(refusal.args[0])


def _three_maps(first: int) -> str:
    times = f"{instant(first)}/{instant(first + 2)}"
    return f"{PLAIN}/cube?bbox=-180,-90,179.75,90&datetime={times}&f=NetCDF"


CLIENTS = {
    Soak.points: 28,
    Soak.tiles: 12,
    Soak.statistics: 6,
    Soak.downloads: 4,
    Soak.stalled: 8,
    Soak.pushes: 4,
    Soak.forecasts: 2,
}


def memory(server: Running) -> int:
    total = 0
    for child in psutil.Process(server.process.pid).children():
        with suppress(psutil.Error):
            total += child.memory_info().rss
    return total


def prepare(home: Path, folder: Path) -> str:
    """Publish the collections, and return a token that may push."""
    folder.mkdir(parents=True)
    write_run(folder, 0)
    ogcapi(home, "publish", data.plain())
    ogcapi(home, "publish", folder, "--watch", "--steps", FILES, "--keep", 4, "--optimize")
    ogcapi(home, "create", "pushed")
    ogcapi(home, "shell", "-c", "User.objects.create(username='logger')")
    return ogcapi(home, "token", "logger", "--write", "pushed").stdout.strip()


def run(work: Path) -> str:
    shutil.rmtree(work)
    token, sizes = prepare(home := work / "home", folder := work / "model"), []
    with h5py.File(data.plain()) as root:
        values = root["t2m"][...]
    acts = [act for act, clients in CLIENTS.items() for _ in range(clients)]
    with serving(home, workers=WORKERS) as server, ThreadPoolExecutor(len(acts)) as pool:
        soak = Soak(server, token, values)
        clients = [pool.submit(soak.repeat, act.__get__(soak), n) for n, act in enumerate(acts)]
        try:
            for second in range(SECONDS):
                time.sleep(1)
                sizes.append(memory(server))
                if second % 10 == 0:
                    write_run(folder, second // 10 + 1)
        finally:
            soak.stop.set()
        for client in clients:
            client.result()
        stored = fetch(f"{server.url}/collections/pushed/locations/a").json()["ranges"]["n"]
        assert stored["values"] == sorted(soak.pushed)
        assert "Traceback" not in server.log.read_text()
    rows = []
    for act, number in CLIENTS.items():
        if times := soak.times[kind := act.__name__]:
            waits = map(ms, np.percentile(times, [50, 99]))
            rows.append([kind, number, f"{len(times):,}", soak.refused[kind], *waits])
    quarters = ", ".join(mb(part.max()) for part in np.array_split(np.array(sizes), 4))
    return f"""## Soak

{len(acts)} clients for {SECONDS} seconds on {WORKERS} workers, each pausing for up to {PAUSE} s \
between requests. {CLIENTS[Soak.stalled]} of them
stall, a download is 12 MB, and a watched folder gains a run every ten seconds. The run fails if an
answer is wrong or a push is lost. The target for points is a 99th percentile under 250 ms.

{table(["Requests", "Clients", "Answered", "Refused", "Median", "99th percentile"], rows)}

The most memory that the server's processes held together in each quarter was {quarters}.
"""
