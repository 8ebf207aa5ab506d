"""The files and pushes that observations came from, and withdrawing one."""

from datetime import UTC, datetime
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils.html import format_html_join
from django.utils.safestring import mark_safe
from django.utils.translation import gettext_lazy as _

from catalog.admin import guard, jobs, work
from catalog.admin.base import TEMPLATES, Admin, ReadOnly, admin_url, badge, link, may
from catalog.admin.filters import CollectionFilter
from catalog.admin.options import describe_options
from catalog.models import Collection, Delivery
from catalog.observations.tables.options import ROLES


class DeliveryCollectionFilter(CollectionFilter):
    def matching(self, key: int) -> Q:
        return Q(instance__collection=key)


def may_see_deliveries(request: HttpRequest) -> bool:
    actions = "view", "change", "delete"
    return may(request, "change", Collection) or any(may(request, a, Delivery) for a in actions)


@admin.register(Delivery)
class DeliveryAdmin(ReadOnly, Admin):
    """A delivery is never edited or deleted. The right to delete one lets a user withdraw it."""

    change_form_template = f"{TEMPLATES}/delivery/change_form.html"
    list_display = [
        *("id", "name", "collection", "arrival", "sender"),
        *("added", "corrected", "unchanged", "state"),
    ]
    list_display_links = ["id", "name"]
    list_filter = [DeliveryCollectionFilter, ("withdrawn", admin.EmptyFieldListFilter)]
    search_fields = ["name"]
    fields = readonly_fields = (
        *("collection", "file", "arrival", "sender", "state"),
        *("added", "corrected", "unchanged", "chosen_options", "findings"),
    )

    def has_module_permission(self, request: HttpRequest) -> bool:
        return may_see_deliveries(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return may_see_deliveries(request)

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        deliveries = super().get_queryset(request).select_related("user", "instance__collection")
        return deliveries.defer("fixes")

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.withdraw_view)
        own = path("<int:key>/withdraw/", view, name="ogcapi_catalog_delivery_withdraw")
        return [own, *super().get_urls()]

    def render_change_form(self, request: HttpRequest, context: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        delivery = kwargs["obj"]
        has_files = bool(delivery.path or delivery.feed_id)
        context["may_read_again"] = has_files and may(request, "change", Collection)
        context["may_withdraw"] = not delivery.withdrawn and may(request, "delete", Delivery)
        return super().render_change_form(request, context, **kwargs)

    def withdraw_view(self, request: HttpRequest, key: int) -> HttpResponse:
        from catalog.observations.removing import count_served

        if not may(request, "delete", Delivery):
            raise PermissionDenied
        delivery = get_object_or_404(self.get_queryset(request), pk=key)
        if delivery.withdrawn:
            self.message_user(request, _("It has been withdrawn already."), messages.WARNING)
            return redirect(admin_url(Delivery, "change", key))
        title = _("Withdraw delivery %(number)d: %(name)s") % {"number": key, "name": delivery}
        collection = delivery.instance.collection
        if request.method == "POST":
            user = str(request.user.pk)
            job = jobs.start(request, work.withdraw, title, collection, key=key, user=user)
            return jobs.watch(job)
        served, covering = count_served(delivery)
        return self.page(
            request,
            "delivery/withdraw.html",
            title=title,
            delivery=delivery,
            collection=collection,
            served=served,
            covering=covering,
            lost=served - covering,
        )

    @admin.display(description=_("collection"))
    def collection(self, delivery: Delivery) -> str:
        instance = delivery.instance
        name = " / ".join(filter(None, [instance.collection.identifier, instance.identifier]))
        return link(admin_url(Collection, "change", instance.collection_id), name)

    @admin.display(description=_("file"))
    def file(self, delivery: Delivery) -> str:
        return guard.shown(delivery.path) if delivery.path else self.get_empty_value_display()

    @admin.display(description=_("received (UTC)"), ordering="received")
    def arrival(self, delivery: Delivery) -> str:
        return _in_utc(delivery.received)

    @admin.display(description=_("by"), ordering="user")
    def sender(self, delivery: Delivery) -> Any:
        return delivery.user.get_username() if delivery.user else _("The server")

    @admin.display(description=_("state"), ordering="withdrawn")
    def state(self, delivery: Delivery) -> str:
        if not delivery.withdrawn:
            return badge("good", _("In use"))
        return badge("plain", _("Withdrawn %(time)s") % {"time": _in_utc(delivery.withdrawn)})

    @admin.display(description=_("options"))
    def chosen_options(self, delivery: Delivery) -> str:
        return _lines(list(describe_options(delivery.options))) or self.get_empty_value_display()

    @admin.display(description=_("how it was read"))
    def findings(self, delivery: Delivery) -> str:
        reading = dict(delivery.reading)
        lines = []
        for header, column in reading.pop("columns", {}).items():
            role = ROLES.get(column.get("role"), ROLES["ignore"])
            unit = f" ({column['unit']})" if column.get("unit") else ""
            lines.append(f"“{header}”: {role}{unit}")
        lines += [f"{name.capitalize()}: {text}" for name, text in reading.items() if text]
        return _lines(lines) or self.get_empty_value_display()


def _in_utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%F %T}"


def _lines(lines: list[str]) -> str:
    return format_html_join(mark_safe("<br>"), "{}", ([line] for line in lines))
