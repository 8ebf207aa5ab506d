"""Real sample data, from packages that the `demo` extra installs."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from catalog.publishing import Report, publish
from catalog.sources.base import Progress
from ogcapi.extras import check_installed

MET_OFFICE = {
    "license": "https://www.nationalarchives.gov.uk/doc/open-government-licence/",
    "attribution": "Met Office, from iris-sample-data, under the Open Government Licence",
}


def package_file(package: str, name: str) -> Path:
    """Found without importing the package, which may need more than we install."""
    check_installed(package)
    spec = find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent / name


def iris(name: str) -> Path:
    return package_file("iris_sample_data", f"sample_data/{name}")


def curate(report: Report, **words: Any) -> Report:
    """Describe a new collection as a curator would, and leave later edits alone."""
    if report.created:
        for name, value in words.items():
            setattr(report.collection, name, value)
        report.collection.save()
    return report


def publish_samples(progress: Progress) -> Iterator[Report]:
    from ogcapi.site.demo_files import publish_files  # They build on this module.
    from ogcapi.site.demo_stations import publish_stations

    yield curate(
        publish(iris("ostia_monthly.nc"), identifier="sst", progress=progress),
        title="Tropical sea-surface temperature",
        description="Monthly means of the OSTIA analysis along the equator, 2006 to 2010.",
        keywords=["ocean", "temperature", "OSTIA"],
        **MET_OFFICE,
    )
    yield curate(
        publish(iris("atlantic_profiles.nc"), identifier="ocean", progress=progress),
        title="South Atlantic profiles",
        description="Potential temperature and salinity from the surface to the sea floor.",
        keywords=["ocean", "salinity", "temperature", "profiles"],
        **MET_OFFICE,
    )
    for scenario in ("E1", "A1B"):
        path = iris(f"{scenario}_north_america.nc")
        yield curate(
            publish(path, identifier="climate", instance=scenario.lower(), progress=progress),
            title="North American climate projections",
            description="Yearly mean air temperature, 1860 to 2099, in the A1B and E1 scenarios.",
            keywords=["climate", "temperature", "projection"],
            **MET_OFFICE,
        )
    yield from publish_stations(progress)
    yield from publish_files(progress)
