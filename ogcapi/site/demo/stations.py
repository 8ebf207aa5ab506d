"""The demo's stations and named places, from nycflights13."""

import csv
from collections.abc import Iterator

from catalog.models import Collection, Location
from catalog.publishing import Report, publish
from ogcapi.progress import Progress
from ogcapi.site.demo.samples import curate, package_file

# The table names no units; these are those of the package's documentation.
WEATHER = {
    "temp": ("Air temperature", "degF", "air_temperature"),
    "dewp": ("Dew point", "degF", "dew_point_temperature"),
    "humid": ("Relative humidity", "%", "relative_humidity"),
    "wind_dir": ("Wind direction", "degree", "wind_from_direction"),
    "wind_speed": ("Wind speed", "mi/h", "wind_speed"),
    "wind_gust": ("Gust speed", "mi/h", "wind_speed_of_gust"),
    "precip": ("Precipitation", "in", "lwe_thickness_of_precipitation_amount"),
    "pressure": ("Sea-level pressure", "hPa", "air_pressure_at_mean_sea_level"),
    "visib": ("Visibility", "mi", "visibility_in_air"),
}
AIRPORTS = ("ATL", "BOS", "DEN", "DFW", "JFK", "LAX", "MIA", "MSP", "ORD", "PHX", "SEA", "SFO")


def publish_stations(progress: Progress) -> Iterator[Report]:
    """The climate projections must be published first."""
    airports = package_file("nycflights13", "data/airports.csv")
    report = publish(
        package_file("nycflights13", "data/weather.csv"),
        identifier="airports",
        options={"stations": airports},
        progress=progress,
    )
    for row in report.parameters if report.created else ():
        row.label, row.unit, row.standard_name = WEATHER[row.name]
        row.save()
    yield curate(
        report,
        title="New York airport weather",
        description="Hourly observations at Newark, Kennedy and LaGuardia in 2013.",
        keywords=["weather", "stations", "observations"],
        license="https://creativecommons.org/publicdomain/zero/1.0/",
        attribution="Iowa Environmental Mesonet, from nycflights13",
    )
    climate = Collection.objects.get(identifier="climate")
    if climate.locations.exists():
        return
    with airports.open(newline="", encoding="utf-8") as file:
        for place in (place for place in csv.DictReader(file) if place["faa"] in AIRPORTS):
            point = {"type": "Point", "coordinates": [float(place["lon"]), float(place["lat"])]}
            Location.objects.create(
                collection=climate, identifier=place["faa"], label=place["name"], geometry=point
            )
