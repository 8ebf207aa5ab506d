"""Real sample data from packages that the `demo` extra installs, and some that is made up."""

from collections.abc import Iterator

from catalog.publishing import Report
from ogcapi.progress import Progress
from ogcapi.site.demo.grids import publish_grids
from ogcapi.site.demo.stations import publish_stations
from ogcapi.site.demo.synthetic import publish_synthetic


def publish_samples(progress: Progress) -> Iterator[Report]:
    yield from publish_grids(progress)
    yield from publish_stations(progress)
    yield from publish_synthetic(progress)
