"""Form fields that spare a curator from writing JSON."""

import json
import re
from typing import Any

from django import forms
from django.contrib.auth import get_user_model
from django.core.exceptions import ValidationError
from django.forms.fields import InvalidJSONInput
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy


class LinesField(forms.CharField):
    """A list with one item on each line, since an item may hold a comma."""

    def __init__(self, **kwargs: Any) -> None:
        widget = forms.Textarea({"rows": 3, "class": "vLargeTextField"})
        super().__init__(**{"required": False, "widget": widget, **kwargs})

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(map(str, value)) if isinstance(value, list | tuple) else value

    def clean(self, value: Any) -> Any:
        lines = (line.strip() for line in super().clean(value).splitlines())
        return list(dict.fromkeys(filter(None, lines)))

    def has_changed(self, initial: Any, data: Any) -> bool:
        return (self.prepare_value(initial) or "").splitlines() != (data or "").splitlines()


def find_users(names: list[str]) -> list[Any]:
    """By the names that they log in with. This needs no admin for the host's user model."""
    model, users = get_user_model(), []
    for name in names:
        try:
            users.append(model._default_manager.get(**{model.USERNAME_FIELD: name}))
        except (model.DoesNotExist, ValueError, ValidationError):
            message = _("There is no user '%(name)s'.")
            raise ValidationError(message, "unknown", {"name": name}) from None
    return users


class UsersField(LinesField):
    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, list):
            value = [user.get_username() for user in value]
        return super().prepare_value(value)

    def clean(self, value: Any) -> Any:
        return find_users(super().clean(value))


class ObjectField(forms.JSONField):
    """A JSON object that every database can store."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(widget=forms.Textarea({"rows": 3, "class": "vLargeTextField"}), **kwargs)

    def bound_data(self, data: Any, initial: Any) -> Any:
        # What was typed is shown again as it was typed.
        return InvalidJSONInput(data or "")

    def prepare_value(self, value: Any) -> Any:
        return super().prepare_value(value) if value else ""

    def clean(self, value: Any) -> Any:
        try:
            found = super().clean(value) or {}
            text = json.dumps(found, allow_nan=False, ensure_ascii=False).encode()
        except (ValueError, RecursionError):
            found, text = None, b""
        if not isinstance(found, dict) or rb"\u0000" in text:
            raise ValidationError(_('Give a JSON object, such as {"height": 12}.'), "invalid")
        return found


class GeometryField(ObjectField):
    """GeoJSON, or a longitude and a latitude."""

    PAIR = re.compile(r"\s*(-?\d+(?:\.\d+)?)[\s,;]+(-?\d+(?:\.\d+)?)\s*", re.ASCII)
    WITH_COMMAS = re.compile(r"\s*(-?\d+(?:,\d+)?)(?:,?\s+|\s*;\s*)(-?\d+(?:,\d+)?)\s*", re.ASCII)
    default_error_messages = {
        "invalid": gettext_lazy("Give a longitude and a latitude, such as 6.96 50.94, or GeoJSON.")
    }

    def to_python(self, value: Any) -> Any:
        text = value if isinstance(value, str) else ""
        if pair := self.PAIR.fullmatch(text) or self.WITH_COMMAS.fullmatch(text):
            lon, lat = (float(number.replace(",", ".")) for number in pair.groups())
            return {"type": "Point", "coordinates": [lon, lat]}
        return super().to_python(value)
