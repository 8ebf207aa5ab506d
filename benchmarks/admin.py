"""The admin's pages, with 10,000 collections and ten million observations."""

import shutil
from pathlib import Path
from statistics import median

from benchmarks.harness import ALONE, Client, ms, table
from tests.files import write_grid
from tests.servers import ogcapi, serving

STATIONS, STEPS = 1_000, 10_000
PAGES = {
    "Collections": "collection/",
    "Collections, the last page": "collection/?p=100",
    "Collections, searched": "collection/?q=long-777",
    "Instances": "instance/",
    "Parameters": "parameter/",
    "Locations": "location/",
    "Series": "series/",
    "A series' observations": "series/500/change/",
    "The collection of stations": "collection/1/change/",
    "The question before unpublishing it": "collection/1/delete/",
}


def fill() -> None:
    """In Django's shell. Prints the key of a superuser's session."""
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client

    from benchmarks.scale import multiply

    multiply()
    with connection.cursor() as cursor:
        cursor.execute(
            "WITH RECURSIVE hours(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM hours WHERE n < %s) "
            "INSERT INTO ogcapi_catalog_observation (series_id, time, level, value, delivery_id) "
            "SELECT series_id, time + n * 3600000000, level, n, delivery_id "
            "FROM ogcapi_catalog_observation CROSS JOIN hours",
            [STEPS - 1],
        )
    (client := Client()).force_login(User.objects.create_superuser("curator"))
    print(client.session.session_key)


def run(work: Path) -> str:
    shutil.rmtree(home := work / "home", ignore_errors=True)
    rows = "".join(f"{n},{n / 10},50,2020-01-01,0\n" for n in range(STATIONS))
    (work / "gauges.csv").write_text(f"station,lon,lat,time,rain\n{rows}")
    write_grid(work / "long.nc")
    ogcapi(home, "publish", work / "gauges.csv", work / "long.nc")
    key = ogcapi(home, "shell", "-c", "from benchmarks.admin import fill; fill()").stdout.split()[
        -1
    ]
    with serving(home, *ALONE) as server:
        client = Client(server.url)

        def timed(page: str) -> str:
            path, cookie = f"/admin/ogcapi_catalog/{page}", f"sessionid={key}"
            return ms(median([client.get(path, Cookie=cookie)[0] for _ in range(8)][1:]))

        times = [(label, timed(page)) for label, page in PAGES.items()]
    shutil.rmtree(home)
    return (
        "## The admin\n\n"
        f"On SQLite, with 10,000 collections that share one file, and {STATIONS * STEPS:,} "
        f"observations at {STATIONS:,} stations. Each is the median of 7 requests; a list shows "
        f"100 rows.\n\n{table(['Page', 'Time'], times)}"
    )
