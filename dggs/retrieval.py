"""Zone data: the values of a zone's sub-zones, at one depth or several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from catalog.computing.converting import Converted
from catalog.computing.filters import Filter
from dggs.grids.base import Grid
from dggs.layers import Field, Layer, Subset
from dggs.matching import masked
from dggs.quantising import Quantiser, check
from dggs.zones import SubZones


class Depth(NamedTuple):
    zones: SubZones
    fields: dict[str, Field]


@dataclass(frozen=True)
class DataQuery:
    grid: Grid
    zone: int
    depths: Sequence[int]
    layers: Sequence[Layer]
    names: list[str]
    """The fields to return, in order."""
    subset: Subset
    filter: Filter | None = None
    units: Mapping[str, Converted] = field(default_factory=dict)

    def run(self, weight: Callable[[SubZones], float]) -> list[Depth]:
        """`weight` tells how many values of the answer each value of a zone becomes."""
        needed = [*self.names, *(self.filter.names if self.filter else ())]
        layers = [layer.only(needed) for layer in self.layers]
        sets = [SubZones(self.grid, self.zone, depth) for depth in self.depths]
        quantisers = [Quantiser(layers, self.subset, zones, weight(zones)) for zones in sets]
        check([cost for quantiser in quantisers for cost in quantiser.costs()])
        return [Depth(zones, self._fields(q)) for zones, q in zip(sets, quantisers, strict=True)]

    def _fields(self, quantiser: Quantiser) -> dict[str, Field]:
        fields = quantiser.fields()
        if self.filter:
            fields = masked(self.filter, fields, self.names)
        # Only now, because the filter compares in the stored units.
        for name, unit in self.units.items():
            parameter, values = unit.describe(fields[name].parameter), fields[name].values
            fields[name] = fields[name]._replace(parameter=parameter, values=unit.convert(values))
        return {name: fields[name] for name in self.names}
