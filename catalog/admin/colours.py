"""A parameter's palette and range, with a preview of them before they are saved."""

from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils.translation import gettext as _

from catalog.admin.base import TEMPLATES, Admin, admin_url
from catalog.models import Collection, Parameter
from catalog.sampling.source import Source
from ogcapi.errors import Error

COLOURS = ("palette", "range_min", "range_max")


class ColoursForm(forms.ModelForm):
    class Meta:
        model = Parameter
        fields = COLOURS


class ColoursAdmin(Admin):
    """The part of the parameters' admin that previews colours."""

    change_form_template = f"{TEMPLATES}/parameter/change_form.html"

    def get_urls(self) -> list[URLPattern]:
        view, name = (
            self.admin_site.admin_view(self.colours_view),
            "ogcapi_catalog_parameter_colours",
        )
        return [
            path("<int:key>/colours/", view, name=name),
            path("<int:key>/colours/<slug:part>.png", view, name=name),
            *super().get_urls(),
        ]

    def may_preview(self, request: HttpRequest, row: Parameter) -> bool:
        """A preview shows data, which the right to edit the catalogue does not open."""
        visible = Collection.objects.visible_to(request.user).filter(pk=row.collection_id)
        return self.has_change_permission(request, row) and visible.exists()

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if self.may_preview(request, row := context["original"]):
            context["colours_url"] = admin_url(Parameter, "colours", row.pk)
        return super().render_change_form(request, context, *args, **kwargs)

    def colours_view(self, request: HttpRequest, key: int, part: str = "") -> HttpResponse:
        """Describe the colours that the query string gives, or draw their map or their legend."""
        from catalog.admin.colour_previews import Preview
        from catalog.api.published import Published

        row = get_object_or_404(Parameter.objects.select_related("collection"), pk=key)
        if not self.may_preview(request, row):
            raise PermissionDenied
        form = ColoursForm(request.GET, instance=row)
        if not form.is_valid():
            problems = (f"{form[name].label}: {found[0]}" for name, found in form.errors.items())
            return JsonResponse({"text": " ".join(problems)})

        def answer(source: Source) -> HttpResponse:
            preview = Preview(published, row.name, source)
            if part:
                return HttpResponse(preview.draw(part), content_type="image/png")
            query = {name: request.GET.get(name, "") for name in COLOURS}
            parts = ["map", "legend"] if preview.canvas else ["legend"]
            urls = {own: admin_url(Parameter, "colours", key, own, **query) for own in parts}
            return JsonResponse({"text": preview.describe(), **urls})

        row.hidden = False
        try:
            published = Published(row.collection, None, request)
            published.rows[row.name] = row
            return published.read(answer)
        except Error:
            # The error's own message may name a path.
            return JsonResponse({"text": _("There is no preview, as the data cannot be read.")})
