"""Argo's files, which declare a CF feature type but keep their ids and flags in their own way."""

from dataclasses import replace

import numpy as np

from catalog.sources.cf.datasets import Dataset, RawVariable
from catalog.storage.arrays.memory import MemoryArray

FLAGS = {
    0: "not_checked",
    1: "good",
    2: "probably_good",
    3: "probably_bad",
    4: "bad",
    5: "changed",
    8: "estimated",
    9: "missing",
}
"""Argo's reference table 2."""
RECORDS = ("HISTORY_", "SCIENTIFIC_CALIB_", "CALIBRATION_")
"""How the variables begin that record a file's processing."""


def is_argo(dataset: Dataset) -> bool:
    return "JULD" in dataset.variables and "argo" in dataset.text("Conventions").lower()


def as_cf(dataset: Dataset) -> Dataset:
    """Return an Argo dataset with the attributes and types that CF would give it."""
    variables = {name: v for name, v in dataset.variables.items() if not name.startswith(RECORDS)}
    for name, variable in list(variables.items()):
        if name == "PLATFORM_NUMBER":
            variables[name] = _with(variable, cf_role="trajectory_id")
        elif name == "PRES":
            variables[name] = _with(variable, axis="Z", positive="down")
        elif name.endswith("_QC") and not name.startswith("PROFILE_"):
            variables[name] = _as_numbers(variable)
        elif f"{name}_QC" in variables:
            variables[name] = _with(variable, ancillary_variables=f"{name}_QC")
    return replace(dataset, variables=variables)


def _with(variable: RawVariable, **attrs: str) -> RawVariable:
    return replace(variable, attrs=variable.attrs | attrs)


def _as_numbers(flag: RawVariable) -> RawVariable:
    """A flag is one character for each value, and its last dimension spells no word."""
    if flag.array.dtype != "S1" or 0 in flag.shape:
        return flag
    digits = np.ascontiguousarray(flag.array.whole()).view(np.int8) - np.int8(ord("0"))
    attrs = {
        "long_name": flag.text("long_name"),
        "_FillValue": np.int8(-1),
        "flag_values": np.array(list(FLAGS), np.int8),
        "flag_meanings": " ".join(FLAGS.values()),
    }
    codes = np.where((digits >= 0) & (digits <= 9), digits, np.int8(-1))
    return RawVariable(flag.name, flag.dims, attrs, MemoryArray(codes))
