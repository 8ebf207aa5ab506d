"""What a method means for a parameter: whether it applies, and what its result is."""

from dataclasses import replace

import numpy as np

from catalog.computing.aggregation import ranked, running
from catalog.computing.aggregation.steps import AREA, THRESHOLD_METHODS, TIME_STEP, Method, Step
from catalog.sampling.sample import ParameterInfo

Statistic = running.Running | ranked.Ranked

COUNTING = ("count", *THRESHOLD_METHODS)
CF_METHODS = {"min": "minimum", "max": "maximum", "std": "standard_deviation"}
"""CF's words for the methods whose names differ."""


def objection(parameter: ParameterInfo, step: Step) -> str:
    """Say why a step has no meaning for a parameter, or nothing if it has one."""
    if parameter.flag_of or parameter.flags:
        kind, allowed = "a flag", ["mode"]
    elif parameter.categories:
        kind, allowed = "a category", ["mode"]
    elif parameter.is_direction:
        kind, allowed = "a direction", ["mean", "std", "mode"]
    else:
        return ""
    for method in step.methods:
        if method.name not in (*allowed, *COUNTING):
            return (
                f"{parameter.name} is {kind}, which has no {method.suffix}. It takes "
                f"{', '.join(allowed)}, counts and shares. Try aggregate={step.axis}:{allowed[0]}"
            )
    return ""


def statistic_for(parameter: ParameterInfo, method: Method) -> Statistic:
    if parameter.is_direction and method.name == "mean":
        return running.MeanDirection(parameter.full_turn)
    if parameter.is_direction and method.name == "std":
        return running.DirectionDeviation(parameter.full_turn)
    statistics: dict[str, Statistic] = {
        "mean": running.WeightedMean(),
        "sum": running.Sum(),
        "min": running.Extreme(np.fmin),
        "max": running.Extreme(np.fmax),
        "std": running.Deviation(),
        "count": running.Count(),
        "count_above": running.Count(np.greater, method.number),
        "count_below": running.Count(np.less, method.number),
        "share_above": running.Share(np.greater, method.number),
        "share_below": running.Share(np.less, method.number),
        "median": ranked.Percentile(50),
        "percentile": ranked.Percentile(method.number),
        "mode": ranked.Mode(),
    }
    return statistics[method.name]


def describe(parameter: ParameterInfo, step: Step, method: Method) -> ParameterInfo:
    """Return the parameter that a method makes of this one."""
    label = f"{parameter.label or parameter.name}, {_words(parameter, method)} {_extent(step)}"
    # A label says what was done, and must not make the result look like another kind of value.
    result = replace(parameter, label=label, difference=parameter.is_difference)
    if len(step.methods) > 1:
        result = replace(result, name=f"{parameter.name}_{method.suffix}", flag_of="")
    if method.name in COUNTING:
        data_type = "integer" if method.name.startswith("count") else "float"
        result = ParameterInfo(result.name, label, unit="1", data_type=data_type)
    elif method.name == "std":
        result = replace(result, standard_name="", data_type="float", difference=True)
    elif method.name == "sum":
        data_type = "float" if step.axis == AREA else parameter.data_type
        # Only amounts that are added up over time are still the same quantity.
        same = step.axis == TIME_STEP and parameter.method == "sum"
        standard_name = parameter.standard_name if same else ""
        result = replace(result, standard_name=standard_name, data_type=data_type)
    elif method.name not in ("min", "max", "mode"):
        result = replace(result, data_type="float")
    if step.axis == TIME_STEP:
        duration = step.duration.text if step.duration else ""
        result = replace(result, method=CF_METHODS.get(method.name, method.name), duration=duration)
    return result


def _words(parameter: ParameterInfo, method: Method) -> str:
    if method.name == "percentile":
        return f"percentile {method.number_text}"
    if method.name in THRESHOLD_METHODS:
        unit = "" if parameter.unit == "1" else parameter.unit
        return f"{method.name.replace('_', ' ')} {method.number_text} {unit}".strip()
    return CF_METHODS.get(method.name, method.name).replace("_", " ")


def _extent(step: Step) -> str:
    if step.duration:
        return f"over each {step.duration.text}"
    if step.cycle:
        return f"by {step.cycle}"
    return "over the area" if step.axis == AREA else f"over {step.axis}"
