"""GeoTIFF: an image for each depth of zone data, or the picture of a zone list."""

from functools import partial
from pathlib import Path

import numpy as np
import rasterio.shutil

from catalog.formats import FORMATS
from catalog.formats.common import through_file, unused
from catalog.sampling.sample import ParameterInfo
from dggs.encodings.answers import Body, ZoneData, ZoneList
from dggs.encodings.frames import Frame, pixels
from dggs.layers import Field
from dggs.listing.search import ASK_FOR_LESS
from dggs.zones import by_level
from ogcapi.conf import settings
from ogcapi.errors import check_limit

GEOTIFF = FORMATS["GeoTIFF"]


def write(data: ZoneData) -> Body:
    if len(data.depths) == 1:
        return GEOTIFF.write(pixels(*data.depths[0]), data.about)
    return through_file(partial(_pyramid, data))


def _pyramid(data: ZoneData, path: Path) -> None:
    """The finest image comes first, where a reader that knows of only one finds it."""
    part = path.with_name("depth.tif")
    for depth in reversed(data.depths):
        GEOTIFF.save(pixels(*depth), data.about, part if path.exists() else path)
        if part.exists():
            rasterio.shutil.copy(part, path, "GTiff", append_subdataset="YES", compress="deflate")


def write_list(listed: ZoneList) -> Body:
    """A band of each zone's level, one of its place in the list, and one for each field."""
    grid, zones = listed.grid, listed.zones
    sets = by_level(grid, zones)
    frame = Frame.around(grid, zones if sets else grid.roots(), sets[-1].level if sets else 0)
    size = frame.width * frame.height * (2 + len(listed.fields))
    check_limit(size, settings.MAX_VALUES, "values for its pixels", ASK_FOR_LESS)
    levels = np.repeat([part.level for part in sets], [len(part) for part in sets])
    taken, fields = set(listed.fields), {}
    for name, values in ("level", levels), ("index", np.arange(len(zones))):
        parameter = ParameterInfo(name, data_type="integer")
        fields[unused(taken, name)] = Field(parameter, (), values.astype(np.float32))
    # A last value gives the pixels of an empty list something to be picked from.
    fields = {
        name: field._replace(values=np.append(field.values, np.float32("nan")))
        for name, field in (fields | listed.fields).items()
    }
    return GEOTIFF.write(frame.samples(sets, fields), listed.about)
