"""What a coordinate measures: by its CF attributes, and then by its usual names."""

import re
from enum import Enum

from catalog.sources.cf.datasets import RawVariable


class Role(Enum):
    LONGITUDE = "longitude"
    LATITUDE = "latitude"
    X = "x"
    """Of a projection or a rotated pole."""
    Y = "y"
    TIME = "time"
    REFERENCE_TIME = "reference time"
    VERTICAL = "vertical"


def _table(rows: dict[Role, str]) -> list[tuple[re.Pattern[str], Role]]:
    return [(re.compile(pattern, re.IGNORECASE), role) for role, pattern in rows.items()]


PRESSURE = r"[hkd]?pa|(hecto|kilo)?pascals?|mb|[md]?bars?|(milli|deci)bars?|atm"
STANDARD_NAMES = _table(
    {
        Role.LONGITUDE: "longitude",
        Role.LATITUDE: "latitude",
        Role.X: "grid_longitude|projection_x_(angular_)?coordinate",
        Role.Y: "grid_latitude|projection_y_(angular_)?coordinate",
        Role.TIME: "time",
        Role.REFERENCE_TIME: "forecast_reference_time",
        Role.VERTICAL: r"(height|depth|altitude)(_(above|below)_\w+)?|(air|sea_water)_pressure"
        r"|model_level_number|geopotential_height|(atmosphere|ocean)_\w+_coordinate(_g\d)?",
    }
)
UNITS = _table(
    {
        Role.LONGITUDE: r"deg(rees?)?[_ ]?(e(ast)?|longitude)",
        Role.LATITUDE: r"deg(rees?)?[_ ]?(n(orth)?|latitude)",
        Role.TIME: r".+\ssince\s.+|\w+ as %Y.*",
        Role.VERTICAL: PRESSURE,
    }
)
AXES = {"X": Role.X, "Y": Role.Y, "T": Role.TIME, "Z": Role.VERTICAL}
NAMES = _table(
    {
        Role.LONGITUDE: r"(nav_|x|g\d_)?(lons?|long|longitudes?)(_\w+|\d+)?",
        Role.LATITUDE: r"(nav_|x|g\d_)?(lats?|latitudes?)(_\w+|\d+)?",
        Role.X: "x|xc|rlon|eastings?",
        Role.Y: "y|yc|rlat|northings?",
        Role.TIME: r"t|x?times?\d*|valid_time|time_counter|date|datetime",
        Role.REFERENCE_TIME: r"(forecast_)?ref(erence)?_?time\d*|init(ial)?_time",
        Role.VERTICAL: r"z|[pmz]?lev(els?)?\d*|depth[tuvw]?|height\d*|alt(itude)?|pressure(_level)?"
        r"|isobaric\w*",
    }
)
DEGREES = re.compile(r"(deg(rees?)?|°)?", re.IGNORECASE)
ANGLES = {Role.X: Role.LONGITUDE, Role.Y: Role.LATITUDE}


def _match(table: list[tuple[re.Pattern[str], Role]], text: str) -> Role | None:
    return next((role for pattern, role in table if pattern.fullmatch(text)), None)


def role_of(coordinate: RawVariable) -> Role | None:
    """Ask this only of a coordinate: a measured pressure has the units of a vertical axis."""
    units, standard_name = coordinate.text("units"), coordinate.text("standard_name")
    named = _match(NAMES, coordinate.name)
    if role := _match(STANDARD_NAMES, standard_name):
        return role
    if role := _match(UNITS, units):
        return named if role is Role.TIME and named is Role.REFERENCE_TIME else role
    if coordinate.text("positive").lower() in ("up", "down"):
        return Role.VERTICAL
    in_degrees = bool(DEGREES.fullmatch(units))
    # GMT says nothing else of its x and y.
    described = _match(STANDARD_NAMES, coordinate.text("long_name"))
    if described in ANGLES.values() and in_degrees and coordinate.name.lower() in ("x", "y"):
        return described
    if role := AXES.get(coordinate.text("axis").upper()):
        angle = ANGLES.get(role)
        plain = in_degrees and (named is angle or (units and coordinate.name[0] != "r"))
        return angle if angle and plain else role
    if standard_name or (named in ANGLES.values() and not in_degrees):
        return None
    return named


def positive(coordinate: RawVariable) -> str:
    """The direction in which a vertical coordinate grows."""
    if (given := coordinate.text("positive").lower()) in ("up", "down"):
        return given
    names = f"{coordinate.name} {coordinate.text('standard_name')}".lower()
    pressure = re.fullmatch(PRESSURE, coordinate.text("units"), re.IGNORECASE)
    return "down" if pressure or re.search("depth|pressure|plev|isobaric", names) else "up"
