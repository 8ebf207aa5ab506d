"""Zone data through the writers that EDR uses too."""

from typing import TYPE_CHECKING

from catalog.formats import FORMATS
from catalog.sampling.sample import Sample
from dggs.encodings import PROFILES
from dggs.encodings.answers import Body, ZoneData, centroid_samples
from dggs.encodings.frames import pixels

if TYPE_CHECKING:
    from catalog.formats.cf import Dataset


def write_covjson(data: ZoneData) -> Body:
    return FORMATS["CoverageJSON"].write(_samples(data), data.about)


def write_netcdf(data: ZoneData) -> Body:
    from catalog.formats import netcdf

    return netcdf.encode(_dataset(data))


def write_zarr(data: ZoneData) -> Body:
    from catalog.formats import zarr

    return zarr.encode(_dataset(data))


def _samples(data: ZoneData) -> list[Sample]:
    if "-dggs" not in data.profile:
        return [sample for depth in data.apart() for sample in pixels(*depth)]
    ids = data.profile.endswith("-zoneids")
    return [sample for depth in data.apart() for sample in centroid_samples(depth, ids=ids)]


def _dataset(data: ZoneData) -> "Dataset":
    from catalog.formats.cf import Dataset

    dataset = Dataset(_samples(data), data.about)
    dataset.attrs |= {
        "dggrs": data.dggrs,
        "zoneId": data.zone,
        "depths": ",".join(str(zones.depth) for zones, _ in data.depths),
        "profile": PROFILES + data.profile,
    }
    return dataset
