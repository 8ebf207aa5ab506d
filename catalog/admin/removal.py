"""Django's pages for deleting, worded for unpublishing and made to count instead of list."""

from collections.abc import Sequence
from typing import Any

from django.contrib import admin
from django.contrib.admin.actions import delete_selected
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import TEMPLATES, Admin

NAMED = 50


class Unpublishing(Admin):
    """The permission to delete the model covers all that belongs to it."""

    delete_confirmation_template = f"{TEMPLATES}/unpublish.html"
    delete_selected_confirmation_template = delete_confirmation_template

    # With this name it takes the place of Django's own action.
    @admin.action(
        description=_("Unpublish selected %(verbose_name_plural)s"), permissions=["delete"]
    )
    def delete_selected(self, request: HttpRequest, queryset: QuerySet) -> HttpResponse | None:
        response: Any = delete_selected(self, request, queryset)
        if response:
            # A field for each of thousands of rows would be more than Django accepts.
            response.context_data |= {
                "title": _("Unpublish"),
                "deleted_objects": response.context_data["deletable_objects"][0],
                "chosen": request.POST.getlist("_selected_action"),
                "across": request.POST.get("select_across", "0"),
            }
        return response

    def delete_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        return super().delete_view(request, object_id, {"title": _("Unpublish")})

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        objects = list(objs)
        names = [self.name_of(obj) for obj in objects[:NAMED]] + ["…"] * (len(objects) > NAMED)
        counts = {self.opts.verbose_name_plural: len(objects)}
        return names, counts, self.lacking(request, objects), []

    def name_of(self, obj: Any) -> str:
        return str(obj)

    def lacking(self, request: HttpRequest, objects: Sequence[Any]) -> set[Any]:
        """The kinds of object that would go too, and that the user may not delete."""
        return set()

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet) -> None:
        for obj in queryset:
            self.delete_model(request, obj)
