"""The forms of curation."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard
from catalog.admin.conflicts import EditForm
from catalog.admin.fields import GeometryField, LinesField, ObjectField, UsersField
from catalog.admin.losses import losses
from catalog.admin.options import all_options, file_options, in_form_words
from catalog.admin.uploads import UploadField, store
from catalog.models import Collection, Location, Service
from catalog.publishing.refreshing import publications_of
from catalog.publishing.retention import check_retain
from catalog.publishing.roots import is_upload
from catalog.storage.paths import digest
from ogcapi.errors import Error
from ogcapi.registry import parts
from ogcapi.templatetags.ogcapi_pages import limited_html


def grid_choices() -> list[tuple[str, str]]:
    return [choice for part in parts() for choice in part.choices("dggrs")]


class CollectionForm(EditForm):
    keywords = LinesField(label=_("Keywords"), help_text=_("One on each line."))
    users = UsersField(
        label=_("Users"), help_text=_("Who may read it while it is private: one on each line.")
    )
    crs = LinesField(
        label=_("Further CRSs"),
        help_text=_(
            "Such as EPSG:27700, one on each line. "
            "CRS84, EPSG:3857 and the data's own are always offered."
        ),
    )
    dggrs = forms.MultipleChoiceField(
        label=_("Discrete global grids"),
        help_text=_("With none chosen, all are offered."),
        choices=grid_choices,
        required=False,
        widget=forms.CheckboxSelectMultiple({"class": "ogc-choices"}),
    )

    class Meta:
        model = Collection
        fields = ["identifier"]
        help_texts = {
            "title": _("Empty follows the file."),
            "retain": _(
                "A duration, such as P30D or P1Y. Older observations are deleted for good. "
                "Empty keeps all."
            ),
        }
        widgets = {
            "description": forms.Textarea({"rows": 5, "class": "vLargeTextField"}),
            "license": forms.Textarea({"rows": 2, "class": "vLargeTextField"}),
            "attribution": forms.Textarea({"rows": 2, "class": "vLargeTextField"}),
        }

    # A field that was not touched must stay as it is, or it would stop following the source.
    def clean_attribution(self) -> str:
        markup = self.cleaned_data["attribution"]
        same = markup.split() == self.instance.attribution.split()
        return self.instance.attribution if same else str(limited_html(markup))

    def clean_keywords(self) -> list[str]:
        edited = "keywords" in self.changed_data
        return self.cleaned_data["keywords"] if edited else self.instance.keywords

    def clean_steps(self) -> int | None:
        if self.cleaned_data["steps"] and self.instance.stations:
            raise forms.ValidationError(_("This is for the runs of grids. Leave it empty."))
        return self.cleaned_data["steps"] or None

    def clean_retain(self) -> str:
        try:
            return check_retain(self.cleaned_data["retain"])
        except Error:
            message = _("Give a duration, such as P30D, PT12H or P1Y, or leave this empty.")
            raise forms.ValidationError(message) from None

    def clean_watch(self) -> bool:
        """A curator may have only those paths watched that they could publish themselves."""
        if self.cleaned_data["watch"] and "watch" in self.changed_data:
            publications = publications_of(self.instance)
            paths = [path for own in publications for path in own.locations]
            if all(map(is_upload, paths)):
                raise forms.ValidationError(_("It has no folder, file or URL that can change."))
            named = [path for own in publications for path in file_options(own.options)]
            try:
                guard.check([*paths, *named])
            except Error as error:
                raise forms.ValidationError(str(error)) from error
        return self.cleaned_data["watch"]

    def clean_keep(self) -> int | None:
        if self.cleaned_data["keep"] == 0:
            raise forms.ValidationError(_("Keep at least one, or leave this empty to keep all."))
        return self.cleaned_data["keep"]

    def clean(self) -> dict[str, Any] | None:
        """Ask before anything is deleted. The answer holds only for those very losses."""
        super().clean()
        limits = {"keep", "steps", "retain"} & set(self.changed_data)
        if limits and not self.errors:
            self.losses = losses(self.instance, {name: self.cleaned_data[name] for name in limits})
            self.consent = digest(self.losses)
            if self.losses and self.data.get("consent") != self.consent:
                raise forms.ValidationError(_("Nothing is saved yet, as this would delete data."))
        return self.cleaned_data


class ServiceForm(EditForm):
    keywords = LinesField(label=_("Keywords"), help_text=_("One on each line."))

    class Meta:
        model = Service
        fields = ["title"]
        widgets = {"description": forms.Textarea({"rows": 5, "class": "vLargeTextField"})}


class LocationForm(EditForm):
    geometry = GeometryField(
        label=_("Geometry"),
        help_text=_("Click on the map, type a longitude and a latitude, or paste GeoJSON."),
    )
    properties = ObjectField(
        label=_("Properties"), required=False, help_text=_('Such as {"height": 12}.')
    )

    class Meta:
        model = Location
        fields = ["label"]

    def clean(self) -> dict[str, Any] | None:
        # With the collection read-only, Django leaves this constraint to the database.
        name, place = self.cleaned_data.get("identifier"), self.instance
        others = Location.objects.filter(collection=place.collection_id).exclude(pk=place.pk)
        if name and place.pk and others.filter(identifier=name).exists():
            self.add_error("identifier", _("Another location of this collection has this id."))
        return super().clean()


class PlacesForm(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["file"] = UploadField(
            label=_("File"),
            help_text=_(
                "GeoJSON, a GeoPackage, a zipped shapefile, or a table with an id or a name, "
                "a longitude and a latitude. "
                "A location that has the same id is updated."
            ),
        )
        self.fields["id_column"] = forms.CharField(
            label=_("Column of ids"),
            required=False,
            help_text=_("Only needed if it is not called id, code, name or the like."),
        )
        for name in ("sheet", "crs", "skip_bad_rows"):
            self.fields[name] = all_options()[name].field()

    def add_to(self, collection: Collection) -> str:
        """What was done; or nothing, and the form has an error."""
        from catalog.publishing.places import add_places

        options = dict(self.cleaned_data)
        if header := options.pop("id_column"):
            options["columns"] = {header: "station"}
        with TemporaryDirectory() as folder:
            try:
                path = store(options.pop("file")[0], Path(folder))
                added, updated, remarks = add_places(collection, path, options)
            except Error as error:
                self.add_error("file", in_form_words(str(error).replace(f"{folder}/", "")))
                return ""
        counts = {"added": added, "updated": updated}
        done = _("Locations added: %(added)d. Updated: %(updated)d.") % counts
        return in_form_words(" ".join([done, *remarks]))
