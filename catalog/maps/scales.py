"""The colours of one request: those that it names, else the curator's, else automatic ones."""

from functools import cached_property

import numpy as np

from catalog.api.published import Published
from catalog.computing.colours import (
    Categories,
    Ramp,
    Scale,
    Spread,
    choose_palette,
    choose_range,
    tidy,
)
from catalog.computing.converting import ConvertedSource
from catalog.maps import ranges
from catalog.maps.canvas import Canvas, extent_of
from catalog.maps.layers import MapLayer
from catalog.maps.selection import LayerSelection, describe_steps
from catalog.models import Parameter
from catalog.sampling.crs import CRS84
from ogcapi.errors import InvalidParameter
from ogcapi.palettes import CATEGORICAL, CYCLIC, DEFAULTS, PALETTES, Palette

SAME_QUANTITY = ("mean", "min", "max", "median", "percentile", "mode")
"""The statistics whose results lie among the values that they are made of."""
SKETCH = 96
"""Pixels along each side of the picture from which the range of any other statistic is found."""


class Colouring:
    """Chooses the colours of a parameter's own values. It reads data only if it must."""

    def __init__(
        self, published: Published, selection: LayerSelection, layer: MapLayer | None
    ) -> None:
        """Observations have no layer."""
        self.published, self.selection, self.layer = published, selection, layer
        self.name = selection.name
        self.parameter = published.source.parameters[self.name]
        self.curated = published.rows.get(self.name) or Parameter()

    @cached_property
    def spread(self) -> Spread | None:
        steps = self.layer.steps if self.layer else ()
        return ranges.remembered_spread(self.published, self.name, steps or ())

    def convert(self, value: float) -> float:
        """Return one of the parameter's values in the units that are asked for."""
        source = self.selection.source
        if isinstance(source, ConvertedSource):
            scale, offset = source.chosen[self.name].convert
            return tidy(round(value * scale + offset, 10) if offset else value * scale)
        return value

    def get_palette(self) -> Palette:
        chosen = self.selection.given.get("palette") or self.curated.palette
        if chosen in PALETTES:
            return PALETTES[chosen]
        if self.parameter.is_direction or not self.parameter.blends:
            return choose_palette(self.parameter)
        low, high = self.curated.range_min, self.curated.range_max
        if low is not None and high is not None:
            return choose_palette(self.parameter, Spread(low, high))
        return choose_palette(self.parameter, self.spread)

    def get_range(self) -> tuple[float, float]:
        if "range" in self.selection.given:
            return self.selection.given["range"]
        low, high = self.curated.range_min, self.curated.range_max
        if low is None or high is None:
            needless = self.parameter.is_direction or self.parameter.categories
            found = choose_range(self.parameter, None if needless else self.spread)
            width = found[1] - found[0]
            # The curator's one end may lie beyond all the data.
            if low is not None:
                high = found[1] if found[1] > low else low + max(width, abs(low) / 100)
            elif high is not None:
                low = found[0] if found[0] < high else high - max(width, abs(high) / 100)
            else:
                low, high = found
        assert low is not None and high is not None
        ends = self.convert(low), self.convert(high)
        return ends if ends[0] != ends[1] else (ends[0], ends[0] + (abs(ends[0]) or 1))

    def scale(self) -> Scale:
        given, parameter, palette = self.selection.given, self.parameter, self.get_palette()
        named = "palette" in given or self.curated.palette in PALETTES
        ranged = "range" in given or self.curated.has_range
        if palette.kind == CATEGORICAL and "range" in given and "palette" in given:
            message = f"The palette {palette.name} colours categories, which have no range."
            raise InvalidParameter("range", f"{message} Try palette=viridis")
        if palette.kind == CATEGORICAL and ("range" in given or (ranged and not named)):
            palette = PALETTES[DEFAULTS["sequential"]]
        if parameter.categories and (palette.kind == CATEGORICAL or not ranged):
            return Categories(palette, parameter.categories, complete=True)
        if palette.kind == CATEGORICAL:
            codes = self.spread.codes if self.spread else ()
            own = {} if named else parameter.colours
            return Categories(palette, {code: str(code) for code in codes}, False, own)
        low, high = self.get_range()
        shown = self.layer.parameter if self.layer else self.selection.source.parameters[self.name]
        circle = shown.is_direction and np.isclose(abs(high - low), shown.full_turn)
        return Ramp(palette, low, high, wraps=bool(circle) and palette.kind == CYCLIC)


class StatisticColouring(Colouring):
    """Chooses the colours of sums, counts and other results that the curator's do not suit."""

    layer: MapLayer

    def __init__(self, published: Published, selection: LayerSelection, layer: MapLayer) -> None:
        super().__init__(published, selection, layer)
        self.parameter, self.curated = layer.parameter, Parameter()

    def convert(self, value: float) -> float:
        return value

    @cached_property
    def spread(self) -> Spread | None:
        layer, given = self.layer, self.selection.given
        if layer.statistics[-1].methods[0].name.startswith("share"):
            return Spread(0, 1)
        layout = layer.variable.layout
        crs = layout.crs if layout.crs.id != "native" else CRS84
        canvas = Canvas(crs, extent_of(layout, crs), SKETCH, SKETCH)
        asked = [str(given.get(name)) for name in ("aggregate", "timezone", "filter", "units")]
        published = self.published
        edition = published.edition(published.source) or [published.data.pk, published.data.updated]
        key = [edition, self.name, asked, given.get("method"), describe_steps(layer.steps)]
        return ranges.spread_of_statistic(key, lambda: layer.draw(canvas, np.asarray, np.nan))


def find_scale(published: Published, selection: LayerSelection, layer: MapLayer | None) -> Scale:
    """Return the colours of a layer, or of observations, which have none."""
    if layer and layer.statistics:
        levels = [axis for axis in layer.steps or () if ranges.is_vertical(axis) and len(axis) > 1]
        if levels or any(step.methods[0].name not in SAME_QUANTITY for step in layer.statistics):
            return StatisticColouring(published, selection, layer).scale()
    return Colouring(published, selection, layer).scale()
