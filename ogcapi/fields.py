"""Serializer fields for query parameters. Each is given text, and describes itself to OpenAPI."""

import math
import re
from collections.abc import Sequence
from typing import Any, ClassVar

from rest_framework import serializers

from ogcapi.conf import settings
from ogcapi.errors import check_limit
from ogcapi.times import Interval, parse_times

NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def quoted(text: str) -> str:
    """A request's text, short enough to repeat in a message."""
    return f"'{text[:60]}…'" if len(text) > 60 else f"'{text}'"


def parse_number(text: str) -> float:
    if not (NUMBER.fullmatch(text.strip()) and math.isfinite(number := float(text))):
        raise ValueError(f"{quoted(text)} is not a finite number.")
    return number


def parse_list(text: str) -> list[str]:
    check_length(text.count(",") + 1)
    return [item.strip() for item in text.split(",")]


def check_length(count: int) -> None:
    check_limit(count, settings.MAX_LIST_LENGTH, "entries in a list", "Give a range instead.")


class TextField(serializers.Field):
    """Subclasses override `parse`, which raises ValueError with a message for the caller."""

    schema: ClassVar[dict[str, Any]] = {"type": "string"}
    repeatable = False
    """Whether `a=1&a=2` means `a=1,2`."""
    takes_object = False
    """Whether a POST may give it as a JSON object."""

    def __init__(
        self, help_text: str, example: str = "", *, deprecated: bool = False, **kwargs: Any
    ) -> None:
        self.example, self.deprecated = example, deprecated
        super().__init__(help_text=help_text, **{"required": False, **kwargs})

    def to_internal_value(self, data: str) -> Any:
        try:
            return self.parse(data)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from error

    def parse(self, text: str) -> Any:
        return text

    def get_schema(self) -> dict[str, Any]:
        return self.schema

    def get_example(self) -> Any:
        """The example as a value of the schema."""
        return self.example if self.schema.get("type") == "string" else self.parse(self.example)


class ListField(TextField):
    schema = {"type": "array", "items": {"type": "string"}}
    repeatable = True

    def parse(self, text: str) -> list[str]:
        return list(dict.fromkeys(parse_list(text)))


class ChoiceField(TextField):
    def __init__(self, *args: Any, choices: Sequence[str], **kwargs: Any) -> None:
        self.choices = choices
        super().__init__(*args, **kwargs)

    def parse(self, text: str) -> str:
        for choice in self.choices:
            if choice.lower() == text.lower():
                return choice
        raise ValueError(f"{quoted(text)} is not one of {', '.join(self.choices)}.")

    def get_schema(self) -> dict[str, Any]:
        return {"type": "string", "enum": list(self.choices)}


class BooleanField(TextField):
    schema = {"type": "boolean"}

    def parse(self, text: str) -> bool:
        if text.lower() not in ("true", "false"):
            raise ValueError(f"{quoted(text)} is neither true nor false.")
        return text.lower() == "true"


class IntegerField(TextField):
    def __init__(self, *args: Any, least: int = 0, **kwargs: Any) -> None:
        self.least = least
        super().__init__(*args, **kwargs)

    def parse(self, text: str) -> int:
        digits = re.fullmatch(r"\+?(\d+)(\.0*)?", text, re.ASCII)
        # Longer numbers are past every limit, and past what a database takes.
        number = int(digits[1].lstrip("0")[:15] or 0) if digits else None
        if number is None or number < self.least:
            raise ValueError(f"{quoted(text)} is not a whole number from {self.least}.")
        return number

    def get_schema(self) -> dict[str, Any]:
        return {"type": "integer", "minimum": self.least}


class LimitField(IntegerField):
    def __init__(
        self, help_text: str = "The most entries on a page; clamped if too large."
    ) -> None:
        super().__init__(help_text, "100", least=1)

    def parse(self, text: str) -> int:
        return min(super().parse(text), settings.MAX_LIMIT)

    def get_schema(self) -> dict[str, Any]:
        limits = {"maximum": settings.MAX_LIMIT, "default": settings.DEFAULT_LIMIT}
        return super().get_schema() | limits


class DatetimeField(TextField):
    def __init__(self) -> None:
        super().__init__(
            "An RFC 3339 time, a date, an interval (`a/b`, `../b`, `a/..`), "
            "repeats (`R4/start/PT6H`), or several of those separated by commas. A time may be "
            "`now` or `latest`, plus or minus a duration (`now-PT6H/now`), and one end of an "
            "interval may be a duration (`PT6H/latest`).",
            "2021-03-02T06:00:00Z",
        )

    def parse(self, text: str) -> tuple[Interval, ...]:
        return parse_times(text, settings.MAX_LIST_LENGTH, self.context.get("now"))


class BboxField(TextField):
    """Four numbers, or six with the heights third and sixth, in any CRS."""

    schema = {
        "oneOf": [
            {"type": "array", "items": {"type": "number"}, "minItems": size, "maxItems": size}
            for size in (4, 6)
        ]
    }

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(
            "West, south, east and north; or six numbers, with heights third and sixth. "
            "A west greater than the east crosses the antimeridian.",
            "-10,40,5,55",
            **kwargs,
        )

    def parse(self, text: str) -> tuple[float, ...]:
        if text.count(",") not in (3, 5):
            raise ValueError("Give four or six numbers.")
        numbers = tuple(map(parse_number, text.split(",")))
        _, south, _, north = flat(numbers)
        if south > north and self.is_x_first():
            raise ValueError("The south must not be greater than the north.")
        return numbers

    def is_x_first(self) -> bool:
        return True


class CrsBboxField(BboxField):
    """A box in the axis order of `bbox-crs`. If that is given, the serializer checks the ends."""

    def is_x_first(self) -> bool:
        return "bbox-crs" not in self.parent.initial_data


class BboxCrsField(TextField):
    def __init__(self) -> None:
        super().__init__(
            "The CRS of `bbox`, in its own axis order. Without `bbox` it is ignored.", "[EPSG:4326]"
        )


class LonLatBboxField(BboxField):
    """West, south, east and north in degrees. Heights are dropped."""

    def parse(self, text: str) -> tuple[float, ...]:
        return check_degrees(flat(super().parse(text)))


def check_degrees(box: tuple[float, ...]) -> tuple[float, ...]:
    west, south, east, north = box
    if south < -90 or north > 90 or max(abs(west), abs(east)) > 3600:
        raise ValueError("Give longitudes first; a latitude is from -90 to 90.")
    return box


def flat(bbox: tuple[float, ...]) -> tuple[float, ...]:
    return bbox if len(bbox) == 4 else bbox[:2] + bbox[3:5]
