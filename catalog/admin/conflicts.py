"""Saving only what a curator has changed, although the row may have changed since the page came."""

import hashlib
import json
from datetime import UTC, datetime
from typing import Any

from django import forms
from django.db.models import Model, QuerySet
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _


def _plain(value: Any) -> Any:
    """Make a stored value and the same one from a form compare equal."""
    if isinstance(value, Model):
        return str(value.pk)
    if isinstance(value, list | QuerySet):
        return sorted((_plain(item) for item in value), key=str) or ""
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC).replace(microsecond=0)
    if isinstance(value, dict):
        return value or ""
    return "" if value is None else " ".join(str(value).split())


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_plain(value), sort_keys=True).encode()).hexdigest()[:10]


class EditForm(forms.ModelForm):
    """Its page also holds `seen_input`, with a digest of what each field showed at first."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.is_edit = not self.instance._state.adding
        self.stored = {name: _digest(self[name].initial) for name in self.fields}
        try:
            self.seen = self.stored | json.loads(self.data[self.add_prefix("seen")])
        except (KeyError, TypeError, ValueError):
            self.seen = dict(self.stored)
        if self.prefix:
            # In a table, only a column's heading says what an input is for.
            for field in self.fields.values():
                row = f": {self.instance}" if self.is_edit else ""
                field.widget.attrs.setdefault("aria-label", f"{field.label}{row}")

    def seen_input(self) -> SafeString:
        markup = '<input type="hidden" name="{}" value="{}">' if self.is_edit else ""
        return format_html(markup, self.add_prefix("seen"), json.dumps(self.seen))

    def clean(self) -> dict[str, Any] | None:
        for name, stored in self.stored.items():
            if self.seen[name] != stored and name in self.cleaned_data:
                self._settle(name)
        return super().clean()

    def _settle(self, name: str) -> None:
        """Deal with a field that someone else, or a refresh, has changed meanwhile."""
        given, now = _digest(self.cleaned_data[name]), self[name].initial
        if given == self.seen[name]:
            single = type(self.fields[name]) is forms.ModelChoiceField
            self.cleaned_data[name] = getattr(self.instance, name) if single else now
            if name in self.changed_data:
                self.changed_data.remove(name)
        elif given != self.stored[name]:
            self.seen[name] = self.stored[name]
            shown = ", ".join(map(str, now)) if isinstance(now, list) else now
            message = _(
                "This was changed to “%(value)s” after you opened the page. "
                "Save again to replace that with yours."
            )
            self.add_error(name, message % {"value": "" if shown is None else shown})
