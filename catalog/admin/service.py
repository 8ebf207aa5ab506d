"""The landing page, and links."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import Admin, admin_url
from catalog.admin.filters import CollectionFilter
from catalog.admin.forms import ServiceForm
from catalog.admin.inlines import LinkInline
from catalog.models import Link, Service


@admin.register(Service)
class ServiceAdmin(Admin):
    """There is always exactly one, which is stored when it is first saved."""

    form = ServiceForm
    inlines = [LinkInline]
    fieldsets = [
        (None, {"fields": ["title", "description", "keywords"]}),
        (_("Provider"), {"fields": ["provider_name", "provider_url"]}),
        (_("Contact"), {"fields": ["email", "phone", "address", "postal_code", "city", "country"]}),
    ]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def view_on_site(self, obj: Service) -> str:
        return reverse("ogcapi:landing")

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Service:
        return Service.objects.first() or Service()

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        return redirect(admin_url(Service, "change", Service().pk))


@admin.register(Link)
class LinkAdmin(Admin):
    list_display = ["__str__", "owner", "rel", "type"]
    list_select_related = ["collection"]
    list_filter = [CollectionFilter, "rel"]
    search_fields = ["title", "href", "collection__identifier"]
    fields = ["collection", "title", "href", "rel", "type"]

    @admin.display(description=_("shown on"))
    def owner(self, link: Link) -> object:
        return link.collection or _("The landing page")

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        kwargs["help_text"] = _("Empty puts the link on the landing page.")
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: Link, form: Any, change: bool) -> None:
        obj.service = None if obj.collection else Service.objects.get_or_create()[0]
        obj.save()
