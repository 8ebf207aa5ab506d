"""The values of any source on zones."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from catalog.computing.tallies import Tally, statistics_for, tally_for
from catalog.sampling.query import Cost
from dggs.layers import Field, Layer, Subset
from dggs.quantising.base import ASK_FOR_LESS, Reading
from dggs.quantising.gridded import GridReading
from dggs.quantising.stations import StationReading
from dggs.zones import ZoneSet
from ogcapi import work
from ogcapi.conf import settings
from ogcapi.errors import check_limit

__all__ = ["ASK_FOR_LESS", "Quantiser", "check"]


class Quantiser:
    """The fields of some layers on some zones. Making one reads no values."""

    def __init__(
        self, layers: Sequence[Layer], subset: Subset, zones: ZoneSet, weight: float = 1
    ) -> None:
        """Each value counts `weight` times towards the size of the answer."""
        self.zones, self.weight = zones, weight
        self.parameters = {name: p for layer in layers for name, p in layer.fields.items()}
        self.readings = [r for layer in layers for r in _readings(layer, subset, zones)]

    def costs(self, depth: int = 0) -> list[tuple[Cost, int]]:
        costs = (reading.cost(depth) for reading in self.readings)
        return [(c._replace(returned=round(c.returned * self.weight)), n) for c, n in costs]

    def fields(self) -> dict[str, Field]:
        """Each zone's value at each step."""
        fields: dict[str, Field] = {}
        for reading in self.readings:
            held = sum(field.values.size for field in fields.values())
            fields |= reading.fields(held, self.weight)
        return fields

    def pooled(self) -> dict[str, np.ndarray]:
        """One value for each zone, over all steps."""
        size = len(self.zones)
        return self._pool({name: tally_for(p, size) for name, p in self.parameters.items()})

    def statistics(self) -> dict[str, np.ndarray]:
        """The minimum, maximum, mean and standard deviation over all the zones and steps."""
        return self._pool({name: statistics_for(p) for name, p in self.parameters.items()})

    def _pool(self, tallies: Mapping[str, Tally]) -> dict[str, np.ndarray]:
        dtypes: dict[str, np.dtype] = {}
        for reading in self.readings:
            reading.pool(tallies)
            dtypes |= reading.dtypes()
        return {name: t.result().astype(dtypes.get(name, float)) for name, t in tallies.items()}


def _readings(layer: Layer, subset: Subset, zones: ZoneSet) -> Iterator[Reading]:
    source = layer.source
    if not layer.fields:
        return
    if not source.gridded:
        yield StationReading(layer, subset, zones)
        return
    variables = {name: source.variable(p.name) for name, p in layer.fields.items()}
    for layout in source.layouts:
        if shared := {name: v for name, v in variables.items() if v.layout is layout}:
            yield GridReading(shared, subset.query(layer), zones)


def check(costs: Sequence[tuple[Cost, int]], *, held: bool = True) -> None:
    """Refuse work that is past the limits. `held` says that all zones' values are kept at once."""
    returned, read, decoded = Cost.total([Cost(), *(cost for cost, _ in costs)])
    for count, limit, what in [
        (returned, settings.MAX_VALUES if held else settings.MAX_VALUES_READ, "values"),
        (read, settings.MAX_VALUES_READ, "values to be read"),
        (decoded, settings.MAX_VALUES_DECODED, "values to be decompressed"),
        (sum(points for _, points in costs), settings.MAX_ZONE_POINTS, "points to be averaged"),
    ]:
        check_limit(count, limit, what, ASK_FOR_LESS)
    if held:
        work.reserve(returned)
