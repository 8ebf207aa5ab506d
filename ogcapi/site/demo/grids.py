"""The demo's gridded collections, from iris-sample-data."""

from collections.abc import Iterator

from catalog.publishing import Report, publish
from ogcapi.progress import Progress
from ogcapi.site.demo.samples import MET_OFFICE, curate, iris


def publish_grids(progress: Progress) -> Iterator[Report]:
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
    yield curate(
        publish(iris("NEMO"), identifier="nemo", progress=progress),
        title="Global ocean model on a tripolar grid",
        description="Monthly sea-surface temperature from NEMO, January to March 2015. "
        "The grid is curvilinear, and each month is a file of its own.",
        keywords=["ocean", "temperature", "NEMO", "curvilinear"],
        **MET_OFFICE,
    )
    yield curate(
        publish(iris("rotated_pole.nc"), identifier="pressure", progress=progress),
        title="Sea-level pressure over Europe and the North Atlantic",
        description="One field for 15 June 2006, on a grid with a rotated pole.",
        keywords=["weather", "pressure", "rotated pole"],
        **MET_OFFICE,
    )
    yield curate(
        publish(iris("polar_stereo.grib2"), identifier="canada", progress=progress),
        title="Canadian temperature forecast",
        description="A six-hour forecast for 20 May 2013 at 1015 hPa, "
        "from a GRIB 2 file on a polar stereographic grid.",
        keywords=["weather", "forecast", "temperature", "GRIB"],
        license=MET_OFFICE["license"],
        attribution="Canadian Meteorological Centre, from iris-sample-data, "
        "under the Open Government Licence",
    )
