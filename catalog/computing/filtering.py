"""A source under a filter. Where that is not true a grid has a gap, and an observation is left out.

Where the filter has an axis that a parameter lacks, it need only be true at one selected step.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from catalog.computing.computed import Aligned, Combined, ComputedArray, ComputedPlan, Variables
from catalog.computing.filters import Filter
from catalog.computing.matching import is_scalar, union
from catalog.computing.observed import ObservedPlan, gathered, matching_rows, narrowed
from catalog.sampling.axes import Axis
from catalog.sampling.cells import BLOCK, batches
from catalog.sampling.query import Query
from catalog.sampling.sample import ParameterInfo, Sample
from catalog.sampling.source import Plan, Source
from catalog.sampling.variable import Index, Variable
from catalog.sampling.wrappers import PlanWrapper, SourceWrapper
from ogcapi.errors import TooLarge, check_limit

HELPER = "\0"
"""Begins the names of what is read only for the filter. No parameter's id holds it."""


class Truth(ComputedArray):
    """1 where a filter is true on a variable's cells and steps, and else 0."""

    def __init__(self, filter: Filter, used: Variables, host: Variable, query: Query) -> None:
        self.filter = filter
        own = {axis.name for axis in host.axes if not is_scalar(axis)}
        further: dict[str, list[np.ndarray]] = {}
        for variable in used.values():
            for axis in variable.axes:
                if axis.name not in own and not is_scalar(axis):
                    further.setdefault(axis.name, []).append(query.select(axis).values)
        self.further = [Axis(name, union(values)) for name, values in further.items()]
        """The filter's axes that the variable lacks."""
        axes = [*host.axes, *self.further]
        # With no step selected there is nothing to read, and the filter is nowhere true.
        steps = math.prod(map(len, self.further))
        inputs = [Aligned(variable, host.layout, axes) for variable in used.values() if steps]
        super().__init__(host.layout, host.axes, inputs)
        self.dtype, self.fan_in = np.dtype(np.float32), self.fan_in * steps

    def needed(self, index: Index) -> Index:
        at = len(self.axes)
        return [*index[:at], *(axis.positions for axis in self.further), *index[at:]]

    def compute(self, index: Index) -> np.ndarray:
        truth, at = np.zeros([len(positions) for positions in index], bool), len(self.axes)
        for batch in batches([len(axis) for axis in self.further], BLOCK // truth.size):
            steps = [axis.positions[cut] for axis, cut in zip(self.further, batch, strict=True)]
            part = [*index[:at], *steps, *index[at:]]
            arrays = (found.read(part) for found in self.inputs)
            found = self.filter(dict(zip(self.filter.names, arrays, strict=True)))
            truth |= found.any(axis=tuple(range(at, at + len(steps))))
        return truth


class FilteredSource(SourceWrapper):
    def __init__(self, inner: Source, filter: Filter, selection: Query) -> None:
        """`selection` has the times and levels that the filter of a `variable` looks at."""
        super().__init__(inner)
        self.arguments = filter, selection
        self.filter, self.selection = filter, selection

    def _truth(self, host: Variable, query: Query) -> Truth:
        used = {name: self.inner.variable(name) for name in self.filter.names}
        return Truth(self.filter, used, host, query)

    def variable(self, name: str) -> Variable:
        host = self.inner.variable(name)
        truth = self._truth(host, self.selection).variable(ParameterInfo(HELPER))
        return Combined(host.layout, host.axes, [host, truth], _masked).variable(host.parameter)

    def to_read(self, query: Query) -> Variables:
        """Return what a query asks for, and beside each Sample's parameters its helpers."""
        found = {name: self.inner.variable(name) for name in query.parameters}
        hosts = {(variable.layout, variable.axes): variable for variable in found.values()}
        for number, host in enumerate(hosts.values()):
            truth = self._truth(host, query)
            if truth.further or not self.filter.names:
                # As a flag, it is not interpolated.
                name = f"{HELPER}{number}"
                found[name] = truth.variable(ParameterInfo(name, flags=True))
                continue
            # The filter then sees the values as they are answered, also between cells.
            for used in self.filter.names:
                variable, name = self.inner.variable(used), f"{HELPER}{number}{HELPER}{used}"
                parameter = replace(variable.parameter, name=name)
                if (variable.layout, variable.axes) != (host.layout, host.axes):
                    aligned = Combined(host.layout, host.axes, [variable], np.asarray)
                    found[name] = aligned.variable(parameter)
                elif used not in found:
                    found[name] = replace(variable, parameter=parameter)
        return found

    def plan(self, query: Query) -> Plan:
        if not self.gridded:
            names = tuple(dict.fromkeys([*query.parameters, *self.filter.names]))
            observed = self.inner.plan(replace(query, parameters=names))
            return ObservedPlan(observed, partial(_left_out, self.filter, query.parameters))
        variables = self.to_read(query)
        # Helpers count as read, but not as returned.
        most = query.limits.returned * len(variables)
        wider = replace(query, limits=query.limits._replace(returned=most))
        make = partial(_variables, self.rewrap, replace(query, shape=self.selection.shape))
        try:
            inner = ComputedPlan.of(self, wider, variables, make)
        except TooLarge as error:
            if (error.limit, error.what) == (most, "values"):
                count = math.ceil(error.count * len(query.parameters) / len(variables))
                check_limit(count, query.limits.returned, error.what, error.advice)
            raise
        plan = PlanWrapper(inner, partial(_with_gaps, self.filter), _without_helpers)
        plan.cost = plan.cost._replace(returned=sum(frame.size for frame in plan.frames))
        plan.cost.check(query.limits)
        return plan


def _variables(rewrap: Callable[[Source], Source], query: Query, stored: Source) -> Variables:
    source = rewrap(stored)
    assert isinstance(source, FilteredSource)
    return source.to_read(query)


def _masked(values: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return np.where(truth == 1, values, np.nan)


def _without_helpers(sample: Sample) -> Sample:
    shown = {n: found for n, found in sample.parameters.items() if not n.startswith(HELPER)}
    values = {name: array for name, array in sample.values.items() if name in shown}
    return replace(sample, parameters=shown, values=values)


def _with_gaps(filter: Filter, sample: Sample) -> Sample:
    values = {}
    truth = None
    for name, array in sample.values.items():
        if name.count(HELPER) == 1:
            truth = array == 1
        values[name.rpartition(HELPER)[2]] = array
    if truth is None:
        truth = filter(values)
    sample = _without_helpers(sample)
    return replace(sample, values={n: _masked(a, truth) for n, a in sample.values.items()})


def _left_out(filter: Filter, names: Sequence[str], samples: Sequence[Sample]) -> list[Sample]:
    values = gathered(samples, filter.names)
    truths = [np.broadcast_to(filter(v), s.shape) for s, v in zip(samples, values, strict=True)]
    if len(samples) == 2 and any(name in samples[0].values for name in filter.names):
        # What has no level, and cannot answer the filter itself, stays if any level of it does.
        rows, size = matching_rows(*samples), truths[1].size
        has_levels = np.bincount(rows[rows >= 0], minlength=size) > 0
        passes = np.bincount(rows[(rows >= 0) & truths[0]], minlength=size) > 0
        lacks = np.isnan(list(values[1].values())).any(axis=0).ravel()
        truths[1] = np.where(has_levels & lacks, passes, truths[1].ravel()).reshape(
            samples[1].shape
        )
    kept = (narrowed(sample, names, truth) for sample, truth in zip(samples, truths, strict=True))
    return [sample for sample in kept if sample]
