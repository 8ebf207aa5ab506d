"""The one field of values that a map shows, and reading it at a picture's pixels."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from catalog.api.published import limits
from catalog.api.selection import aggregation_of
from catalog.computing.aggregation.plans import AggregatePlan
from catalog.computing.aggregation.steps import TIME_STEP, Step
from catalog.computing.computed import ComputedPlan
from catalog.maps.canvas import Canvas
from catalog.maps.pixels import Pixels, find_pixels
from catalog.maps.selection import LayerSelection
from catalog.sampling.axes import TIME, Axis, TimeAxis
from catalog.sampling.calendars import to_text
from catalog.sampling.cells import Picks
from catalog.sampling.plan import GridPlan, Part
from catalog.sampling.query import Cost, Query
from catalog.sampling.sample import Kind, Sample
from catalog.sampling.selection import check_search
from catalog.sampling.source import Plan, Source
from catalog.sampling.targets import Target
from catalog.sampling.variable import Variable
from ogcapi import work
from ogcapi.errors import InvalidParameter, check_limit

ASK_FOR_LESS = (
    "Zoom in, or combine fewer steps. `ogcapi optimize` writes overviews of a large raster."
)


class MapLayer:
    """A gridded parameter at one step, or a statistic of it over several."""

    def __init__(self, selection: LayerSelection) -> None:
        self.selection, self.name = selection, selection.name
        self.variable = selection.source.variable(self.name)
        self.parameter = selection.source.parameters[self.name]
        """What is shown, after `units` and `aggregate`."""
        self.statistics: tuple[Step, ...] = selection.given.get("aggregate", ())
        self.reduced = [TIME if step.axis == TIME_STEP else step.axis for step in self.statistics]
        self.steps = selection.steps(self.variable.axes, self.reduced)
        """What is read of each axis. It is None if the request matches no step."""
        self.shown = self.steps or ()
        """The one step of each axis that the map stands for."""
        if self.statistics and self.steps is not None:
            self._describe_statistic()

    def _describe_statistic(self) -> None:
        """Plan the statistic for one cell, which shows what it makes and how many maps."""
        one_cell = Sample(Kind.MULTIPOINT, np.zeros(1), np.zeros(1))
        plan = self._plan(self.variable, Picks(np.zeros(1, int)), one_cell, Cost())
        ((pipeline, _),) = plan.tasks[0].pipelines
        (self.parameter,) = pipeline.frame.parameters.values()
        self.shown = pipeline.frame.axes
        if (count := math.prod(map(len, self.shown))) != 1:
            raise InvalidParameter(
                "aggregate",
                f"It makes {count:,} maps, and one can be shown. Select one period with datetime, "
                "or end with a step over all of them. Try aggregate=time:max:P1D,time:mean",
            )

    def _plan(self, variable: Variable, cells: Any, frame: Sample, cost: Cost) -> AggregatePlan:
        axes = cast(tuple[Axis, ...], self.steps)
        frame = replace(frame, axes=axes, parameters={self.name: variable.parameter})
        reading = GridPlan([Part(frame, cells, axes)], cost._replace(returned=frame.size))

        def plan_reading(source: Source, query: Query) -> Plan:
            return ComputedPlan(reading, lambda stored: {self.name: variable})

        query = replace(self.selection.query, limits=limits())
        aggregation = aggregation_of(self.selection.given)
        return aggregation.plan(self.selection.source, query, [Target(query.shape)], plan_reading)

    @property
    def datetime(self) -> str:
        """The time that is shown, or the interval of a statistic. It is empty if there is none."""
        for axis in self.shown:
            if isinstance(axis, TimeAxis):
                if TIME in self.reduced and axis.bounds is not None:
                    return "/".join(to_text(axis.bounds[0], axis.calendar))
                return str(axis.text()[0])
        return ""

    def draw(
        self, canvas: Canvas, change: Callable[[np.ndarray], np.ndarray], gap: Any
    ) -> np.ndarray:
        """Return a picture of the values, each passed through `change`. Raises TooLarge."""
        bands, spent = [], Cost()
        linear = self.selection.query.linear
        count = canvas.width * len(canvas.y)
        check_search(self.variable.layout, count, linear, limits(), "Lower the width or height.")
        work.reserve(count)
        for band in canvas.bands():
            pixels = find_pixels(self.variable.layout, band, linear=linear)
            if pixels is None or self.steps is None:
                empty = change(np.full(1, np.nan))
                bands.append(np.full((len(band.y), band.width), gap, empty.dtype))
                continue
            variable = self.variable.coarser(pixels.stride)
            cost = pixels.cells.cost(variable, self.steps)
            spent = Cost.total([spent, cost])
            check_limit(spent.read, limits().read, "values to be read", ASK_FOR_LESS)
            check_limit(spent.decoded, limits().decoded, "values to be decompressed", ASK_FOR_LESS)
            bands.append(pixels.spread(change(self._read(variable, pixels, cost)), gap))
        return bands[0] if len(bands) == 1 else np.vstack(bands)

    def _read(self, variable: Variable, pixels: Pixels, cost: Cost) -> np.ndarray:
        if not self.statistics:
            return pixels.cells.read(variable, self.steps or ()).ravel()
        plan = self._plan(variable, pixels.cells, pixels.frame, cost)
        (sample,) = plan.run(self.selection.source)
        return sample.values[self.parameter.name].ravel()
