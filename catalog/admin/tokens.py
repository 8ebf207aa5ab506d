from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth import get_user_model
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from catalog.admin import issuing
from catalog.admin.base import Admin, admin_url, badge, may
from catalog.admin.fields import find_users
from catalog.models import Collection, Token


def manages_users(request: HttpRequest) -> bool:
    """A token acts as its user, so only whoever could set that user's password may issue it."""
    return may(request, "change", get_user_model())


class TokenForm(issuing.ExpiringForm):
    owner = forms.CharField(
        label=_("User"),
        required=False,
        help_text=_("The name that they log in with. Empty means you."),
    )

    class Meta:
        model = Token
        fields = ["name", "expires", "writable"]

    def clean_owner(self) -> Any:
        name = self.cleaned_data["owner"]
        return find_users([name])[0] if name else None


@admin.register(Token)
class TokenAdmin(Admin):
    form = TokenForm
    list_display = ["name", "user", "hint", "writes", "created", "expires", "state"]
    filter_horizontal = ["writable"]
    list_select_related = ["user"]
    list_filter = ["expires"]

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        return ["name", "hint", f"user__{get_user_model().USERNAME_FIELD}"]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        tokens = super().get_queryset(request).prefetch_related("writable")
        return tokens if manages_users(request) else tokens.filter(user=request.user)

    def get_fields(self, request: HttpRequest, obj: Token | None = None) -> list[Any]:
        if obj:
            return ["name", "user", "hint", "created", "expires", "writable"]
        owner = ["owner"] if manages_users(request) else []
        return ["name", *owner, "expires", "writable"]

    def get_readonly_fields(self, request: HttpRequest, obj: Token | None = None) -> list[str]:
        fixed = ["user", "hint", "created"] if obj else []
        # Only whoever may add data to a collection can pass that right on.
        return fixed if may(request, "change", Collection) else [*fixed, "writable"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "expires":
            kwargs["form_class"] = issuing.ExpiryField
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name == "writable":
            field.widget.can_add_related = False
            field.label_from_instance = lambda collection: collection.identifier
        return field

    @admin.display(description=_("may write"))
    def writes(self, token: Token) -> str:
        return ", ".join(collection.identifier for collection in token.writable.all()) or "-"

    @admin.display(description=_("state"))
    def state(self, token: Token) -> str:
        return badge("bad", _("Expired")) if token.expired else badge("good", _("Valid"))

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if issuing.is_repeated(request):
            message = _("That token has been issued already. If you lost it, delete it here.")
            self.message_user(request, message, messages.WARNING)
            return redirect(admin_url(Token, "changelist"))
        only_save = {"show_save_and_continue": False, "show_save_and_add_another": False}
        context = only_save | {"ticket": issuing.new_ticket()}
        return super().add_view(request, form_url, context)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if not change:
            owner = form.cleaned_data["owner"] if manages_users(request) else None
            obj.user, obj.secret = owner or request.user, obj.generate()
            issuing.spend_ticket(request)
        obj.save()

    def response_add(
        self, request: HttpRequest, obj: Any, post_url_continue: Any = None
    ) -> HttpResponse:
        # A message would put the secret into a cookie or the session.
        url = request.build_absolute_uri(reverse("ogcapi:collection-list"))
        context = {"secret": obj.secret, "url": url, "writable": obj.writable.first()}
        return self.page(request, "token/secret.html", title=obj.name, **context)
