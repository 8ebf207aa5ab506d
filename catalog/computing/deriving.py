"""A source with further parameters, which formulas compute from its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial

import shapely

from catalog.computing.arithmetic import evaluate
from catalog.computing.computed import plan_variables
from catalog.computing.formulas import Formula, FormulaError, parse, spell
from catalog.computing.gridded import derived_variable
from catalog.computing.observed import ObservedPlan, gathered, has_levels, narrowed
from catalog.computing.quantities import GRID_NORTH, Derivation, derive
from catalog.sampling.axes import TimeAxis
from catalog.sampling.query import Query
from catalog.sampling.sample import Sample
from catalog.sampling.source import Plan, Source
from catalog.sampling.variable import Variable
from catalog.sampling.wrappers import Edits, SourceWrapper

MOST_INPUTS, MOST_LINKS = 100, 10
"""The limits on formulas that build on each other."""


def stored_inputs(
    name: str, formulas: Mapping[str, Formula], stored: Collection[str], path: Sequence[str] = ()
) -> list[str]:
    """Return the stored parameters that one is computed from, or itself if it is stored."""
    if name in stored:
        return [name]
    if name in path:
        circle = " needs ".join([*path[path.index(name) :], name])
        raise FormulaError(f"It is circular: {circle}. Use stored parameters, as in speed(u,v)")
    if name not in formulas:
        known = list(map(spell, [*stored, *(n for n in formulas if n not in path)]))
        close = get_close_matches(name, known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"There are {', '.join(known[:30])}."
        raise FormulaError(f"The data has no parameter '{name}'. {hint}")
    found: list[str] = []
    for needed in parse(formulas[name].text).inputs:
        if len(path) >= MOST_LINKS or len(found) >= MOST_INPUTS:
            raise FormulaError("It builds on too many other formulas. Use stored parameters.")
        found += stored_inputs(needed, formulas, stored, [*path, name])
    return found


class DerivedSource(SourceWrapper):
    """A formula that this data cannot feed is left out, and `problems` says why."""

    def __init__(self, inner: Source, formulas: Mapping[str, Formula], edits: Edits) -> None:
        """A unit that the curator has corrected is the one that formulas go by."""
        super().__init__(inner)
        self.arguments = formulas, edits
        self.formulas, self.edits = formulas, edits
        self.parameters = dict(inner.parameters)
        self.derivations: dict[str, Derivation] = {}
        """Each comes after those that it builds on."""
        self.problems: dict[str, str] = {}
        self._variables: dict[str, Variable] = {}
        for name in formulas:
            try:
                if name in inner.parameters:
                    raise FormulaError("The data has a parameter of this name.")
                stored_inputs(name, formulas, inner.parameters)
                self._add(name)
            except FormulaError as error:
                self.problems[name] = str(error)

    def _add(self, name: str) -> None:
        if name in self.parameters:
            return
        inputs = {}
        for needed in parse(self.formulas[name].text).inputs:
            self._add(needed)
            inputs[needed] = replace(self.parameters[needed], **self.edits.get(needed, {}))
        derivation = derive(name, self.formulas[name], inputs)
        if self.gridded:
            variable = derived_variable(derivation, self.variable, self.metadata.reference_time)
            self._variables[name] = variable
            derivation = derivation._replace(parameter=variable.parameter)
        elif any(node.operation == "increment" for node in derivation.tree.walk()):
            raise FormulaError("increment is for the running sums of a grid, not for stations.")
        elif GRID_NORTH in derivation.tree.inputs:
            raise FormulaError("The components follow a grid, so true north is not known.")
        self.derivations[name], self.parameters[name] = derivation, derivation.parameter

    def assumptions(self, name: str) -> list[str]:
        """Return what is taken for granted in computing a parameter, for its author to check."""
        if not self.gridded or name not in self.derivations:
            return []
        tree, notes = parse(self.formulas[name].text), []
        for needed in tree.inputs:
            if self.variable(needed).layout is not self.variable(name).layout:
                notes.append(f"{needed} is on other cells, so {name} takes its nearest.")
        increments = (node for node in tree.walk() if node.operation == "increment")
        for needed in dict.fromkeys(found for node in increments for found in node.inputs):
            axes = self.variable(needed).axes
            if any(isinstance(axis, TimeAxis) and axis.bounds is None for axis in axes):
                notes.append(
                    f"{needed} has no time bounds, so {name} takes it for a sum from the run's "
                    "start that is never reset."
                )
        return notes

    def _stored(self, names: Sequence[str]) -> tuple[str, ...]:
        found = [stored_inputs(name, self.formulas, self.inner.parameters) for name in names]
        return tuple(dict.fromkeys(name for inputs in found for name in inputs))

    def footprints(self, query: Query) -> list[shapely.Geometry]:
        return self.inner.footprints(replace(query, parameters=self._stored(query.parameters)))

    def steps(self, name: str) -> int:
        return max(map(self.inner.steps, self._stored([name])))

    def variable(self, name: str) -> Variable:
        return self._variables.get(name) or self.inner.variable(name)

    def plan(self, query: Query) -> Plan:
        names = query.parameters
        if self.derivations.keys().isdisjoint(names):
            return self.inner.plan(query)
        if self.gridded:
            return plan_variables(self, query)
        needed = set(names)
        for name in reversed(self.derivations):
            if name in needed:
                needed.update(self.derivations[name].tree.inputs)
        derivations = [found for name, found in self.derivations.items() if name in needed]
        plan = self.inner.plan(replace(query, parameters=self._stored(names)))
        return ObservedPlan(plan, partial(_with_derived, derivations, names))


def _with_derived(
    derivations: Sequence[Derivation], names: Sequence[str], samples: Sequence[Sample]
) -> list[Sample]:
    samples = list(samples)
    for parameter, tree in derivations:
        inputs = tree.inputs
        for number, values in enumerate(gathered(samples, inputs)):
            sample = samples[number]
            # The result has levels if any input has.
            held = [name in sample.values for name in inputs]
            if any(held) if has_levels(sample) else all(held):
                samples[number] = replace(
                    sample,
                    parameters=sample.parameters | {parameter.name: parameter},
                    values=sample.values | {parameter.name: evaluate(tree, values)},
                )
    return [found for sample in samples if (found := narrowed(sample, names))]
