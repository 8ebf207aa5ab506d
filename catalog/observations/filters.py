"""Conditions that any table of stations can answer from its indexes."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Q

from catalog.models.base import TURNS
from catalog.sampling.bounds import Bounds

MOST_RANGES = 100
SLACK = 1e-8


def in_bounds(lon: str, lat: str, bounds: Bounds) -> Q:
    """Longitudes may be stored from -180 or from 0."""
    west, south, east, north = bounds
    across = Q()
    for turn in TURNS:
        if west + turn - SLACK <= 360 and east + turn + SLACK >= -180:
            across |= Q((f"{lon}__range", (west + turn - SLACK, east + turn + SLACK)))
    return Q((f"{lat}__range", (south - SLACK, north + SLACK))) & across


def in_ranges(field: str, ranges: Sequence[Sequence[Any]]) -> Q:
    """The ranges ascend. Of very many, only the outer ends are used."""
    each = Q()
    if 1 < len(ranges) <= MOST_RANGES:
        for ends in ranges:
            each |= Q((f"{field}__range", ends))
    return Q((f"{field}__range", (ranges[0][0], ranges[-1][1]))) & each
