"""Whether Samples are the pixels of one image, and where those are."""

from collections.abc import Sequence

import numpy as np

from catalog.sampling.crs import METRES_PER_DEGREE
from catalog.sampling.sample import Kind, Sample
from ogcapi.errors import InvalidParameter

TOLERANCE = 0.05
"""Of a pixel. Gaussian latitudes, and coordinates rounded in the file, are within it."""


def _step(values: np.ndarray) -> float:
    return float(values[-1] - values[0]) / max(len(values) - 1, 1)


def _even(values: np.ndarray) -> bool:
    error = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(error <= TOLERANCE * _step(values))


def is_raster(samples: Sequence[Sample]) -> bool:
    x, y = samples[0].x, samples[0].y
    same = all(
        sample.kind is Kind.GRID and np.array_equal(sample.x, x) and np.array_equal(sample.y, y)
        for sample in samples
    )
    return same and _even(x) and _even(y)


def transform(samples: Sequence[Sample], spacing: float | None) -> tuple[float, ...]:
    """The affine coefficients of the image, north up. A lone pixel is `spacing` metres wide."""
    if not is_raster(samples):
        raise InvalidParameter(
            "f",
            "These cells are not one evenly spaced grid. "
            "Resample them, as in resolution-x=200&resolution-y=100, or use f=NetCDF.",
        )
    first = samples[0]
    width, height = _step(first.x), _step(first.y)
    lone = (spacing or 1.0) / (METRES_PER_DEGREE if first.crs.geographic else 1)
    width, height = width or height or lone, height or width or lone
    return width, 0, first.x[0] - width / 2, 0, -height, first.y[-1] + height / 2
