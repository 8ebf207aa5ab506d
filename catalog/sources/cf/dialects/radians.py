"""Longitudes and latitudes in radians that do not state their unit, as in MPAS's older files."""

import re

import numpy as np

from catalog.sources.cf.datasets import Dataset

ALWAYS_RADIANS = re.compile(r"lon(cell|edge|vertex)|[cev]lon", re.IGNORECASE)
"""The names that MPAS and ICON use."""
ROUNDING = 1e-5


def restate(dataset: Dataset) -> Dataset:
    changes: dict[str, dict[str, str]] = {}
    for name, lon in dataset.variables.items():
        model = ALWAYS_RADIANS.fullmatch(name)
        if not (model or name.lower() in ("lon", "longitude")):
            continue
        lat = dataset.variables.get(name.replace("ongitude", "atitude").replace("on", "at", 1))
        if lat is None or lat is lon or lon.text("units") or lat.text("units"):
            continue
        if not (lon.numeric and lat.numeric) or len(lon.dims) > 2:
            continue
        x, y = (values[np.isfinite(values)] for values in (lon.values(), lat.values()))
        if not (x.size and y.size):
            continue
        if np.abs(x).max() > 2 * np.pi + ROUNDING or np.abs(y).max() > np.pi / 2 + ROUNDING:
            continue
        # Under other names, only a whole globe is likelier than a small box near 0°, 0°.
        if model or (np.ptp(x) > 6 and np.ptp(y) > 2.9):
            changes |= {lon.name: {"units": "radians"}, lat.name: {"units": "radians"}}
            dataset.warnings.append(
                f"'{name}' and '{lat.name}' have no units; radians are assumed."
            )
    return dataset.with_attributes(changes)
