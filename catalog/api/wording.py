"""How pages say what a parameter's values stand for."""

import re

from django.utils.text import capfirst
from django.utils.timesince import TIME_STRINGS
from django.utils.translation import gettext as _

DURATION = re.compile(
    r"P(?=.)((?P<year>\d+)Y)?((?P<month>\d+)M)?((?P<week>\d+)W)?((?P<day>\d+)D)?"
    r"(T((?P<hour>\d+)H)?((?P<minute>\d+)M)?)?"
)


def measurement(method: str = "", duration: str = "") -> str:
    """Say a `measurementType` in words, such as "Sum over 3 hours"."""
    if method == "point":
        return _("Instantaneous")
    words = capfirst(method.replace("_", " "))
    lengths = DURATION.fullmatch(duration)
    if not method or not lengths:
        return words
    parts = [
        TIME_STRINGS[unit] % {"num": int(number)}
        for unit, number in lengths.groupdict().items()
        if number
    ]
    return _("%(method)s over %(period)s") % {"method": words, "period": " ".join(parts)}
