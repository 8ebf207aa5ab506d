"""From stored numbers to physical values, as CF and the NetCDF user guide define it."""

from dataclasses import dataclass

import numpy as np

BLOCK = 65_536
"""Values unpacked at once, so that the steps between stay small and in the processor's cache."""


@dataclass(frozen=True)
class Packing:
    dtype: np.dtype
    """Of the unpacked values: float32 or float64."""
    view: np.dtype | None = None
    """The type that the stored bits really are, where `_Unsigned` says so."""
    missing: tuple[float, ...] = ()
    low: float | None = None
    high: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    decimals: int | None = None
    """Places to round to, so that 298.15 - 8.383 is written 289.767."""
    tolerance: float = 0.0
    """The relative difference within which a stored float is one of `missing`."""

    @property
    def scaled(self) -> bool:
        return self.scale != 1 or self.offset != 0

    def unpack(self, raw: np.ndarray) -> np.ndarray:
        """Floats with NaN for every gap. `raw` may be overwritten."""
        if self.view is not None:
            raw = raw.view(self.view)
        if raw.size <= BLOCK:
            return self._unpack(raw)
        flat = raw.reshape(-1)
        in_place = flat.dtype == self.dtype and flat.flags.writeable
        values = flat if in_place else np.empty(flat.size, self.dtype)
        for start in range(0, flat.size, BLOCK):
            values[start : start + BLOCK] = self._unpack(flat[start : start + BLOCK])
        return values.reshape(raw.shape)

    def _equal(self, raw: np.ndarray, marker: float) -> np.ndarray:
        if not self.tolerance:
            return raw == marker
        margin = abs(marker) * self.tolerance
        with np.errstate(over="ignore"):
            return (raw >= marker - margin) & (raw <= marker + margin)

    def _unpack(self, raw: np.ndarray) -> np.ndarray:
        gaps = [self._equal(raw, marker) for marker in self.missing]
        if self.low is not None:
            gaps.append(raw < self.low)
        if self.high is not None:
            gaps.append(raw > self.high)
        if raw.dtype.kind == "f":
            gaps.append(np.isinf(raw))
        if self.scaled:
            raw = np.asarray(raw.astype(np.float64) * self.scale + self.offset)
            raw = raw if self.decimals is None else np.asarray(raw.round(self.decimals))
        values = raw.astype(self.dtype, copy=not raw.flags.writeable)
        for gap in gaps:
            if gap.any():
                values[gap] = np.nan
        return values
