"""Whether a file holds a CF discrete sampling geometry, and where its coordinates are."""

import math
import re

from catalog.observations.argo import is_argo
from catalog.sources.cf.datasets import Dataset, RawVariable, choose_group, open_groups
from catalog.sources.cf.roles import PRESSURE, Role, role_of
from catalog.sources.kinds import sniff

FEATURES = ("timeseries", "timeseriesprofile", "profile", "point")
TRACKS = ("trajectory", "trajectoryprofile")
IDS = ("timeseries_id", "station_id", "profile_id")
TRACK_ID = "trajectory_id"


def find_features(location: str, group: str = "") -> Dataset | None:
    """Return the group of a NetCDF file or Zarr store that holds observations, if one does."""
    if (kind := sniff(location)) is None or not kind.dataset:
        return None
    groups = open_groups(location)
    for dataset in [choose_group(groups, group)] if group else groups.values():
        feature = dataset.text("featureType").lower()
        if is_moving(dataset):
            if _has_a_track(dataset):
                return dataset
        elif feature in FEATURES or (with_role(dataset, IDS[0]) and not feature):
            lon, lat = (coordinates(dataset, role) for role in (Role.LONGITUDE, Role.LATITUDE))
            # A grid may carry the featureType of the observations that it was made from.
            if lon and lat and (lon[0].dims == lat[0].dims or math.prod(lon[0].shape) == 1):
                return dataset if len(lon[0].dims) < 2 else None
    return None


def with_role(dataset: Dataset, *roles: str) -> RawVariable | None:
    """Return the variable with the first of these values of `cf_role` that any has."""
    variables = dataset.variables.values()
    return next((v for role in roles for v in variables if v.text("cf_role") == role), None)


def is_moving(dataset: Dataset) -> bool:
    """Whether a dataset says that it holds the tracks of ships, floats, gliders or the like."""
    if feature := dataset.text("featureType").lower():
        return feature in TRACKS
    if with_role(dataset, IDS[0]):
        return False
    return is_argo(dataset) or bool(with_role(dataset, TRACK_ID))


def _has_a_track(dataset: Dataset) -> bool:
    """A satellite's swath may call itself a trajectory, but has many positions at each time."""
    found = [coordinates(dataset, role) for role in (Role.LONGITUDE, Role.LATITUDE, Role.TIME)]
    if not all(found):
        return False
    lon, lat, time = (candidates[0] for candidates in found)
    if lon.dims != lat.dims or len(lon.dims) > 2:
        return False
    if len(lon.dims) < 2 or set(lon.dims) <= set(time.value_dims):
        return True
    id = with_role(dataset, TRACK_ID)
    tracks = id.value_dims if id else [d for d in lon.dims if re.match("traj|track", d.lower())]
    return bool(tracks) and set(lon.dims) == {*tracks, *time.value_dims}


def coordinates(dataset: Dataset, role: Role) -> list[RawVariable]:
    """Return the variables with a role, the likeliest to be the measurements' own coming first."""
    variables = dataset.variables.values()
    listed = {name for v in variables for name in (*v.dims, *v.text("coordinates").split())}
    bounds = {v.text("bounds") for v in variables}
    found = [v for v in variables if role_of(v) is role and v.name not in bounds]
    moving = is_moving(dataset)
    if role is Role.VERTICAL:
        # A measured pressure has the units of a vertical axis.
        declared = [v for v in found if v.name in listed or v.text("positive") or v.text("axis")]
        profiles = dataset.text("featureType").lower() == TRACKS[1]
        found = declared or (found if profiles else [])
    if not moving:
        return sorted(found, key=lambda v: (v.name not in listed, len(v.dims), not v.text("axis")))
    # A glider's file also has one position for each dive, and one for the mean current.
    series = [v for v in variables if v.dims]
    listed = {name for v in series for name in (*v.dims, *v.text("coordinates").split())}

    def rank(variable: RawVariable) -> tuple[bool, bool, int, bool]:
        pressure = bool(re.fullmatch(PRESSURE, variable.text("units"), re.IGNORECASE))
        size = math.prod(variable.shape)
        return variable.name not in listed, not variable.text("axis"), -size, pressure

    return sorted((v for v in found if not v.name.lower().endswith("_qc")), key=rank)
