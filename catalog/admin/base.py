"""What the catalogue's admin classes share."""

from typing import Any

from django.contrib import admin
from django.contrib.auth import get_permission_codename
from django.db.models import Model, URLField
from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.safestring import SafeString

from catalog.admin.choosers import CollectionChooser, name_of
from catalog.admin.conflicts import EditForm

TEMPLATES = "admin/ogcapi_catalog"


def admin_url(model: type[Model], view: str, *args: object, **query: Any) -> str:
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=args)
    return f"{url}?{urlencode(query)}" if query else url


def link(url: str, text: object) -> SafeString:
    return format_html('<a href="{}">{}</a>', url, text)


def badge(tone: str, text: object) -> SafeString:
    """`tone` is good, warning, bad or plain."""
    return format_html('<span class="ogc-badge {}">{}</span>', tone, text)


def may(request: HttpRequest, action: str, model: type[Model]) -> bool:
    codename = get_permission_codename(action, model._meta)
    return request.user.has_perm(f"{model._meta.app_label}.{codename}")


def to_key(text: object) -> int | None:
    """A primary key from a query string, or None if no row could have it."""
    text = str(text)
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


class Admin(admin.ModelAdmin):
    form = EditForm
    change_form_template = f"{TEMPLATES}/form.html"
    # Each would count the whole table again.
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER

    class Media:
        css = {"all": ["ogcapi/css/theme.css", "ogcapi_catalog/admin/admin.css"]}

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if isinstance(db_field, URLField):
            kwargs["assume_scheme"] = "https"
        field: Any = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name == "collection":
            # Adding one takes several pages, which a pop-up cannot follow.
            field.widget.can_add_related = field.widget.can_delete_related = False
        return field

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name != "collection":
            return super().formfield_for_foreignkey(db_field, request, **kwargs)
        kwargs["widget"] = CollectionChooser(db_field, self.admin_site)
        field: Any = super().formfield_for_foreignkey(db_field, request, **kwargs)
        field.label_from_instance = name_of
        return field

    def page(
        self, request: HttpRequest, template: str, status: int = 200, **context: Any
    ) -> TemplateResponse:
        request.current_app = self.admin_site.name
        common = self.admin_site.each_context(request) | {"opts": self.opts, "media": self.media}
        return TemplateResponse(request, f"{TEMPLATES}/{template}", common | context, status=status)


class NoAddOrDelete:
    """For a model or an inline whose rows only publishing makes and removes."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class ReadOnly(NoAddOrDelete):
    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
