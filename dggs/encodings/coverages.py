"""Zone data through the writers that EDR uses too."""

from dataclasses import replace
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

    if len(data.depths) == 1:
        return zarr.encode(_dataset(data))
    # The standard wants each depth to be a dataset of its own.
    groups = {
        f"depth{depth.zones.depth}": _dataset(replace(data, depths=[depth]))
        for depth in data.depths
    }
    return zarr.encode_groups(groups, data.about.attributes | _attributes(data))


def _samples(data: ZoneData) -> list[Sample]:
    if "-dggs" not in data.profile:
        return [sample for depth in data.apart() for sample in pixels(*depth)]
    ids = data.profile.endswith("-zoneids")
    return [sample for depth in data.apart() for sample in centroid_samples(depth, ids=ids)]


def _dataset(data: ZoneData) -> "Dataset":
    from catalog.formats.cf import Dataset

    dataset = Dataset(_samples(data), data.about)
    dataset.attrs |= _attributes(data)
    return dataset


def _attributes(data: ZoneData) -> dict[str, str]:
    return {
        "dggrs": data.dggrs,
        "zoneId": data.zone,
        "depths": ",".join(str(zones.depth) for zones, _ in data.depths),
        "profile": PROFILES + data.profile,
    }
