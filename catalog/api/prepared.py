"""The two queries that every request for data makes, with their SQL composed only once.

Composing it took a third of a point query. The rows are still read afresh each time, so an edit
holds on the very next request.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from django.db import connections, router
from django.db.models import Model, QuerySet

from catalog.models import Collection, Instance, Parameter


class Prepared:
    """A queryset that is run again and again, with another value as its last parameter."""

    def __init__(self, queryset: QuerySet) -> None:
        self.alias = queryset.db
        self.compiler = queryset.query.get_compiler(self.alias)
        self.sql, self.parameters = self.compiler.as_sql()
        self.converters = self.compiler.get_converters([own[0] for own in self.compiler.select])

    def rows(self, value: Any) -> Iterator[Sequence[Any]]:
        with connections[self.alias].cursor() as cursor:
            cursor.execute(self.sql, [*self.parameters[:-1], value])
            return self.compiler.apply_converters(cursor.fetchall(), self.converters)

    def make(self, model: type[Model], values: Sequence[Any]) -> Any:
        return model.from_db(self.alias, _columns(model), values)


@cache
def _columns(model: type[Model]) -> list[str]:
    return [field.attname for field in model._meta.concrete_fields]


@cache
def _public_collection(alias: str) -> Prepared:
    public = Collection.objects.using(alias).visible_to(None)
    return Prepared(public.filter(identifier="-").select_related("latest").order_by())


@cache
def _parameters(alias: str) -> Prepared:
    return Prepared(Parameter.objects.using(alias).filter(collection=1).order_by("pk"))


def public_collection(identifier: str) -> Collection | None:
    """Return the collection with this id and its `latest`, if a stranger may see it."""
    query, width = _public_collection(router.db_for_read(Collection)), len(_columns(Collection))
    for row in query.rows(identifier):
        collection = query.make(Collection, row[:width])
        collection.latest = query.make(Instance, row[width:])
        return collection
    return None


def parameters_of(collection: Collection) -> list[Parameter]:
    query = _parameters(router.db_for_read(Parameter))
    return [query.make(Parameter, row) for row in query.rows(collection.pk)]
