from django.contrib import admin
from django.urls import include, path
from drf_spectacular.utils import extend_schema
from drf_spectacular.views import SpectacularAPIView
from rest_framework.decorators import api_view
from rest_framework.response import Response


@extend_schema(responses=dict)
@api_view()
def basket(request):
    return Response({"version": request.version})


urlpatterns = [
    path("shop/basket", basket),
    path("shop/schema", SpectacularAPIView.as_view(authentication_classes=[], throttle_classes=[])),
    path("back-office/", admin.site.urls),
    path("geo/v1.0/", include("ogcapi.urls")),
]
