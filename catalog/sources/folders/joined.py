"""The variables of many files, joined along time, levels, members and tiles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, Axis, TimeAxis
from catalog.sampling.layouts import Layout
from catalog.sampling.packing import Packing
from catalog.sampling.sample import ParameterInfo
from catalog.sampling.variable import Variable
from catalog.sources.base import Options
from catalog.sources.folders import naming
from catalog.sources.folders.arrays import JoinedArray
from catalog.sources.folders.members import Member
from catalog.sources.folders.pieces import Overlap, Piece, some
from catalog.sources.folders.plans import JoinPlan
from catalog.sources.kinds import wanted_names


class Join:
    """The parameters of some files. Making one raises SourceError if they do not fit."""

    def __init__(self, members: Sequence[Member], options: Options) -> None:
        self._notes: dict[str, list[str]] = defaultdict(list)
        self._warnings: list[str] = []
        pattern = options.get("time_pattern", "")
        pieces = [
            Piece(member, name, facts)
            for member in members
            for name, facts in member.summary["variables"].items()
        ]
        pieces = naming.dated(pieces, pattern, self._warnings)
        found = naming.by_parameter(pieces, self._warnings)
        if (wanted := set(wanted_names(options))) and wanted <= found.keys():
            # What was not asked for need not fit.
            found = {name: found[name] for name in found if name in wanted}
        self.plans: dict[str, JoinPlan] = {}
        for name, own in found.items():
            if not pattern:
                own = naming.without_false_dates(own, self._warnings)
            if plan := self._plan(name, own):
                self.plans[name] = plan
                self._note(name, *plan.notes)

    def _note(self, name: str, *notes: str) -> None:
        for note in notes:
            self._notes[note].append(name)

    @property
    def warnings(self) -> list[str]:
        notes = (note.format(some(names)) for note, names in self._notes.items())
        return [*self._warnings, *notes]

    def _plan(self, name: str, pieces: list[Piece]) -> JoinPlan | None:
        timeless = not any(piece.facts["times"] for piece in pieces)
        if timeless and any(piece.member.timed for piece in pieces):
            return self._plan_timeless(name, pieces)
        try:
            return JoinPlan(name, pieces)
        except Overlap:
            if not (labelled := naming.with_named_axes(pieces)):
                raise
        self._note(name, "The members or levels of {} are taken from the names of its files.")
        return JoinPlan(name, labelled)

    def _plan_timeless(self, name: str, pieces: list[Piece]) -> JoinPlan | None:
        """Orography is the same in every file of a series, but ice cover is each day's own."""
        repeated = [piece for piece in pieces if piece.member.timed]
        if len(repeated) < len(pieces):
            self._note(
                name, "{} is served from the files that have times, and not from the others."
            )
        latest = {piece.slot: piece for piece in repeated}
        if all(piece.facts["values"] == latest[piece.slot].facts["values"] for piece in repeated):
            return JoinPlan(name, list(latest.values()))
        # Files of one time may each repeat it.
        dated = (piece.given(**piece.member.time_facts) for piece in repeated)
        distinct = {(p.slot, p.facts["values"], *p.facts["times"]): p for p in dated}
        try:
            plan = JoinPlan(name, list(distinct.values()))
        except Overlap:
            self._note(name, "{} was left out: it has no time, and files of one time disagree.")
            return None
        self._note(name, "{} has no time but differs between files, so it takes each file's times.")
        return plan

    def leaders(self) -> Iterable[Member]:
        """Return the files that describe the parameters, which are the only ones to be opened."""
        return dict.fromkeys(plan.pieces[-1].member for plan in self.plans.values())

    def variables(self) -> list[Variable]:
        layouts: dict[object, Layout] = {}
        shared: dict[object, Axis] = {}
        variables = []
        for plan in self.plans.values():
            last = plan.pieces[-1]
            like = last.member.source().variables[last.name]
            if plan.mosaic is None:
                layout = layouts.setdefault(last.facts["grid"], like.layout)
            else:
                key = plan.mosaic.crs, plan.mosaic.sides
                layout = layouts[key] = layouts.get(key) or plan.mosaic.layout()
            axes = tuple(shared.setdefault(_identity(axis), axis) for axis in _axes(plan, like))
            array = JoinedArray(like, plan)
            dimensions = tuple(range(len(array.shape)))
            parameter = self._parameter(plan, like.parameter)
            variables.append(
                Variable(parameter, layout, axes, array, dimensions, Packing(array.dtype))
            )
        return variables

    def _parameter(self, plan: JoinPlan, last: ParameterInfo) -> ParameterInfo:
        """What one file says of a period holds for them all only if they agree."""
        method, duration = last.method, last.duration
        if len({piece.facts["method"] for piece in plan.pieces}) > 1:
            self._note(
                plan.name, "The files state different cell_methods for {}, so none is shown."
            )
            method = duration = ""
        elif method not in ("", "point") and plan.time is not None and plan.time.bounds is not None:
            duration = calendars.duration_of(plan.time.bounds, plan.time.calendar)
        elif len({piece.facts["duration"] for piece in plan.pieces}) > 1:
            duration = ""
        whole = all(piece.facts["whole"] for piece in plan.pieces)
        return replace(
            last,
            name=plan.name,
            method=method,
            duration=duration,
            data_type="integer" if whole else "float",
            categories=plan.categories,
        )


def _axes(plan: JoinPlan, like: Variable) -> list[Axis]:
    axes: list[Axis] = [] if plan.time is None else [plan.time]
    in_file = {axis.name: axis for axis in like.axes}
    for name, values in plan.axis_values.items():
        facts = plan.pieces[-1].facts["axes"][name]
        if "from_name" in facts:
            axes.append(Axis(name, np.array(values), units=facts["units"], **facts["from_name"]))
            continue
        axis = in_file[name]
        # Which vertical axis is `z` is decided again, over all the parameters.
        own = (axis.standard_name or "level") if name == LEVEL else name
        joined = axis.values if values == facts["values"] else np.array(values)
        axes.append(replace(axis, name=own, values=joined, positions=np.arange(len(joined))))
    return axes


def _identity(axis: Axis) -> object:
    """Variables must share the object of an axis to share an answer."""
    if isinstance(axis, TimeAxis):
        bounds = None if axis.bounds is None else axis.bounds.tobytes()
        return axis.calendar, axis.values.tobytes(), bounds
    return axis.name, axis.units, tuple(axis.text().tolist())
