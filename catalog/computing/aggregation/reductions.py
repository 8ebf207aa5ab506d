"""One step of `aggregate`, as it applies to the parameters of a query."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from catalog.computing.aggregation import meanings, periods
from catalog.computing.aggregation.groups import Groups
from catalog.computing.aggregation.ranked import Ranked, rank
from catalog.computing.aggregation.running import Count, Running, Sum, Summary
from catalog.computing.aggregation.steps import TIME_STEP, Step
from catalog.sampling.axes import TIME, TimeAxis, interval_ends
from catalog.sampling.sample import ParameterInfo
from ogcapi import work
from ogcapi.errors import InvalidParameter, TooLarge, check_limit
from ogcapi.times import Interval

Values = dict[str, np.ndarray]
ASK_FOR_FEWER = "Use a longer period, or narrow it with datetime, z or parameter-name."
MOST_EMPTY_PERIODS = 250_000
"""In one series. Their times take far more memory to write than their values do."""


class Output(NamedTuple):
    source: str
    """The name of the parameter that it is made of."""
    parameter: ParameterInfo
    statistic: meanings.Statistic

    @property
    def blank(self) -> float:
        """Its value where there is nothing to summarise."""
        return 0.0 if isinstance(self.statistic, Count) else np.nan

    @property
    def running(self) -> Running:
        assert isinstance(self.statistic, Running)
        return self.statistic

    def dtype(self, given: np.dtype) -> np.dtype:
        """Return the type of its values. Counts and sums of whole numbers outgrow float32."""
        grows = isinstance(self.statistic, Count | Sum) and self.parameter.data_type == "integer"
        return np.dtype(np.float64) if grows else given


def outputs_of(step: Step, parameters: Iterable[ParameterInfo]) -> dict[str, Output]:
    """Return what a step makes of some parameters, by the results' names."""
    outputs = {}
    for parameter in parameters:
        for method in step.methods:
            result = meanings.describe(parameter, step, method)
            statistic = meanings.statistic_for(parameter, method)
            outputs[result.name] = Output(parameter.name, result, statistic)
    return outputs


@dataclass(frozen=True, eq=False)
class Reduction:
    step: Step
    outputs: dict[str, Output]
    zone: tzinfo
    times: tuple[Interval, ...] | None
    """The query's `datetime`."""
    most: int
    """The most values that an answer may have."""
    most_held: int
    """The most numbers that may wait in memory for their result."""

    @property
    def axis_name(self) -> str:
        """The name that Samples have for the step's axis."""
        return TIME if self.step.axis == TIME_STEP else self.step.axis

    @property
    def ranks(self) -> bool:
        """Whether it needs all the values of a result at once."""
        return any(isinstance(output.statistic, Ranked) for output in self.outputs.values())

    def of(self, names: Iterable[str]) -> dict[str, Output]:
        """Return the outputs that are made of these parameters."""
        names = set(names)
        return {name: output for name, output in self.outputs.items() if output.source in names}

    def parameters(self, names: Iterable[str]) -> dict[str, ParameterInfo]:
        return {name: output.parameter for name, output in self.of(names).items()}

    def summarise(self, values: Values, groups: Groups) -> dict[str, Summary]:
        """Summarise a part of the values, along their last dimension."""
        members = {name: groups.members(array) for name, array in values.items()}
        return {
            name: output.running.summarise(members[output.source], groups)
            for name, output in self.of(values).items()
        }

    def finish(self, summaries: Mapping[str, Summary], dtypes: Mapping[str, np.dtype]) -> Values:
        """Return the results, given the types of the values that were summarised."""
        results = {}
        for name, summary in summaries.items():
            output = self.outputs[name]
            dtype = output.dtype(dtypes[output.source])
            results[name] = output.running.finish(summary).astype(dtype, copy=False)
        return results

    def reduce(self, values: Values, groups: Groups, size: int) -> Values:
        """Turn the last dimension of whole values into one of `size` results."""
        results = {}
        for source, array in values.items():
            members, outputs = groups.members(array), self.of([source])
            sorting = {
                n: o.statistic for n, o in outputs.items() if isinstance(o.statistic, Ranked)
            }
            found = {}
            if sorting:
                ranks = rank(members, groups, list(sorting.values()))
                found = dict(zip(sorting, ranks, strict=True))
            for name, output in outputs.items():
                if name not in found:
                    found[name] = output.running.finish(output.running.summarise(members, groups))
                result = found[name].astype(output.dtype(array.dtype), copy=False)
                if len(groups.numbers) < size:
                    filled = np.full((*array.shape[:-1], size), output.blank, result.dtype)
                    filled[..., groups.numbers] = result
                    result = filled
                results[name] = result
        return results

    def check_size(self, count: int, what: str = "values") -> None:
        """Refuse a result that is built whole, if it is too large to return or to hold."""
        check_limit(count, min(self.most, self.most_held), what, ASK_FOR_FEWER)

    def check_held(self, count: int) -> None:
        if count <= self.most_held:
            work.reserve(count)
            return
        if self.ranks:
            reason = "A median, percentile or mode needs all its values in memory at once."
        else:
            reason = "The results of a step wait in memory until all their values are read."
        # The error has no count, because a background job has the same limit.
        raise TooLarge(
            f"{reason} This request would hold {count:,} values; the limit is "
            f"{self.most_held:,}. Ask for a smaller region or fewer parameters, or put a step "
            "such as area:mean first."
        )

    def check_overlap(self, axis: TimeAxis, names: Iterable[str], *series: np.ndarray) -> None:
        """Refuse to add up steps that overlap. Rows with other `series` values are apart."""
        if axis.bounds is None or not any(method.name == "sum" for method in self.step.methods):
            return
        starts, ends = periods.spans(axis).T
        order = np.lexsort([ends, starts, *series])
        order = order[ends[order] > starts[order]]
        overlapping = starts[order[1:]] < ends[order[:-1]]
        for column in series:
            overlapping &= column[order[1:]] == column[order[:-1]]
        if overlapping.any():
            name = next(iter(names))
            raise InvalidParameter(
                "aggregate",
                f"The periods of {name} overlap, so adding them up would count the same amount "
                f"twice. Sum a parameter that is derived as increment({name}), which the "
                "publisher can add, or choose others with parameter-name. Try aggregate=time:max",
            )

    def with_empty_periods(
        self, found: periods.Periods, numbers: np.ndarray, joined: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Add the selected periods that lie between those with data.

        `joined` says which of the ascending `numbers` are in one series with the next. Return the
        bounds of all the periods, and the positions of the given ones among them.
        """
        assert self.step.duration
        counts = np.append(np.where(joined, np.diff(numbers), 1), 1)
        series = np.append(0, np.cumsum(~joined))
        emptiest = int(np.bincount(series, counts - 1).max())
        check_limit(emptiest, MOST_EMPTY_PERIODS, "periods with no data", ASK_FOR_FEWER)
        self.check_size(int(counts.sum()), "periods")
        later = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        bounds = found.bounds(self.step.duration, np.repeat(numbers, counts) + later)
        # A period that the clocks skip has no length.
        kept = (later == 0) | ((bounds[:, 1] > bounds[:, 0]) & self._selected(bounds, found))
        return bounds[kept], np.flatnonzero(later[kept] == 0)

    def _selected(self, bounds: np.ndarray, found: periods.Periods) -> np.ndarray | bool:
        if not self.times or len(self.times) == 1:
            return True
        if any(interval.uses_latest for interval in self.times):
            # Only the source knows where those lie, so no empty period is added between them.
            return False
        lows, highs = interval_ends(self.times, found.calendar)
        order = np.argsort(lows)
        reach = np.maximum.accumulate(highs[order])
        begun = np.searchsorted(lows[order], bounds[:, 1])
        return (begun > 0) & (reach[begun - 1] >= bounds[:, 0])


def check_axes(steps: Sequence[Step], axis_names: Iterable[str]) -> None:
    """Refuse a step whose axis the data lacks, or that an earlier step has used up."""
    left = ["area", *(TIME_STEP if name == TIME else name for name in axis_names)]
    used = []
    for step in steps:
        if step.axis not in left:
            example = f"Try aggregate={left[-1] if left else 'area'}:mean"
            if step.axis in used:
                reason = f"An earlier step leaves no {step.axis} to summarise."
            else:
                reason = f"'{step.axis[:40]}' is not one of this data's axes: {', '.join(left)}."
            raise InvalidParameter("aggregate", f"{reason} {example}")
        if step.cycle in left:
            raise InvalidParameter(
                "aggregate",
                f"The data already has a dimension called {step.cycle}. "
                f"Try aggregate={step.cycle}:mean,time:mean:{step.cycle}",
            )
        if not step.duration:
            left.remove(step.axis)
            used.append(step.axis)
        if step.cycle:
            left.append(step.cycle)
