"""The page that makes an empty collection, to which observations can be pushed."""

from typing import Any

from django import forms
from django.contrib.admin.helpers import AdminForm
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from catalog import publishing
from catalog.admin.base import Admin, admin_url
from catalog.models import Collection
from catalog.publishing.retention import check_retain
from ogcapi.errors import SourceError


class EmptyCollectionForm(forms.ModelForm):
    retain = forms.CharField(
        label=_("Observations to keep"),
        required=False,
        help_text=_("A duration such as P30D. Older ones are deleted. Empty keeps all."),
    )

    class Meta:
        model = Collection
        fields = ["identifier", "title", "visibility"]

    def clean_retain(self) -> str:
        try:
            return check_retain(self.cleaned_data["retain"])
        except SourceError:
            raise forms.ValidationError(_("Give a duration such as P30D, PT12H or P1Y.")) from None


def create_view(admin: Admin, request: HttpRequest) -> HttpResponse:
    if not admin.has_add_permission(request):
        raise PermissionDenied
    form = EmptyCollectionForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            collection = publishing.create(**form.cleaned_data)
        except SourceError as error:
            form.add_error("identifier", str(error))
        else:
            admin.log_addition(request, collection, [{"added": {}}])
            message = _("%(id)s is ready. To push to it, add an API token that may write it.")
            admin.message_user(request, message % {"id": collection.identifier})
            if admin.has_view_or_change_permission(request):
                return redirect(admin_url(Collection, "change", collection.pk))
            return redirect("admin:index")
    sections: Any = [(None, {"fields": list(form.fields)})]
    title, layout = _("Add an empty collection"), AdminForm(form, sections, {})
    return admin.page(request, "collection/create.html", form=form, title=title, layout=layout)
