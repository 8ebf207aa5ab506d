"""Publish a model of your own project as a collection of stations, without copying it.

Subclass `ModelCollection` in an app's `ogcapi.py`, decorate it with `register`, and run `migrate`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from django.core.exceptions import ImproperlyConfigured
from django.db.models import Expression, F, QuerySet
from django.http import HttpRequest

__all__ = ["ModelCollection", "Parameter", "register"]

FieldOrExpression = str | F | Expression
"""A field's name, a path across relations such as `gauge__code`, or an expression."""


@dataclass(frozen=True, kw_only=True)
class Parameter:
    field: FieldOrExpression | None = None
    """Where its values are; by default, the field of the parameter's own name."""
    unit: str = ""
    label: str = ""
    """By default, the field's `verbose_name`."""
    description: str = ""
    standard_name: str = ""
    method: str = ""
    """How a value stands for its period, in CF's words, such as `mean` or `sum`."""
    duration: str = ""
    """The length of that period in ISO 8601, such as `PT10M`."""


class ModelCollection:
    """One row for each station and time, and level if there is one."""

    queryset: QuerySet
    station: FieldOrExpression
    longitude: FieldOrExpression
    latitude: FieldOrExpression
    time: FieldOrExpression
    parameters: Mapping[str, Parameter]
    label: FieldOrExpression | None = None
    level: FieldOrExpression | None = None
    level_unit: str = ""
    level_positive: Literal["up", "down"] = "up"
    parameter: FieldOrExpression | None = None
    """With `value`, for a model that has a row for each value: which parameter a row holds."""
    value: FieldOrExpression | None = None
    title: str = ""
    description: str = ""

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        """The rows that this request may see. Overriding it keeps answers out of shared caches."""
        return self.queryset.all()


registry: dict[str, type[ModelCollection]] = {}
Declared = TypeVar("Declared", bound=type[ModelCollection])


def register(identifier: str) -> Callable[[Declared], Declared]:
    """A class decorator. `identifier` is the collection's id."""
    if not isinstance(identifier, str):
        raise ImproperlyConfigured('Give register the collection\'s id: @register("rivers").')

    def add(declared: Declared) -> Declared:
        if identifier in registry:
            holder = registry[identifier].__name__
            raise ImproperlyConfigured(f"The id '{identifier}' is already registered by {holder}.")
        registry[identifier] = declared
        return declared

    return add
