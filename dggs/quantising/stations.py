"""Zones on stations: the mean of the stations in each, at each time and level."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from catalog.computing.tallies import Tally, tally_for
from catalog.sampling.bounds import Bounds
from catalog.sampling.query import Cost
from catalog.sampling.sample import Sample
from catalog.sampling.shapes import Points, Region
from catalog.sampling.stations.series import changes
from dggs.layers import Field, Layer, Subset, as_mean
from dggs.quantising.base import ASK_FOR_LESS, Reading
from dggs.zones import ZoneSet
from ogcapi.conf import settings
from ogcapi.errors import check_limit


class InZones(Region):
    def __init__(self, zones: ZoneSet) -> None:
        self.zones = zones

    @property
    def bounds(self) -> Bounds:
        return self.zones.bounds

    @property
    def middle(self) -> Points:
        return Points(self.zones.centroids[:, 0], self.zones.centroids[:, 1])

    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self.zones.index(np.column_stack([lon, lat])) >= 0


class StationReading(Reading):
    def __init__(self, layer: Layer, subset: Subset, zones: ZoneSet) -> None:
        self.layer, self.zones = layer, zones
        self.plan = layer.source.plan(subset.query(layer, InZones(zones)))

    def cost(self, depth: int = 0) -> tuple[Cost, int]:
        # All that is read is held at once, so it is bounded as an answer is.
        least = len(self.zones) * len(self.layer.fields)
        return self.plan.cost._replace(returned=max(self.plan.cost.read, least)), 0

    def _samples(self) -> Iterator[tuple[Sample, np.ndarray, dict[str, np.ndarray]]]:
        """Each Sample, the zone of each of its observations, and its values by field."""
        for sample in self.plan.run(self.layer.source):
            # A zone is looked up once for each run of rows that share a position.
            starts = np.flatnonzero(changes(sample.x, sample.y))
            places = self.zones.index(np.column_stack([sample.x[starts], sample.y[starts]]))
            owners = np.repeat(places, np.diff(starts, append=len(sample.x)))
            fields = self.layer.fields.items()
            values = {name: sample.values[p.name] for name, p in fields if p.name in sample.values}
            yield sample, owners, values

    def fields(self, held: int, weight: float) -> dict[str, Field]:
        empty = np.full(len(self.zones), np.nan)
        fields = {name: Field(p, (), empty) for name, p in self.layer.fields.items()}
        for sample, slots, values in self._samples():
            axes = []
            for axis in sample.along:
                _, firsts, steps = np.unique(axis.values, return_index=True, return_inverse=True)
                axes.append(axis.take(firsts))
                slots = slots * len(firsts) + steps
            shape = len(self.zones), *map(len, axes)
            # Only the observations can tell how many different times they have.
            held += math.prod(shape) * len(values)
            check_limit(round(held * weight), settings.MAX_VALUES, "values", ASK_FOR_LESS)
            for name, column in values.items():
                parameter = self.layer.fields[name]
                tally = tally_for(parameter, math.prod(shape))
                tally.add(slots, column, np.ones(1))
                parameter = as_mean(parameter)
                means = tally.result().astype(column.dtype).reshape(shape)
                fields[name] = Field(parameter, tuple(axes), means)
        return fields

    def pool(self, tallies: Mapping[str, Tally]) -> None:
        for _, owners, values in self._samples():
            for name, column in values.items():
                tallies[name].add(owners, column, np.ones(1))
