"""A CRS from the attributes of a CF grid mapping.

pyproj knows each attribute by one name, and takes 0 or 1 for whichever it does not find. So the
attributes are first put in the form that it reads, and checked.
"""

import math
import re
from functools import lru_cache
from typing import Any

Attributes = dict[str, Any]

LONGITUDE, MERIDIAN = "longitude_of_projection_origin", "longitude_of_central_meridian"
FROM_POLE, LATITUDE = "straight_vertical_longitude_from_pole", "latitude_of_projection_origin"
SCALE, MERIDIAN_SCALE = "scale_factor_at_projection_origin", "scale_factor_at_central_meridian"
PARALLEL, SKEW = "standard_parallel", "rectified_grid_angle"
HEIGHT = "perspective_point_height"

SYNONYMS = [
    (LONGITUDE, MERIDIAN, FROM_POLE, "central_meridian", "longitude_of_origin",
     "longitude_of_center", "longitude_of_projection_center", "longitude_of_natural_origin"),
    (LATITUDE, "latitude_of_origin", "latitude_of_center", "latitude_of_projection_center",
     "latitude_of_natural_origin"),
    (SCALE, MERIDIAN_SCALE, "scale_factor_at_natural_origin"),
    (PARALLEL, "standard_parallels", "latitude_of_true_scale", "latitude_of_standard_parallel"),
    (HEIGHT, "satellite_height"),
    (SKEW, "angle_from_rectified_to_skew_grid"),
    ("azimuth_of_central_line", "azimuth"),
    ("earth_radius", "radius", "sphere_radius"),
    ("semi_major_axis", "semimajor_axis"),
    ("semi_minor_axis", "semiminor_axis"),
]  # fmt: skip
OTHER_NAMES = {
    "albers_equal_area": "albers_conical_equal_area",
    "albers_conic_equal_area": "albers_conical_equal_area",
    "lambert_conformal": "lambert_conformal_conic",
    "lambert_conformal_conic_1sp": "lambert_conformal_conic",
    "lambert_conformal_conic_2sp": "lambert_conformal_conic",
    "rotated_pole": "rotated_latitude_longitude",
}
ATTRIBUTES = {
    "albers_conical_equal_area": ([PARALLEL, MERIDIAN], [LATITUDE]),
    "azimuthal_equidistant": ([LONGITUDE, LATITUDE], []),
    "geostationary": ([HEIGHT, "sweep_angle_axis"], [LONGITUDE]),
    "lambert_azimuthal_equal_area": ([LONGITUDE, LATITUDE], []),
    "lambert_conformal_conic": ([PARALLEL, MERIDIAN], [LATITUDE]),
    "lambert_cylindrical_equal_area": ([], [MERIDIAN, PARALLEL]),
    "mercator": ([], [LONGITUDE, PARALLEL]),
    "oblique_mercator": (["azimuth_of_central_line", LONGITUDE, LATITUDE], [SCALE, SKEW]),
    "orthographic": ([LONGITUDE, LATITUDE], []),
    "polar_stereographic": ([FROM_POLE, LATITUDE], [PARALLEL]),
    "rotated_latitude_longitude": (["grid_north_pole_latitude", "grid_north_pole_longitude"], []),
    "sinusoidal": ([], [LONGITUDE]),
    "stereographic": ([LONGITUDE, LATITUDE], [SCALE]),
    "transverse_mercator": ([MERIDIAN], [LATITUDE, MERIDIAN_SCALE]),
    "vertical_perspective": ([HEIGHT, LONGITUDE, LATITUDE], []),
}
"""What each mapping cannot do without, and what it needs but has a usual value for."""


def lacking(attrs: Attributes) -> tuple[list[str], list[str]]:
    """Return the missing attributes that cannot be done without, and those that are assumed."""
    try:
        cf = _restated(attrs)
    except (TypeError, ValueError):
        return [], []
    needed, usual = ATTRIBUTES.get(cf["grid_mapping_name"], ([], []))
    assumed = [name for name in usual if name not in cf and not (name == PARALLEL and SCALE in cf)]
    return [name for name in needed if name not in cf], assumed


@lru_cache(maxsize=256)
def wkt_of(items: tuple[tuple[str, Any], ...], metres: float) -> str:
    """Return WKT, or nothing if the attributes do not make a CRS.

    `metres` is the unit of x and y, and so of the false origin.
    """
    import pyproj

    if lacking(dict(items))[0]:
        return ""
    try:
        cf = _restated(dict(items))
        for name in cf.keys() & {"false_easting", "false_northing"}:
            # Some writers keep these in metres beside axes in kilometres.
            cf[name] *= metres if abs(cf[name] * metres) < 5e7 else 1
        _restate_earth(cf)
        wkt = pyproj.CRS.from_cf(cf).to_wkt()
        # pyproj reads neither of these.
        if cf["grid_mapping_name"] == "lambert_conformal_conic" and SCALE in cf:
            wkt = _with_parameter(wkt, "Scale factor at natural origin", cf[SCALE])
        if SKEW in cf:
            wkt = _with_parameter(wkt, "Angle from Rectified to Skew Grid", cf[SKEW])
    except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError):
        return ""
    return wkt


def _with_parameter(wkt: str, name: str, value: float) -> str:
    return re.sub(rf'(PARAMETER\["{name}",)[^,]+', rf"\g<1>{float(value)}", wkt)


def _restated(attrs: Attributes) -> Attributes:
    cf = {name: value for name, value in attrs.items() if value != ""}
    kind = re.sub(r"[\s-]+", "_", str(cf.get("grid_mapping_name", "")).lower())
    cf["grid_mapping_name"] = OTHER_NAMES.get(kind, kind)
    for names in SYNONYMS:
        if given := [cf[name] for name in names if name in cf]:
            cf = dict.fromkeys(names, given[0]) | cf
    numbered = [cf[name] for name in sorted(cf) if re.fullmatch(f"{PARALLEL}_?[12]", name)]
    if numbered and PARALLEL not in cf:
        cf[PARALLEL] = tuple(numbered) if len(numbered) > 1 else numbered[0]
    if fixed := {"x": "y", "y": "x"}.get(str(cf.get("fixed_angle_axis")).lower()):
        cf.setdefault("sweep_angle_axis", fixed)
    if kind == "universal_transverse_mercator" and (zone := cf.get("utm_zone_number")):
        cf |= {"grid_mapping_name": "transverse_mercator", MERIDIAN: abs(zone) * 6 - 183}
        cf |= {LATITUDE: 0.0, MERIDIAN_SCALE: 0.9996, "false_easting": 5e5}
        cf.setdefault("false_northing", 1e7 if zone < 0 else 0.0)
    _restate_parallels(cf)
    return cf


def _restate_parallels(cf: Attributes) -> None:
    kind, parallel, origin = cf["grid_mapping_name"], cf.get(PARALLEL), cf.get(LATITUDE)
    if isinstance(parallel, tuple) and len(set(parallel)) == 1 and "conic" not in kind:
        parallel = cf[PARALLEL] = parallel[0]
    single = isinstance(parallel, int | float)
    scaled = cf.get(SCALE, 1) != 1
    if kind == "stereographic" and parallel and origin in (90, -90):
        kind = cf["grid_mapping_name"] = "polar_stereographic"
    if kind == "albers_conical_equal_area" and single:
        cf[PARALLEL] = parallel, parallel
    elif kind == "lambert_conformal_conic":
        if parallel is None and origin is not None and SCALE in cf:
            cf[PARALLEL] = origin
        elif single and origin not in (None, parallel) and scaled:
            raise ValueError("a scale factor needs the origin to be on the parallel")
        elif single and origin is not None and not scaled:
            cf[PARALLEL] = parallel, parallel
    elif kind in ("mercator", "lambert_cylindrical_equal_area") and parallel:
        cf.pop(SCALE, None)
    elif kind == "polar_stereographic":
        if origin and parallel is None and abs(origin) != 90:
            # WKT 1 calls the parallel of true scale the latitude of origin.
            cf[PARALLEL] = origin
        elif parallel:
            cf[PARALLEL] = math.copysign(parallel, origin or parallel)
            cf[LATITUDE] = math.copysign(90, cf[PARALLEL])
            if abs(parallel) == 90 and scaled:
                del cf[PARALLEL]


def _restate_earth(cf: Attributes) -> None:
    for name in cf.keys() & {"earth_radius", "semi_major_axis", "semi_minor_axis"}:
        cf[name] *= 1000 if cf[name] < 10_000 else 1
    if 0 < cf.get("inverse_flattening", 0) < 1:
        cf["inverse_flattening"] = 1 / cf["inverse_flattening"]
    if "semi_major_axis" in cf and not (cf.get("inverse_flattening") or "semi_minor_axis" in cf):
        cf["earth_radius"] = cf.pop("semi_major_axis")
        cf.pop("inverse_flattening", None)
