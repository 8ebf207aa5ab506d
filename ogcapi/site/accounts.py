"""A member's own page, with their password and their tokens for reading."""

from typing import Any

from django import forms
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

from catalog.admin import issuing
from catalog.admin.base import to_key
from catalog.models import Token

MOST_TOKENS = 50


class OwnTokenForm(issuing.ExpiringForm):
    class Meta:
        model = Token
        fields = ["name", "expires"]
        widgets = {"expires": forms.DateInput({"type": "date"})}

    def clean(self) -> dict | None:
        if Token.objects.filter(user=self.instance.user).count() >= MOST_TOKENS:
            raise forms.ValidationError(_("You have as many tokens as allowed. Revoke one first."))
        return super().clean()


@never_cache
@login_required
def account(request: Any) -> HttpResponse:
    """Its three forms are told apart by the button that was pressed."""
    user, posted, context = request.user, request.POST, dict[str, Any]()
    password = PasswordChangeForm(user, posted if "change" in posted else None)
    password.fields["old_password"].widget.attrs.pop("autofocus")
    token = OwnTokenForm(posted if "issue" in posted else None, instance=Token(user=user))
    if password.is_valid():
        update_session_auth_hash(request, password.save())
        return redirect(f"{reverse('ogcapi-account')}?changed")
    if "revoke" in posted:
        Token.objects.filter(user=user, pk=to_key(posted["revoke"]) or 0).delete()
    if "revoke" in posted or issuing.is_repeated(request):
        return redirect("ogcapi-account")
    if token.is_valid():
        context["secret"] = token.instance.generate()
        token.save()
        issuing.spend_ticket(request)
        token = OwnTokenForm()
    context |= {
        "password": password,
        "changed": "changed" in request.GET,
        "token": token,
        "ticket": issuing.new_ticket(),
        "tokens": Token.objects.filter(user=user).prefetch_related("writable"),
        "url": request.build_absolute_uri(reverse("ogcapi:collection-list")),
    }
    return render(request, "account.html", context)
