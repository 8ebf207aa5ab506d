"""What a declaration's fields are, and their values as sampling wants them."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from django.conf import settings
from django.core.exceptions import FieldDoesNotExist
from django.db import models
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.text import capfirst

from catalog import live
from catalog.sampling.sample import ParameterInfo
from ogcapi.times import DAY, EPOCH, MICROSECOND

# A day inside datetime's own range, so that any time zone can show them.
EARLIEST, LATEST = -719_160 * DAY, 2_932_895 * DAY


def expression(field: live.FieldOrExpression) -> Any:
    return F(field) if isinstance(field, str) else field


def model_field(rows: QuerySet, field: live.FieldOrExpression) -> models.Field:
    """Raises FieldError."""
    return (
        rows.annotate(ogcapi_probe=expression(field)).query.annotations["ogcapi_probe"].output_field
    )


def station_relation(declared: live.ModelCollection) -> tuple[str, Any] | None:
    """The foreign key behind which the id, label and position all lie, and its model."""
    fields = (declared.station, declared.longitude, declared.latitude, declared.label)
    paths = [field for field in fields if field is not None]
    if not all(isinstance(path, str) and "__" in path for path in paths):
        return None
    steps, model = list[str](), declared.queryset.model
    for names in zip(*(str(path).split("__")[:-1] for path in paths), strict=False):
        try:
            relation = model._meta.get_field(names[0])
        except FieldDoesNotExist:
            break
        if len(set(names)) > 1 or not isinstance(relation, models.ForeignKey):
            break
        steps, model = [*steps, names[0]], relation.related_model
    if not steps:
        return None
    # An id behind a further foreign key, as in `profile__float__code`, is shared by many of them.
    rest = str(declared.station).split("__")[len(steps) :]
    with suppress(FieldDoesNotExist):
        if model._meta.get_field(rest[0]).many_to_one:
            return None
    return "__".join(steps), model


def describe(declared: live.ModelCollection, name: str) -> ParameterInfo:
    given = declared.parameters[name]
    field = model_field(declared.queryset, declared.value or given.field or name)
    own = declared.value is None and hasattr(field, "model")
    whole = isinstance(field, models.IntegerField | models.BooleanField)
    choices = field.flatchoices if whole and own else ()
    return ParameterInfo(
        name,
        label=str(given.label or (capfirst(field.verbose_name) if own else name)),
        description=str(given.description or (field.help_text if own else "")),
        unit=given.unit,
        standard_name=given.standard_name,
        method=given.method,
        duration=given.duration,
        data_type="integer" if whole else "float",
        categories={int(code): str(label) for code, label in choices if code is not None},
    )


def to_micros(times: Sequence[date]) -> np.ndarray:
    """A naive time is in the project's own zone, as Django has it. A date is midnight UTC."""
    zone = timezone.get_default_timezone()

    def micros(time: date) -> int:
        if not isinstance(time, datetime):
            return (time - EPOCH.date()).days * DAY
        return ((time if time.tzinfo else time.replace(tzinfo=zone)) - EPOCH) // MICROSECOND

    known = {time: micros(time) for time in set(times)}
    return np.fromiter(map(known.__getitem__, times), np.int64, len(times))


def from_micros(micros: int, field: models.Field, *, start: bool) -> date:
    """What to compare the time field with, at the start or the end of a range."""
    micros = min(max(micros, EARLIEST), LATEST)
    if not isinstance(field, models.DateTimeField):
        return EPOCH.date() + timedelta(days=-(-micros // DAY) if start else micros // DAY)
    moment = EPOCH + micros * MICROSECOND
    if settings.USE_TZ:
        return moment.astimezone(UTC)
    local = timezone.make_naive(moment, timezone.get_default_timezone())
    if local.fold:
        # In the hour that clocks repeat, a range's ends can come in the wrong order.
        return local if start else local + timedelta(hours=1)
    return local
