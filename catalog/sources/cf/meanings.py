"""What a variable's values stand for: a period of time, a flag, or a component along the grid."""

import re
from dataclasses import replace

from catalog.sampling import calendars
from catalog.sampling.axes import TimeAxis
from catalog.sampling.variable import Variable
from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.sources.cf.roles import Role, role_of

METHODS = {
    "point", "sum", "maximum", "maximum_absolute_value", "median", "mid_range", "minimum",
    "minimum_absolute_value", "mean", "mean_absolute_value", "mean_of_upper_decile", "mode",
    "range", "root_mean_square", "standard_deviation", "sum_of_squares", "variance",
}  # fmt: skip
"""CF's appendix E."""
OTHER_WORDS = {
    "average": "mean",
    "avg": "mean",
    "max": "maximum",
    "min": "minimum",
    "accumulated": "sum",
    "accumulation": "sum",
    "total": "sum",
    "instantaneous": "point",
    "instant": "point",
}
CELL_METHOD = re.compile(r"((?:[^\s:,]+\s*:\s*)+)(\w+)")
"""One or more names and their method, as in `area: time: mean`."""
FLAG_NAME = re.compile(r"(^|_)(qc|qf|flags?|quality(_level)?)(_|$)", re.IGNORECASE)
ALONG_THE_GRID = re.compile(r"grid_(east|north)ward_\w+|(?!projection)(\w+_)?[xy]_\w+")
"""Standard names, such as `x_wind` and `sea_water_y_velocity`."""
MODEL_COMPONENT = re.compile(r"[uv]-momentum (component|stress)", re.IGNORECASE)
"""How ROMS describes its currents and stresses."""
WRF_COMPONENT = re.compile(r"[UV](10)?|UU|VV|[UV]OCE|[UV]_PL|[UV]_ZL")
GRIB_COMPONENT = re.compile(r"\b[uv][- ]component|\b[uv] wind component", re.IGNORECASE)


def with_meanings(variables: list[Variable], dataset: Dataset) -> list[Variable]:
    """Return the variables with each parameter's method, duration and relations filled in."""
    names = [variable.parameter.name for variable in variables]
    measurements = measurements_of_flags(dataset, names)
    durations: dict[TimeAxis | None, str] = {None: ""}
    result = []
    for variable, name in zip(variables, names, strict=True):
        raw = dataset.variables[name]
        time = next((axis for axis in variable.axes if isinstance(axis, TimeAxis)), None)
        if time is not None and time not in durations:
            durations[time] = calendars.duration_of(time.bounds, time.calendar)
        method = method_of(raw, _names_of_time(dataset, time))
        # The bounds of a climatology span many years, of which only a part of each counts.
        has_period = method != "point" and "over years" not in raw.text("cell_methods")
        parameter = replace(
            variable.parameter,
            method=method,
            duration=durations[time] if has_period else "",
            flag_of=measurements.get(name, ""),
            grid_relative=_follows_the_grid(raw),
        )
        result.append(replace(variable, parameter=parameter))
    return result


def _names_of_time(dataset: Dataset, time: TimeAxis | None) -> set[str]:
    """Return the words, in lower case, by which `cell_methods` may refer to the time axis."""
    names = {"time", "t", "forecast_period"}
    if time is not None and (coordinate := dataset.variables.get(time.name)):
        names.add(coordinate.name)
        for dim in coordinate.value_dims:
            own = dataset.variables.get(dim)
            if own is None or role_of(own) is not Role.REFERENCE_TIME:
                names.add(dim)
    return {name.lower() for name in names}


def method_of(variable: RawVariable, times: set[str]) -> str:
    """Return the last method applied along time: a month's mean of daily maxima is a mean."""
    text = re.sub(r"\([^)]*\)", " ", variable.text("cell_methods").lower())
    method = ""
    for names, word in CELL_METHOD.findall(text):
        if times & set(names.replace(":", " ").split()):
            method = OTHER_WORDS.get(word, word)
    return method if method in METHODS else ""


def measurements_of_flags(dataset: Dataset, names: list[str]) -> dict[str, str]:
    """Return the measurement of each flag. One that serves several belongs to the first."""
    measurements: dict[str, str] = {}
    for name in names:
        measurement = dataset.variables[name]
        for word in measurement.text("ancillary_variables").replace(",", " ").split():
            flag = dataset.find(word)
            if flag and flag is not measurement and _is_flag(flag):
                measurements.setdefault(flag.name, name)
    return measurements


def _is_flag(variable: RawVariable) -> bool:
    """Errors and counts are ancillary too, but they are ordinary numbers."""
    if variable.attrs.keys() & {"flag_values", "flag_masks", "flag_meanings"}:
        return True
    if standard_name := variable.text("standard_name"):
        return standard_name.endswith("_flag")
    whole = variable.array.dtype.kind in "biu" and "scale_factor" not in variable.attrs
    return whole and bool(FLAG_NAME.search(variable.name))


def _follows_the_grid(variable: RawVariable) -> bool:
    if variable.text("GRIB_uvRelativeToGrid") == "1":
        # cfgrib gives the standard name `eastward_wind` even to these.
        return bool(GRIB_COMPONENT.search(variable.text("long_name")))
    if standard_name := variable.text("standard_name"):
        return bool(ALONG_THE_GRID.fullmatch(standard_name))
    if "MemoryOrder" in variable.attrs:
        return bool(WRF_COMPONENT.fullmatch(variable.name))
    label = variable.text("long_name")
    return bool(MODEL_COMPONENT.search(label)) and not re.search("(east|north)ward", label.lower())
