"""Every writer of a Sample. The first that is registered is the default."""

from catalog.formats.base import FORMATS, About, Format, register

__all__ = ["FORMATS", "About", "Format", "register"]

MERGE_LEVELS = "catalog.formats.wide.merge_levels"

register(
    Format(
        "CoverageJSON",
        "application/prs.coverage+json",
        "covjson",
        "catalog.formats.covjson.write",
        aliases=("json", "covjson", "application/vnd.cov+json", "application/json"),
        download=False,
        blockwise=True,
        saver="catalog.formats.covjson.save",
    )
)
register(
    Format(
        "GeoJSON",
        "application/geo+json",
        "geojson",
        "catalog.formats.geojson.write",
        download=False,
        blockwise=True,
        widener=MERGE_LEVELS,
    )
)
register(
    Format(
        "CSV", "text/csv", "csv", "catalog.formats.csv.write", blockwise=True, widener=MERGE_LEVELS
    )
)
register(
    Format(
        "NetCDF",
        "application/x-netcdf",
        "nc",
        "catalog.formats.netcdf.write",
        aliases=("nc", "netcdf4", "application/netcdf"),
        blockwise=True,
        saver="catalog.formats.netcdf.save",
        widener="catalog.formats.wide.align_stations",
    )
)
register(
    Format(
        "Parquet",
        "application/vnd.apache.parquet",
        "parquet",
        "catalog.formats.parquet.write",
        aliases=("geoparquet", "application/parquet", "application/x-parquet"),
        requires="pyarrow",
        blockwise=True,
        saver="catalog.formats.parquet.save",
        widener=MERGE_LEVELS,
    )
)
register(
    Format(
        "GeoTIFF",
        "image/tiff; application=geotiff",
        "tif",
        "catalog.formats.geotiff.write",
        aliases=("tif", "tiff", "image/tiff"),
        requires="rasterio",
        queries=("area", "cube"),
        stations=False,
        raster=True,
        blockwise=True,
        saver="catalog.formats.geotiff.save",
    )
)
