"""The two steps of an import: where the data is, and how to read and publish it."""

from typing import Any

from django import forms
from django.utils.functional import cached_property
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard
from catalog.admin.base import admin_url
from catalog.admin.options import COLUMNS, all_options, starting_options
from catalog.admin.previews import misfit
from catalog.admin.uploads import UploadField, store
from catalog.models import Collection, Import
from catalog.models.collections import NEWEST
from catalog.observations.tables.options import ROLES
from catalog.publishing import names
from catalog.publishing.roots import roots
from catalog.sources.kinds import run_name
from catalog.storage.paths import to_stored
from ogcapi.conf import settings
from ogcapi.errors import SourceError

NEW = ["identifier", "title", "visibility"]
"""The fields that describe a new collection."""


def _locate(text: str) -> str:
    try:
        return guard.locate(text)
    except SourceError as error:
        raise forms.ValidationError(str(error), "refused") from None


class SourceForm(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["files"] = UploadField(
            several=True,
            required=False,
            label=_("Upload"),
            help_text=_(
                "NetCDF, GRIB, GeoTIFF, CSV, xlsx, Parquet, or a zip of those or of a Zarr store. "
                "Several files are joined."
            ),
        )
        if settings.DATA_ROOTS:
            paths = {"class": "vLargeTextField", "data-paths": admin_url(Import, "paths")}
            self.fields["path"] = forms.CharField(
                required=False,
                label=_("Or a path"),
                widget=forms.TextInput({**paths, "autocomplete": "off"}),
                help_text=format_html(
                    gettext("A file, Zarr store, folder or glob on the server, inside {}."),
                    ", ".join(map(str, roots())),
                ),
            )
        if settings.DATA_URLS:
            self.fields["url"] = forms.CharField(
                required=False,
                label=_("Or a URL"),
                widget=forms.TextInput({"class": "vLargeTextField"}),
                help_text=format_html(gettext("Under {}."), ", ".join(settings.DATA_URLS)),
            )

    def clean_path(self) -> str:
        return self.cleaned_data["path"] and _locate(self.cleaned_data["path"])

    def clean_url(self) -> str:
        return self.cleaned_data["url"] and _locate(self.cleaned_data["url"])

    def clean(self) -> dict[str, Any]:
        given = sum(map(bool, self.cleaned_data.values()))
        if given != 1 and not self.errors:
            several = _("Give the data in only one way.")
            raise forms.ValidationError(several if given else _("Say where the data is."))
        return self.cleaned_data

    def fill(self, pending: Import) -> None:
        """Raises SourceError."""
        data = self.cleaned_data
        paths = [store(file, pending.folder) for file in data["files"]]
        paths = paths or [data.get("path") or data["url"]]
        pending.paths = list(map(to_stored, paths))
        try:
            pending.identifier = names.derive(paths)
        except SourceError:
            pending.identifier = ""


class ReviewForm(forms.ModelForm):
    """Where it is to go is checked only when `publishing`."""

    class Meta:
        model = Import
        fields = ["identifier", "title", "visibility", "collection", "instance", "replace"]
        widgets = {
            "visibility": forms.RadioSelect({"class": "ogc-choices"}),
            **{
                name: forms.TextInput({"class": "vTextField"})
                for name in ("identifier", "title", "instance")
            },
        }
        help_texts = {
            "identifier": _("Its name in URLs."),
            "title": _("Empty follows the file."),
            "instance": _(
                "The name of this run or version. Forecasts are named by their reference time. "
                "A table with no name adds its rows to those that are there."
            ),
        }

    def __init__(self, *args: Any, publishing: bool, may: dict[str, bool], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.publishing, self.may = publishing, may
        preview, given = self.instance.preview, self.instance.options
        self.given = given
        self.found, self.table = preview.get("found", {}), preview.get("table", [])
        self.fields["title"].widget.attrs["placeholder"] = self.found.get("title", "")
        self.fields["visibility"].required = False
        for name in "collection", "instance":
            self.fields[name].disabled = bool(self.instance.delivery_key)
        # Until the file has been read, any option may be the one that is needed.
        tables = bool(self.table) or not self.found or "stations" in self.found
        self.options = {
            name: option
            for name, option in all_options().items()
            if name != COLUMNS and ((option.tables and tables) or (option.grids and not self.table))
        }
        self.corrections: list[str] = []
        for name, option in self.options.items():
            self._add(name, option.field(), given.get(name))
            if option.is_file:
                self.initial[name] = given.get(name) and guard.shown(given[name])
                self._add(f"{name}_upload", UploadField(required=False, label=_("Or upload it")))
        for number, column in enumerate(self.table):
            chosen = given.get(COLUMNS, {}).get(column["header"], "")
            role = ROLES.get(column["role"], ROLES["ignore"])
            detect = _("Detect") if chosen else _("Detected: %(role)s") % {"role": role}
            self.initial[f"column_{number}"] = chosen
            self.fields[f"column_{number}"] = forms.ChoiceField(
                choices=[("", detect), *ROLES.items()], required=False, label=column["header"]
            )

    def _add(self, name: str, field: forms.Field, initial: Any = None) -> None:
        self.fields[name], self.initial[name] = field, initial
        self.corrections.append(name)

    def columns(self) -> list[tuple[forms.BoundField, list[str]]]:
        return [(self[f"column_{n}"], column["examples"]) for n, column in enumerate(self.table)]

    @property
    def corrected(self) -> bool:
        """Whether the review no longer shows what publishing would give."""
        if any(n in self.corrections or n.startswith("column_") for n in self.changed_data):
            return True
        # The fields of a new collection have not been shown yet.
        if "collection" in self.changed_data and not self.cleaned_data.get("collection"):
            return True
        # Rows are reviewed beside those that their collection has.
        target = self.chosen_collection
        return bool(target and (target.stations or self.inherited))

    @property
    def chosen_collection(self) -> Collection | None:
        """The collection to add to, if it has been chosen on this very page."""
        return self.cleaned_data.get("collection") if "collection" in self.changed_data else None

    @cached_property
    def inherited(self) -> dict[str, Any]:
        """The options that a collection which has just been chosen brings with it."""
        if (target := self.chosen_collection) is None:
            return {}
        options = starting_options(target)
        return {name: value for name, value in options.items() if name not in self.given}

    def clean_visibility(self) -> str:
        return self.cleaned_data["visibility"] or self.instance.visibility

    def clean_instance(self) -> str:
        if self.cleaned_data["instance"] in NEWEST:
            raise forms.ValidationError(_("This name always means the newest instance."))
        return self.cleaned_data["instance"]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        for name, option in self.options.items():
            if option.is_file and name in self.changed_data and data.get(name):
                try:
                    data[name] = _locate(data[name])
                except forms.ValidationError as error:
                    self.add_error(name, error)
        if data.get("collection") and not self.may["change"]:
            self.add_error("collection", _("You may not change collections."))
        if data.get("collection") and set(NEW) & set(self.changed_data):
            message = _(
                "You have described a new collection, and also chosen this one. "
                "Clear it to publish a new collection, or undo the changes there."
            )
            self.add_error("collection", message)
        if self.publishing and not (self.errors or self.corrected):
            self._check_existing() if data["collection"] else self._check_new()
        return data

    def _check_new(self) -> None:
        identifier = self.cleaned_data["identifier"]
        if not self.may["add"]:
            self.add_error("collection", _("Choose one: you may not add collections."))
        elif not identifier:
            self.add_error("identifier", _("Give the collection an id."))
        elif Collection.objects.filter(identifier=identifier).exists():
            message = _("This id is taken. Choose another, or add to that collection below.")
            self.add_error("identifier", message)

    def _check_existing(self) -> None:
        target, name = self.cleaned_data["collection"], self.cleaned_data["instance"]
        if problem := misfit(target, stations="stations" in self.found):
            self.add_error("collection", problem)
        if problem or target.stations or self.cleaned_data["replace"]:
            return
        runs, start = self.found.get("runs", [""]), self.found.get("reference", "")
        held = list(target.instances.all())
        wanted = ["-".join(filter(None, [name, run])) for run in runs]
        if len(runs) == 1 and name:
            wanted = [name]
        elif len(runs) == 1 and len(held) == 1 and not held[0].name:
            other = run_name(held[0].reference_time)
            if not start or other in ("", start):
                wanted = [held[0].identifier]
            elif runs == [""] and held[0].paths != self.instance.paths:
                # Analyses are not named by themselves, and one would replace the other.
                self.cleaned_data["instance"], wanted = start, []
        elif "" in wanted:
            wanted.append(start)
        for old in (old for old in held if old.identifier in wanted):
            if old.paths != self.instance.paths:
                message = _("This would replace '%(name)s'. Give another name, or tick Replace.")
                self.add_error("instance", message % {"name": old})
                return

    def save_options(self) -> None:
        """Put the corrections on the import. Raises SourceError."""
        pending, data = self.instance, self.cleaned_data
        options = dict(pending.options)
        for name, option in self.options.items():
            if option.is_file and (files := data[f"{name}_upload"]):
                options[name] = to_stored(store(files[0], pending.folder))
            elif name in self.changed_data:
                value = data[name]
                options[name] = to_stored(value) if option.is_file and value else value
        if self.table:
            roles = {c["header"]: data[f"column_{n}"] for n, c in enumerate(self.table)}
            options[COLUMNS] = {header: role for header, role in roles.items() if role}
        pending.options = self.inherited | {name: value for name, value in options.items() if value}
