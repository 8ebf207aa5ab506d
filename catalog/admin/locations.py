from typing import Any

from django.contrib import admin
from django.contrib.admin.helpers import AdminForm
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import TEMPLATES, Admin, admin_url, to_key
from catalog.admin.filters import CollectionFilter
from catalog.admin.forms import LocationForm, PlacesForm
from catalog.admin.previews import places
from catalog.admin.uploads import limited
from catalog.models import Collection, Extent, Location


@admin.register(Location)
class LocationAdmin(Admin):
    """A station's id and place come from its table, so only its words can be edited."""

    form = LocationForm
    change_form_template = f"{TEMPLATES}/location/change_form.html"
    list_display = ["identifier", "label", "collection", "place", "station"]
    list_select_related = ["collection"]
    list_filter = ["station", CollectionFilter]
    search_fields = ["identifier", "label", "collection__identifier"]
    fields = ["collection", "identifier", "label", "geometry", "properties"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        if obj is None:
            return []
        return ["collection", "identifier", "geometry"] if obj.station else ["collection"]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not (obj and obj.station) and super().has_delete_permission(request, obj)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        # Django would load every observation of a station just to refuse.
        if any(location.station for location in objs):
            return [], {}, {_("station")}, []
        return super().get_deleted_objects(objs, request)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        chosen = request.GET.get("collection")
        chosen = chosen or QueryDict(request.GET.get("_changelist_filters", "")).get("collection")
        return {"collection": to_key(chosen)}

    def render_change_form(self, request: HttpRequest, context: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        own, form = kwargs["obj"], context["adminform"].form
        key = (own.collection_id if own else to_key(form["collection"].value())) or 0
        extent = Extent.objects.filter(collection=key).first()
        others = Location.objects.filter(collection=key).exclude(pk=own.pk if own else 0)
        context["surroundings"] = {
            "bbox": extent.bounds.bbox if extent else None,
            "others": places(others),
            "own": own.geometry if own else None,
        }
        return super().render_change_form(request, context, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(limited(self.upload_view))
        own = path("upload/<int:key>/", view, name="ogcapi_catalog_location_upload")
        return [own, *super().get_urls()]

    def upload_view(self, request: HttpRequest, key: int) -> HttpResponse:
        if not (self.has_add_permission(request) and self.has_change_permission(request)):
            raise PermissionDenied
        collection = get_object_or_404(Collection, pk=key)
        form = PlacesForm(request.POST, request.FILES) if request.method == "POST" else PlacesForm()
        if form.is_valid() and (outcome := form.add_to(collection)):
            self.log_change(request, collection, outcome)
            self.message_user(request, outcome)
            return redirect(admin_url(Location, "changelist", collection=key))
        layout = AdminForm(form, [(None, {"fields": list(form.fields)})], {})  # type: ignore[arg-type]
        title = _("Add locations to %(name)s") % {"name": collection}
        return self.page(request, "import/source.html", title=title, form=form, layout=layout)

    @admin.display(description=_("place"))
    def place(self, location: Location) -> str:
        numbers = location.bounds.bbox[: 2 if location.geometry["type"] == "Point" else 4]
        return ", ".join(f"{number:g}" for number in numbers)
