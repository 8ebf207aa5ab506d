from typing import Any

from django.utils.translation import gettext as _
from rest_framework.authentication import BaseAuthentication, get_authorization_header
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from catalog.models.tokens import PREFIX, Token, digest_of


class TokenAuthentication(BaseAuthentication):
    """`Authorization: Bearer ogcapi_…`. Other bearer tokens are left to the host's classes."""

    def authenticate(self, request: Request) -> tuple[Any, Token] | None:
        scheme, _space, secret = get_authorization_header(request).decode("latin-1").partition(" ")
        secret = secret.strip()
        if scheme.lower() != "bearer" or not secret.startswith(PREFIX):
            return None
        token = Token.objects.select_related("user").filter(digest=digest_of(secret)).first()
        if token is None or token.expired or not token.user.is_active:
            raise AuthenticationFailed(_("This token is unknown, revoked or expired."))
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"
