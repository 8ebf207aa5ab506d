"""The parts of the station benchmark that run inside `manage.py shell`. Each prints its result."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from django.db import connection
from django.test.utils import CaptureQueriesContext

from catalog.models import Collection
from catalog.observations.tables.batches import Batch, Station, StationFile
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.table import Table
from catalog.publishing.deliveries import create_empty, deliver
from catalog.sampling.sample import ParameterInfo

HOUR = 3_600_000_000
START = np.datetime64("2021-01-01T00:00:00", "us")
NAMES = ("temp", "dewp", "humid", "wind", "pressure", "rain")


def push(identifier: str) -> None:
    """Print the median seconds and the queries of delivering 300 stations × 6 parameters as CSV."""
    collection = Collection.objects.filter(identifier=identifier).first()
    instance = (collection or create_empty(identifier)).latest
    assert instance
    rng, seconds = np.random.default_rng(0), []
    with TemporaryDirectory() as folder:
        path = Path(folder, "push.csv")
        for hour in range(12):
            lines = [f"station,lon,lat,time,{','.join(NAMES)}"]
            for n, row in enumerate(rng.normal(15, 10, (300, 6)).round(2).tolist()):
                place = f"S{n:03},{n % 16 * 0.5},{45 + n // 16 * 0.5}"
                lines.append(f"{place},2022-01-01T{hour:02}:00Z,{','.join(map(str, row))}")
            path.write_text("\n".join([*lines, ""]))
            start = time.perf_counter()
            with CaptureQueriesContext(connection) as queries:
                deliver(instance, Table(path, TableOptions(), {}))
            seconds.append(time.perf_counter() - start)
    print("result", statistics.median(seconds[2:]), len(queries))


class Drifters(StationFile):
    """Hourly values of five parameters on random walks across the oceans."""

    name = "drifters"

    def __init__(self, count: int, hours: int) -> None:
        self.count, self.hours, self.notes = count, hours, []

    def batches(self) -> Iterator[Batch]:
        rng, parameters = np.random.default_rng(0), [ParameterInfo(name) for name in NAMES[:5]]
        for first in range(0, self.count, 20):
            starts = rng.uniform([[[-170]], [[-60]]], [[[170]], [[60]]], (2, 20, 1))
            lon, lat = (starts + rng.normal(0, 0.03, (2, 20, self.hours)).cumsum(axis=2)).round(4)
            places = [Station(f"D{first + n:04}", lon[n, -1], lat[n, -1]) for n in range(20)]
            place, parameter, hour = np.indices((20, 5, self.hours)).reshape(3, -1)
            times, levels = START.astype(np.int64) + hour * HOUR, np.full(len(hour), np.nan)
            values, at = rng.normal(15, 10, len(hour)).round(2), (place, hour)
            yield Batch(
                places, parameters, place, parameter, times, levels, values, 0, lon[at], lat[at]
            )


def drift(count: int = 1_000, hours: int = 2_000) -> None:
    """Store the collection `drifters`, which by default has ten million values."""
    instance = create_empty("drifters").latest
    assert instance
    deliver(instance, Drifters(count, hours))


def size() -> None:
    """Print the bytes that the database takes."""
    sql = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    if connection.vendor == "postgresql":
        sql = "SELECT pg_database_size(current_database())"
    with connection.cursor() as cursor:
        cursor.execute(sql)
        print("result", cursor.fetchone()[0])
