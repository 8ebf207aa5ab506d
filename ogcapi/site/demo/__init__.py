"""Real sample data, from packages that the `demo` extra installs."""

from collections.abc import Iterator

from catalog.publishing import Report
from ogcapi.progress import Progress
from ogcapi.site.demo.grids import publish_grids
from ogcapi.site.demo.stations import publish_stations


def publish_samples(progress: Progress) -> Iterator[Report]:
    yield from publish_grids(progress)
    yield from publish_stations(progress)
