"""Reading `coords`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ogcapi.conf import settings
from ogcapi.errors import check_limit
from ogcapi.fields import quoted

HEAD = re.compile(r"([A-Z]+?)\s*(ZM|Z|M)?\s*(?=\(|EMPTY|$)", re.IGNORECASE | re.ASCII)
BODY = re.compile(r"\([-+.,()\s\dE]*\)", re.IGNORECASE | re.ASCII)
PLAIN_POINT = re.compile(r"\((-?\d{1,9}(?:\.\d+)?) (-?\d{1,9}(?:\.\d+)?)\)", re.ASCII)
"""The most usual geometry, which is read in a fifth of the time without the parser."""
MOST_SECONDS = 1e11
"""QGIS gives M in milliseconds. No data is this many seconds from 1970."""


class Coords(NamedTuple):
    parts: np.ndarray
    """Its points, lines or polygons."""
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray | None
    t: np.ndarray | None
    """M, as microseconds since 1970."""
    starts: np.ndarray
    """The first vertex of each part."""


def parse_wkt(text: str, kinds: Sequence[str]) -> Coords:
    """`kinds` are the single types that are allowed; each may also be MULTI."""
    check_limit(text.count(",") + 1, settings.MAX_VERTICES, "vertices", "Simplify the shape.")
    head = HEAD.match(text[:100])
    if not head or head[1].upper().removeprefix("MULTI") not in kinds:
        allowed = " or ".join(name for kind in kinds for name in (kind, f"MULTI{kind}"))
        raise ValueError(f"{quoted(text)} is not a {allowed} in WKT.")
    body = text[head.end() :]
    if head[0].strip().upper() == "POINT" and (plain := PLAIN_POINT.fullmatch(body)):
        x, y = np.array([[float(plain[1])], [float(plain[2])]])
        return Coords(np.asarray(shapely.points(x, y)), x, y, None, None, np.zeros(1, int))
    if not BODY.fullmatch(body):
        raise ValueError("The geometry must hold finite numbers in brackets, and not be empty.")
    try:
        with np.errstate(all="ignore"):
            geometry = shapely.from_wkt(f"{head[1]} {head[2] or ''} {body}".upper())
    except shapely.errors.ShapelyError as error:
        cause = str(error).partition(": ")[2].strip()[:100]
        raise ValueError(f"It is not valid WKT ({cause}).") from error
    parts = shapely.get_parts(geometry)
    has_z, has_m = geometry.has_z, geometry.has_m
    numbers = shapely.get_coordinates(geometry, include_z=has_z, include_m=has_m).T.copy()
    if not np.isfinite(numbers).all():
        raise ValueError("Every vertex must have the same count of finite numbers.")
    counts = shapely.get_num_coordinates(parts)
    z, t = numbers[2] if has_z else None, _times(numbers[-1]) if has_m else None
    return Coords(shapely.force_2d(parts), numbers[0], numbers[1], z, t, counts.cumsum() - counts)


def _times(m: np.ndarray) -> np.ndarray:
    seconds = m / 1000 if np.abs(m).max() > MOST_SECONDS else m
    if np.abs(seconds).max() > MOST_SECONDS:
        raise ValueError("M is a time, in seconds since 1970.")
    return (seconds * 1e6).round().astype(np.int64)


def polygons(coords: Coords) -> shapely.Geometry:
    """One geometry, whose parts may have overlapped."""
    if not (valid := shapely.is_valid(coords.parts)).all():
        reason = shapely.is_valid_reason(coords.parts[~valid][0])
        raise ValueError(f"The polygon is not valid: {reason}.")
    return coords.parts[0] if len(coords.parts) == 1 else shapely.union_all(coords.parts)
