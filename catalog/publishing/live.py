"""Keeping the catalogue in step with the classes that a project registers."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

from django.core import checks
from django.core.exceptions import FieldError, ValidationError
from django.db import connections, models, router, transaction

from catalog import live
from catalog.models import Collection, Instance
from catalog.models.collections import validate_identifier
from catalog.observations.live.fields import model_field
from catalog.publishing.readers import open_instance
from catalog.publishing.records import lock_or_create, record, update_collection

logger = logging.getLogger("ogcapi")

REQUIRED = ("queryset", "station", "longitude", "latitude", "time", "parameters")
NUMBERS = models.FloatField | models.IntegerField | models.DecimalField | models.BooleanField


def _problems(identifier: str, declared: type[live.ModelCollection]) -> Iterator[str]:
    try:
        validate_identifier(identifier)
    except ValidationError as error:
        yield f"'{identifier}' cannot be an id. {error.messages[0]}"
    if absent := [name for name in REQUIRED if getattr(declared, name, None) is None]:
        yield f"It must set {', '.join(absent)}."
        return
    if not isinstance(declared.queryset, models.QuerySet):
        yield "queryset must be a QuerySet, such as Reading.objects.all()."
        return
    given = declared.parameters.values() if isinstance(declared.parameters, Mapping) else ()
    if not given or not all(isinstance(parameter, live.Parameter) for parameter in given):
        yield 'parameters must map ids to Parameters, such as {"flow": Parameter(unit="m3/s")}.'
        return
    if (declared.parameter is None) != (declared.value is None):
        yield "Set both parameter and value, or neither."
    if declared.level_positive not in ("up", "down"):
        yield 'level_positive must be "up" or "down".'
    kinds: dict[str, Any] = dict.fromkeys(("station", "label", "parameter"), models.Field)
    kinds |= dict.fromkeys(("longitude", "latitude", "level", "value"), NUMBERS)
    kinds["time"] = models.DateField
    wanted = [(name, getattr(declared, name), kind) for name, kind in kinds.items()]
    if declared.value is None:
        wanted += [
            (f"The parameter {n}", p.field or n, NUMBERS) for n, p in declared.parameters.items()
        ]
    for name, field, kind in wanted:
        try:
            if field is not None and not isinstance(model_field(declared.queryset, field), kind):
                yield f"{name} must be {'a number' if kind is NUMBERS else 'a date or a datetime'}."
        except (FieldError, TypeError) as error:
            yield f"{name}: {error}"


def check_declarations(**kwargs: Any) -> list[checks.CheckMessage]:
    return [
        checks.Error(problem, obj=declared, id="ogcapi.E101")
        for identifier, declared in live.registry.items()
        for problem in _problems(identifier, declared)
    ]


def sync() -> None:
    """Add or update a collection for each class. It reads none of their rows."""
    for identifier, declared in live.registry.items():
        if problem := next(_problems(identifier, declared), None):
            logger.error("%s is not published. %s", declared.__name__, problem)
        else:
            _publish(identifier)
    # Without an instance a collection is not served, but keeps its curation for a comeback.
    for instance in Instance.objects.filter(collection__live=True):
        if instance.source["id"] not in live.registry:
            instance.delete()


@transaction.atomic
def _publish(identifier: str) -> None:
    # A curator may have given it another id since.
    instance = Instance.objects.filter(collection__live=True, source__id=identifier).first()
    id = instance.collection.identifier if instance else identifier
    collection, _ = lock_or_create(id, live=True, stations=True)
    if not collection.live or (not instance and collection.instances.exists()):
        logger.error("The id '%s' is taken by other data, so its model is not published.", id)
        return
    instance = instance or Instance(source={"reader": "model", "id": identifier})
    instance.collection = collection
    instance.save()
    record(instance, source := open_instance(instance))
    update_collection(collection, {instance.pk: source})


def sync_after_migrate(using: str, **kwargs: Any) -> None:
    from django.db.migrations.executor import MigrationExecutor

    if using != router.db_for_write(Collection):
        return
    executor, label = MigrationExecutor(connections[using]), Collection._meta.app_label
    behind = executor.migration_plan(executor.loader.graph.leaf_nodes(label))
    if not behind and Collection._meta.db_table in connections[using].introspection.table_names():
        sync()
