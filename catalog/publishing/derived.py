"""Storing a collection's formulas, and keeping their rows in step with its data."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from django.db import transaction

from catalog.computing.deriving import DerivedSource
from catalog.computing.formulas import Formula, FormulaError
from catalog.computing.suggestions import suggest
from catalog.models import Collection, Instance, Parameter
from catalog.publishing.readers import open_instance
from catalog.sampling.source import Source
from ogcapi.errors import Error, SourceError

Definitions = str | Sequence[str] | Mapping[str, str]
"""Texts such as `NAME=FORMULA` and `NAME[UNIT]=FORMULA`, or their two sides in a dictionary."""

DEFINITION = re.compile(r"([^=\[\]]*)(?:\[([^\]]{0,100})\])?\s*=(.*)", re.DOTALL)
NAME = re.compile(r"\w[\w.-]{0,99}")
EXAMPLE = '--derive "wind=speed(u,v)"'


def check_name(name: str) -> None:
    if not NAME.fullmatch(name):
        raise FormulaError("An id has up to 100 letters, digits, dots, hyphens and underscores.")


def read_definitions(given: Definitions) -> dict[str, Formula]:
    """Return the formulas by name. One with no text is to be removed."""
    if isinstance(given, Mapping):
        given = [f"{name}={text}" for name, text in given.items()]
    formulas: dict[str, Formula] = {}
    for definition in [given] if isinstance(given, str) else given:
        if not (match := DEFINITION.fullmatch(definition)) or "\0" in definition:
            raise SourceError(f"'{definition[:60]}' is not NAME=FORMULA. Try {EXAMPLE}")
        name, unit, text = (part.strip() for part in match.groups(""))
        try:
            check_name(name)
        except FormulaError as error:
            raise SourceError(f"--derive '{name[:60]}': {error} Try {EXAMPLE}") from error
        if formulas.setdefault(name, Formula(text, unit)) != (text, unit):
            raise SourceError(f"--derive gives {name} two formulas.")
    return formulas


def with_formulas(
    collection: Collection, changed: Mapping[str, Formula], source: Source | None = None
) -> DerivedSource:
    """Return the newest data as it would be with some formulas added, changed or removed."""
    rows = list(Parameter.objects.filter(collection=collection))
    formulas = {row.name: row.definition for row in rows if row.formula} | dict(changed)
    if source is None:
        if collection.latest is None:
            raise SourceError(f"'{collection.identifier}' has no data to compute from.")
        source = open_instance(collection.latest)
    kept = {name: formula for name, formula in formulas.items() if formula.text}
    return DerivedSource(source, kept, {row.name: row.edits for row in rows})


def check_formulas(collection: Collection, changed: Mapping[str, Formula]) -> DerivedSource:
    """Raise FormulaError if one of these cannot be computed, or would break another."""
    derived = with_formulas(collection, changed)
    rows = {row.name: row for row in Parameter.objects.filter(collection=collection)}
    for name in changed:
        if name in derived.problems:
            raise FormulaError(f"{name}: {derived.problems[name]}")
        if name in rows and not rows[name].formula:
            raise FormulaError(f"{name}: The data has a parameter of this name. Choose another.")
    for name, problem in derived.problems.items():
        if not rows[name].problem:
            raise FormulaError(f"This would break {name}. {problem}")
    return derived


@transaction.atomic
def store_formulas(collection: Collection, formulas: Mapping[str, Formula]) -> bool:
    """Add, change or remove formulas, all or none. Return whether anything changed."""
    if not formulas:
        return False
    rows = {row.name: row for row in Parameter.objects.filter(collection=collection)}
    held = {name: row.definition for name, row in rows.items()}
    changed = {n: new for n, new in formulas.items() if new != held.get(n, Formula(""))}
    if not changed:
        return False
    try:
        # Before the first data has come, there is nothing to check them against.
        derived = check_formulas(collection, changed) if collection.latest_id else None
    except FormulaError as error:
        raise SourceError(f"--derive {error}") from error
    for name, formula in changed.items():
        row = rows.get(name) or Parameter(collection=collection, name=name)
        if formula.text:
            row.formula, row.formula_unit = formula
            row.save()
        elif row.pk:
            remove_formula(row)
    if derived:
        describe_derived(collection, derived.inner)
    return True


def remove_formula(row: Parameter) -> None:
    """The row stays if the data has since got a parameter of its name."""
    held = row.collection.instances.values_list("parameter_names", flat=True)
    if any(row.name in names for names in held):
        row.formula = row.formula_unit = row.problem = ""
        row.save()
    else:
        row.delete()


def describe_derived(collection: Collection, source: Source | None = None) -> None:
    """Make each derived row say what the newest data makes of it. `source` is that, if open."""
    if not (rows := list(Parameter.objects.filter(collection=collection).exclude(formula=""))):
        return
    derived = with_formulas(collection, {}, source)
    for row in rows:
        row.problem = derived.problems.get(row.name, "")
        if not row.problem:
            row.describe(derived.parameters[row.name])
        row.save()


def warnings_about(rows: Sequence[Parameter]) -> list[str]:
    """Return what a publisher should know about the derived parameters among these."""
    warnings = []
    for row in rows:
        if row.problem:
            warnings.append(f"The formula of {row.name} is not used. {row.problem}")
        elif row.formula and not row.unit:
            warnings.append(
                f"The unit of {row.name} cannot be worked out. "
                f'State it: --derive "{row.name}[UNIT]={row.formula}"'
            )
    return warnings


class Advice(NamedTuple):
    suggestions: dict[str, str]
    """Formulas that suit the data and that it lacks, each under a free name."""
    assumptions: list[str]


def advise(instance: Instance, rows: Sequence[Parameter]) -> Advice:
    """Look over an instance with its collection's parameters."""
    formulas = {row.name: row.definition for row in rows if row.formula}
    edits = {row.name: row.edits for row in rows}
    try:
        source = DerivedSource(open_instance(instance), formulas, edits)
    except (Error, OSError):
        return Advice({}, [])
    return Advice(suggest(source), [note for n in formulas for note in source.assumptions(n)])
