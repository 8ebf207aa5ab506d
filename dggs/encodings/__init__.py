"""The encodings of zone data and of zone lists. The first of each is the default."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.utils.module_loading import import_string

from catalog.formats import FORMATS
from ogcapi.extras import check_installed, installed
from ogcapi.renderers import Encoding

PROFILES = "https://www.opengis.net/def/profile/ogc/0/"


@dataclass(unsafe_hash=True)
class Writer(Encoding):
    function: str = ""
    """Its dotted path in this package, imported when first used."""
    conformance: str = ""
    requires: str = ""
    """The package of an extra that it needs."""
    profiles: tuple[str, ...] = ()
    """The first is the default."""
    raster: bool = False
    """Whether it draws zones as pixels, unless a profile says otherwise."""

    @cached_property
    def available(self) -> bool:
        return not self.requires or installed(self.requires)

    def check(self) -> None:
        if not self.available:
            check_installed(self.requires)

    def write(self, answer: Any) -> Any:
        return import_string(f"{__name__}.{self.function}")(answer)


def _shared(name: str, function: str, conformance: str = "", **options: Any) -> Writer:
    """With the names and media types that it has in EDR."""
    format = FORMATS[name]
    types = (format.media_type, *format.aliases)
    media_type = options.pop("media_type", format.media_type)
    aliases = tuple(alias for alias in types if alias not in ("json", JSON, media_type))
    extension = format.extension if format.download else ""
    return Writer(
        name, media_type, aliases, extension, function, conformance, format.requires, **options
    )


def _with_zone_axis(profile: str) -> tuple[str, ...]:
    return profile, f"{profile}-dggs", f"{profile}-dggs-zoneids"


JSON = "application/json"
DGGS_JSON = Writer("json", JSON, ("dggs-json",), "", "dggsjson.write", "data-json")
GEOJSON = _shared("GeoJSON", "tables.write", "data-geojson", profiles=("rfc7946",))
PNG = Writer("PNG", "image/png", (), "", "png.write", "data-png", raster=True)
DATA = (
    DGGS_JSON,
    Writer("UBJSON", "application/ubjson", (), "ubj", "dggsjson.write_binary", "data-ubjson"),
    GEOJSON,
    _shared(
        "CoverageJSON",
        "coverages.write_covjson",
        "data-coveragejson",
        profiles=("covjson",),
        raster=True,
    ),
    _shared(
        "NetCDF",
        "coverages.write_netcdf",
        "data-netcdf",
        media_type="application/netcdf",
        profiles=_with_zone_axis("netcdf4"),
        raster=True,
    ),
    Writer(
        "Zarr",
        "application/zarr+zip",
        (),
        "zarr.zip",
        "coverages.write_zarr",
        "data-zarr",
        profiles=_with_zone_axis("zarr2"),
        raster=True,
    ),
    _shared("GeoTIFF", "geotiff.write", "data-geotiff", raster=True),
    PNG,
    _shared("CSV", "tables.write_csv"),
    _shared("Parquet", "tables.write_parquet"),
)
UINT64 = Writer("uint64", "application/x-binary", (), "bin", "binary.write_list", "zone-uint64")
LISTS = (
    _shared("GeoJSON", "tables.write_list", "zone-geojson", profiles=("rfc7946",)),
    UINT64,
    _shared("GeoTIFF", "geotiff.write_list", "zone-geotiff"),
)
