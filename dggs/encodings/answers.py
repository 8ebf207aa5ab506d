"""What the encodings are given to write."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from catalog.formats import About
from catalog.sampling.axes import Axis
from catalog.sampling.sample import Kind, Sample
from dggs.grids.base import Grid, Zones
from dggs.layers import Field
from dggs.retrieval import Depth

Body = bytes | Iterator[bytes]
ZONE_ID = "zoneID"


@dataclass(frozen=True, kw_only=True)
class Answer:
    grid: Grid
    about: About
    geometry: str = "zone-region"
    profile: str = ""
    headers: dict[str, str] = field(default_factory=dict)
    """For the response. An encoding may add to them."""


@dataclass(frozen=True, kw_only=True)
class ZoneData(Answer):
    zone: str
    dggrs: str
    """The grid's URI, or the address of its definition."""
    depths: list[Depth]
    sliced: frozenset[str] = frozenset()
    scale: float | None = None
    offset: float | None = None

    def apart(self) -> Iterator[Depth]:
        """With a name for each field at each depth, for a file that holds them side by side."""
        for zones, fields in self.depths:
            suffix = f"_depth{zones.depth}" if len(self.depths) > 1 else ""
            yield Depth(zones, {name + suffix: field for name, field in fields.items()})


@dataclass(frozen=True, kw_only=True)
class ZoneList(Answer):
    zones: Zones
    members: dict[str, Any]
    """Of the JSON document, beside the zones."""
    fields: dict[str, Field] = field(default_factory=dict)
    """One value for each zone."""


def samples(template: Sample, fields: Mapping[str, Field], picks: Any = None) -> list[Sample]:
    """Fields on the template's cells. `picks` holds each cell's zone, or -1, if not in order."""
    groups: dict[tuple[Axis, ...], Sample] = {}
    for name, found in fields.items():
        values = np.moveaxis(found.values, 0, -1)
        if picks is not None:
            values = np.where(picks < 0, np.nan, values[..., picks])
        if found.axes not in groups:
            # Fields that share their axes pass a filter in the same places.
            passing = None
            if found.passing is not None and picks is None:
                passing = np.moveaxis(found.passing, 0, -1)
            groups[found.axes] = replace(
                template, axes=found.axes, parameters={}, values={}, passing=passing
            )
        groups[found.axes].parameters[name] = replace(found.parameter, name=name)
        groups[found.axes].values[name] = values
    return list(groups.values())


def centroid_samples(depth: Depth, *, ids: bool = True) -> list[Sample]:
    zones, fields = depth
    names = tuple(zones.grid.identifiers(zones.zones)) if ids else ()
    # A nanodegree is a tenth of a millimetre.
    lon, lat = np.ascontiguousarray(zones.centroids.T.round(9))
    return samples(Sample(Kind.POSITIONS, lon, lat, ids=names), fields)
