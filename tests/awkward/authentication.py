from django.contrib.auth import get_user_model
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.response import Response


class BadgeAuthentication(BaseAuthentication):
    def authenticate(self, request):
        if not (email := request.headers.get("Badge")):
            return None
        if account := get_user_model().objects.filter(email=email).first():
            return account, None
        raise AuthenticationFailed("Unknown badge.")


def be_a_teapot(error, context):
    return Response(status=418)


class BadgeScheme(OpenApiAuthenticationExtension):
    target_class = "tests.awkward.authentication.BadgeAuthentication"
    name = "badge"

    def get_security_definition(self, auto_schema):
        return {"type": "apiKey", "in": "header", "name": "Badge"}
