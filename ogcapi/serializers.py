"""The parameters of an operation. A field `zone_level` is the parameter `zone-level`."""

import copy
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any, ClassVar, NoReturn, cast

from rest_framework import serializers
from rest_framework.fields import empty

from ogcapi import fields
from ogcapi.errors import InvalidParameter
from ogcapi.renderers import HTML
from ogcapi.times import spell_out


class QuerySerializer(serializers.Serializer):
    aliases: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "outputformat": ("f",),
        "outputFormat": ("f",),
        "time": ("datetime",),
    }
    """Older spellings, and the parameters that each stands for. A `/` separates their values."""
    others = ""
    """If further names are accepted, what OpenAPI says of them. `validate_other` gets each."""

    f = fields.TextField("The format, by name or media type. It overrides the Accept header.")

    @classmethod
    @cache
    def parameters(cls) -> dict[str, fields.TextField]:
        declared = cast(dict[str, fields.TextField], cls._declared_fields)
        return {name.replace("_", "-"): field for name, field in declared.items()}

    @classmethod
    @cache
    def spellings(cls) -> dict[str, tuple[str, ...]]:
        """The aliases that apply to these parameters."""
        return {old: new for old, new in cls.aliases.items() if new[0] in cls.parameters()}

    @classmethod
    def normalise(cls, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
        """One text for each parameter, under its published name. An empty one is absent."""
        given: dict[str, list[str]] = {}
        for name, text in pairs:
            names = cls.spellings().get(name, (name,))
            for target, part in zip(names, text.split("/", len(names) - 1), strict=False):
                given.setdefault(target, []).append(part.strip())
        joined = {}
        for name, texts in given.items():
            field, different = cls.parameters().get(name), list(dict.fromkeys(filter(None, texts)))
            if len(different) > 1 and not (field and field.repeatable):
                raise InvalidParameter(name[:60], "It is given twice, with different values.")
            if different or not field:
                joined[name] = ",".join(different)
        return joined

    def get_fields(self) -> dict[str, serializers.Field]:
        # A request uses few of the fields, and none holds other fields that need copies too.
        return {
            name.replace("-", "_"): copy.copy(field)
            for name, field in self.parameters().items()
            if name in self.initial_data or field.required or field.default is not empty
        }

    def to_internal_value(self, data: dict[str, str]) -> dict[str, Any]:
        known = self.parameters()
        others = {n: self.validate_other(n, text) for n, text in data.items() if n not in known}
        for name, field in known.items():
            if field.required and name not in data:
                self.refuse(name, "It is required.")
        try:
            own = {name.replace("-", "_"): text for name, text in data.items() if name in known}
            return super().to_internal_value(own) | {"others": others}
        except serializers.ValidationError as error:
            name, (message, *_) = next(iter(cast(dict, error.detail).items()))
            self.refuse(name.replace("_", "-"), message)

    def validate_other(self, name: str, text: str, further: Iterable[str] = ()) -> Any:
        known = [name for name, field in self.parameters().items() if not field.deprecated]
        known += further
        close = get_close_matches(name[:60].lower(), known, 1)
        hint = f"Did you mean {close[0]}? " if close else ""
        raise InvalidParameter(
            name[:60], f"There is no such parameter. {hint}This takes {', '.join(known)}."
        )

    def refuse(self, name: str, message: str) -> NoReturn:
        """A 400 that names the parameter and shows a right example."""
        if " Try " not in message and (example := self.parameters()[name].example):
            message += f" Try {name}={example}"
        raise InvalidParameter(name, message)


class PageSerializer(QuerySerializer):
    limit = fields.LimitField()
    offset = fields.IntegerField("How many entries to skip.", "0")


class ListSerializer(PageSerializer):
    bbox = fields.LonLatBboxField()
    datetime = fields.DatetimeField()

    def to_internal_value(self, data: dict[str, str]) -> dict[str, Any]:
        # Someone who types into a page's form means all of a year or a month.
        if "datetime" in data and getattr(self.context.get("view"), "encoding", None) is HTML:
            data = data | {"datetime": spell_out(data["datetime"])}
        return super().to_internal_value(data)
