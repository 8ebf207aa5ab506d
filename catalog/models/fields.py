from datetime import UTC, datetime
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from ogcapi.times import EPOCH, MICROSECOND, format_datetime


class MomentField(models.Field):
    """An aware datetime, stored as microseconds since 1970, which it also accepts.

    A DateTimeField would be local time in a host with USE_TZ off, and lose an hour each autumn.
    """

    empty_strings_allowed = False

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: int | None, *args: Any) -> datetime | None:
        return self.to_python(value)

    def to_python(self, value: Any) -> datetime | None:
        try:
            if isinstance(value, str):
                value = datetime.fromisoformat(value)
            if isinstance(value, datetime):
                return value if value.tzinfo else value.replace(tzinfo=UTC)
            return None if value is None else EPOCH + int(value) * MICROSECOND
        except (ValueError, OverflowError) as error:
            raise ValidationError(f"'{value}' is not a date and time.", code="invalid") from error

    def get_prep_value(self, value: Any) -> int | None:
        if isinstance(value, str | datetime) and (moment := self.to_python(value)):
            return (moment - EPOCH) // MICROSECOND
        return None if value is None else int(value)

    def value_to_string(self, obj: models.Model) -> str:
        value = self.to_python(self.value_from_object(obj))
        return format_datetime(value) if value else ""

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(*args, **{"form_class": forms.DateTimeField, **kwargs})
