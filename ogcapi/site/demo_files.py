"""The demo's curvilinear, rotated and GRIB collections."""

from collections.abc import Iterator

from catalog.publishing import Report, publish
from catalog.sources.base import Progress
from ogcapi.site.demo import MET_OFFICE, curate, iris


def publish_files(progress: Progress) -> Iterator[Report]:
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
