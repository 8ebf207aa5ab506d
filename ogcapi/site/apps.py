from django.apps import AppConfig


class SiteConfig(AppConfig):
    name = "ogcapi.site"
    label = "ogcapi_site"
