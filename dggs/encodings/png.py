"""One field at one step as 16-bit grey and alpha: grey = value × scale + offset."""

import numpy as np

from catalog.formats import png
from dggs.encodings.answers import ZoneData
from dggs.encodings.frames import Frame
from ogcapi.errors import InvalidParameter

WHITE = 2**16 - 1


def write(data: ZoneData) -> bytes:
    [(zones, fields)] = data.depths
    [field] = fields.values()
    if field.values.size > len(zones):
        names = " and ".join("time" if axis.name == "t" else axis.name for axis in field.axes)
        raise InvalidParameter("f", f"A PNG holds one step. Choose one {names} with subset.")
    frame = Frame.of(zones)
    [sample] = frame.samples([zones], fields)
    [values] = sample.values.values()
    values = values.reshape(frame.height, frame.width)[::-1].astype(float)
    present = ~np.isnan(values)
    scale, offset = _packing(data, values[present], field.parameter.blends)
    with np.errstate(over="ignore"):
        grey = np.clip(np.rint(np.where(present, values * scale + offset, 0)), 0, WHITE)
    data.headers.update(
        {
            "Values-Scale": repr(scale),
            "Values-Offset": repr(offset),
            "Content-Bbox": ",".join(map(repr, frame.bounds.bbox)),
        }
    )
    return png.encode(np.stack([grey, present * WHITE], axis=-1).astype(np.uint16))


def _packing(data: ZoneData, values: np.ndarray, blends: bool) -> tuple[float, float]:
    """What was asked for, else what spreads the values over all greys. Codes stay as they are."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if data.scale is not None or data.offset is not None:
        scale = 1.0 if data.scale is None else data.scale
        return scale, data.offset or 0.0
    if not blends and low >= 0 and high <= WHITE:
        return 1.0, 0.0
    scale = WHITE / (high - low) if high > low else 1.0
    return scale, 0.0 - low * scale
