"""Telling the publisher where a delivery is read differently from the one before it."""

from collections.abc import Iterator
from typing import Any

from catalog.models import Delivery
from catalog.observations.files import file_name

NAMED = 8


def of_options(last: Delivery, options: dict[str, Any]) -> Iterator[str]:
    """Return a warning for each option that differs from the last delivery's."""
    return between(f"The last delivery, {last.name},", last.options, options)


def between(subject: str, before: dict[str, Any], options: dict[str, Any]) -> Iterator[str]:
    """Yield a warning for each option that differs from those that the subject was read with."""
    for name in dict.fromkeys([*before, *options]):
        old, new = before.get(name), options.get(name)
        if (old or None) == (new or None):
            continue
        start = f"{subject} was read"
        if not new:
            yield f"{start} with {_spelt(name, old)}, and this one is not."
        elif not old:
            yield f"{start} without {_spelt(name, new)}."
        else:
            yield f"{start} with {_spelt(name, old)}, and this one with {_spelt(name, new)}."


def _spelt(name: str, value: Any) -> str:
    """Return an option as the command line has it."""
    flag = "--column" if name == "columns" else f"--{name.replace('_', '-')}"
    if value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(f'{flag} "{header}={role}"' for header, role in value.items())
    if name == "missing":
        return " ".join(f"{flag}={mark}" for mark in value)
    if name == "stations":
        return f"{flag} {file_name(value)}"
    return f"{flag} {value}"


def of_reading(last: Delivery, this: Delivery) -> Iterator[str]:
    """Yield a warning for each column, and each thing detected, that differs from the last's."""
    old, new = last.reading.get("columns", {}), this.reading.get("columns", {})
    before = "before" if last.name == this.name else f"in {last.name}"
    for header in (header for header in new if header in old):
        for fact in "role", "unit":
            was, now = old[header].get(fact) or "none", new[header].get(fact) or "none"
            if was != now:
                subject = f'In {this.name} the {fact} of "{header}"'
                yield f"{subject} is {now}, but {before} it was {was}."
    for name, now in this.reading.items():
        # An empty line says that nothing in the file called for a choice.
        if name != "columns" and now and (was := last.reading.get(name) or now) != now:
            yield f"In {this.name} the {name} is {now}, but {before} it was {was}."
    # A file with fewer or more columns is ordinary. Both at once may be a column renamed.
    gained, lost = _only_in(new, old), _only_in(old, new)
    if gained and lost:
        yield f"{this.name} has the columns {gained}, but {before} there were {lost}."


def _only_in(columns: dict[str, Any], others: dict[str, Any]) -> str:
    headers = [f'"{header}"' for header in columns if header not in others]
    return ", ".join(headers[:NAMED]) + (", …" if len(headers) > NAMED else "")
