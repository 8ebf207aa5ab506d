"""The readers' command-line options as form fields, so that a new one needs no work here."""

import re
from argparse import Action, ArgumentParser, _AppendAction
from collections.abc import Iterator
from typing import Any, NamedTuple

from django import forms
from django.core.validators import RegexValidator
from django.utils.html import escape
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard
from catalog.admin.fields import LinesField
from catalog.models import Collection, Delivery
from catalog.publishing.readers import all_readers, file_option_names
from catalog.sources.base import Options
from catalog.storage.paths import from_stored
from ogcapi.errors import SourceError

COLUMNS = "columns"
"""The option that a table of columns stands in for."""
SHARED = ("crs", "variables")
"""Declared for grids, and used for tables too."""
LABELS = {
    "crs": _("CRS"),
    "stations": _("Stations file"),
    "at": _("Position of a single station"),
    "fixed": _("Stations do not move"),
    "sheet": _("Sheet or layer"),
    "timezone": _("Time zone"),
    "decimal": _("Decimal mark"),
    "missing": _("Marks for gaps"),
    COLUMNS: _("Columns"),
}
# PROJ opens the files that `+init`, `+nadgrids` or WKT name.
validate_crs = RegexValidator(
    r"(?ai)\A((EPSG:|ESRI:|OGC:CRS)?\d{2,6}"
    r"|(\+(?!\w*(init|grid|file|model|crs))\w+(=[-\w.,]+)?( +|\Z))+)\Z",
    _("Give a code such as EPSG:27700, or a PROJ string that names no file."),
)
validate_plain = RegexValidator(
    r"(\A|[/\\])\.\.([/\\]|\Z)", _("This cannot lead to another folder."), inverse_match=True
)


class Option(NamedTuple):
    action: Action
    tables: bool
    grids: bool

    @property
    def label(self) -> str:
        return str(LABELS.get(self.action.dest, capfirst(self.action.dest.replace("_", " "))))

    @property
    def is_file(self) -> bool:
        return self.action.dest in file_option_names()

    def field(self) -> forms.Field:
        action = self.action
        text = capfirst((action.help or "").replace("%%", "%"))
        common: dict = {"label": self.label, "required": False, "help_text": escape(text)}
        if action.nargs == 0:
            return forms.BooleanField(**common)
        if action.choices:
            choices = [("", _("Detect")), *((choice, choice) for choice in action.choices)]
            return forms.ChoiceField(choices=choices, **common)
        if isinstance(action, _AppendAction):
            return LinesField(widget=forms.Textarea({"rows": 2}), **common)
        validator = validate_crs if action.dest == "crs" else validate_plain
        widget = forms.TextInput({"class": "vTextField"})
        return forms.CharField(max_length=2000, validators=[validator], widget=widget, **common)


def all_options() -> dict[str, Option]:
    found: dict[str, Option] = {}
    for reader in sorted(all_readers(), key=lambda reader: reader.name != "file"):
        reader.add_arguments(parser := ArgumentParser(add_help=False))
        for action in parser._actions:
            option = found.get(action.dest) or Option(action, action.dest in SHARED, False)
            kind = {"tables" if reader.stores_values else "grids": True}
            found[action.dest] = option._replace(**kind)  # type: ignore[arg-type]
    return found


def file_options(options: Options) -> list[str]:
    """The paths among their values."""
    return [from_stored(options[name]) for name in file_option_names() if options.get(name)]


def starting_options(collection: Collection) -> dict[str, Any]:
    """Return the options of a collection's last delivery, or else of its newest instance.

    A file that the admin may not read, or that has gone, is left out.
    """
    deliveries = Delivery.objects.filter(instance__collection=collection, withdrawn=None)
    options = deliveries.values_list("options", flat=True).first()
    if options is None and not collection.stations:
        options = collection.instances.values_list("options", flat=True).first()
    options = dict(options or {})
    for name in file_option_names():
        try:
            guard.check(file_options({name: options.get(name)}))
        except SourceError:
            del options[name]
    return options


def describe_options(options: Options) -> Iterator[str]:
    for name, option in all_options().items():
        if not (value := options.get(name)):
            continue
        if value is True:
            yield option.label
            continue
        if isinstance(value, dict):
            value = [f"{key} = {item}" for key, item in value.items()]
        text = ", ".join(map(str, value)) if isinstance(value, list) else value
        yield f"{option.label}: {guard.shown(text) if option.is_file else text}"


def in_form_words(message: str) -> str:
    """A message that names options, with the labels of their fields instead."""
    labels = {"--id": _("Id"), "--instance": _("Instance")}
    labels["--retain"] = _("Observations to keep")
    labels |= {f: o.label for o in all_options().values() for f in o.action.option_strings}  # type: ignore[misc]

    def label(match: re.Match[str]) -> str:
        return f"“{labels[match[0]]}”" if match[0] in labels else match[0]

    # Only a command line needs the placeholders, and then one mention of an option is enough.
    message = re.sub(r'(--[a-z-]+) (?:FILE|"HEADER=\w+")(?: and \1 "HEADER=\w+")?', r"\1", message)
    message = message.replace("--at=LON,LAT", "--at")
    message = re.sub(r"(--[a-z-]+)=", r"\1 ", message)
    return re.sub(r"(?<![\w-])--[a-z]+(-[a-z]+)*", label, message)
