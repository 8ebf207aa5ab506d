"""The classes of the fields that hold codes, from the WMO's GRIB code tables."""

from catalog.sources.grib.mrms import PRECIPITATION_TYPES


def _numbered(names: str, first: int = 0) -> dict[int, str]:
    return dict(enumerate(names.split(", "), first))


MISSING_CODE = 255
CATEGORIES = {
    "4.201": _numbered(
        "No precipitation, Rain, Thunderstorm, Freezing rain, Mixed or ice, Snow, Wet snow, "
        "Rain and snow, Ice pellets, Graupel, Hail, Drizzle, Freezing drizzle, "
        "Hail under 5 mm, Hail of 5 mm or more"
    ),
    "4.205": _numbered("No aerosol, Aerosol"),
    "4.206": _numbered("No volcanic ash, Volcanic ash"),
    "4.207": _numbered("None, Light, Moderate, Severe, Trace, Heavy"),
    "4.208": _numbered("None, Light, Moderate, Severe, Extreme"),
    "4.209": _numbered("Stable, Mechanical turbulence, Forced convection, Free convection", 1),
    "4.210": _numbered("No contrail, Contrail"),
    "4.217": _numbered("Clear over water, Clear over land, Cloud, No data"),
    "4.222": _numbered("No, Yes"),
    "mrms": PRECIPITATION_TYPES,
}
"""By table. Fields of other tables are served as bare codes, since centres number them freely."""
