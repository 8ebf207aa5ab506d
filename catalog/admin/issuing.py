"""What the admin's form for a token shares with a member's own page."""

import secrets
from datetime import datetime, time
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from catalog.admin.conflicts import EditForm

SPENT = "ogcapi_token_forms"
REMEMBERED = 50


class ExpiryField(forms.SplitDateTimeField):
    def compress(self, data_list: Any) -> datetime | None:
        """A date without a time means the start of that day, as it does for `ogcapi token`."""
        if data_list and data_list[0] and not data_list[1]:
            data_list = [data_list[0], time()]
        return super().compress(data_list)


class ExpiringForm(EditForm):
    def clean_expires(self) -> datetime | None:
        expires = self.cleaned_data["expires"]
        # An existing token may be ended that way.
        if expires and expires <= timezone.now() and not self.is_edit:
            raise forms.ValidationError(_("This has passed, so the token would never work."))
        return expires


def new_ticket() -> str:
    """Return what a form that issues a token sends as `ticket`, so that it works only once."""
    return secrets.token_hex(8)


def is_repeated(request: HttpRequest) -> bool:
    """Whether this form has issued its token already, as when the page is reloaded."""
    return request.POST.get("ticket") in request.session.get(SPENT, [])


def spend_ticket(request: HttpRequest) -> None:
    if ticket := request.POST.get("ticket"):
        request.session[SPENT] = [ticket[:32], *request.session.get(SPENT, [])][:REMEMBERED]
