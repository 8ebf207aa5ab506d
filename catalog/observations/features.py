"""Whether a file holds a CF discrete sampling geometry, and where its coordinates are."""

import math

from catalog.sources.cf.datasets import Dataset, RawVariable, choose_group, open_groups
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.kinds import sniff

FEATURES = ("timeseries", "timeseriesprofile", "profile", "point")
IDS = ("timeseries_id", "station_id", "profile_id")


def find_features(location: str, group: str = "") -> Dataset | None:
    """The group of a NetCDF file or Zarr store that holds stations, if one does."""
    if (kind := sniff(location)) is None or not kind.dataset:
        return None
    groups = open_groups(location)
    for dataset in [choose_group(groups, group)] if group else groups.values():
        feature = dataset.text("featureType").lower()
        named = any(v.text("cf_role") == IDS[0] for v in dataset.variables.values())
        if feature in FEATURES or (named and not feature):
            lon, lat = (coordinates(dataset, role) for role in (Role.LONGITUDE, Role.LATITUDE))
            # A grid may carry the featureType of the observations that it was made from.
            if lon and lat and (lon[0].dims == lat[0].dims or math.prod(lon[0].shape) == 1):
                return dataset if len(lon[0].dims) < 2 else None
    return None


def coordinates(dataset: Dataset, role: Role) -> list[RawVariable]:
    """Those that variables name as theirs come first, and then those with the fewest dimensions."""
    variables = dataset.variables.values()
    listed = {name for v in variables for name in (*v.dims, *v.text("coordinates").split())}
    bounds = {v.text("bounds") for v in variables}
    found = [v for v in variables if role_of(v) is role and v.name not in bounds]
    if role is Role.VERTICAL:
        # A measured pressure has the units of a vertical axis.
        found = [v for v in found if v.name in listed or v.text("positive") or v.text("axis")]
    return sorted(found, key=lambda v: (v.name not in listed, len(v.dims), not v.text("axis")))
