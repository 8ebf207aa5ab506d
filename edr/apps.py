from django.apps import AppConfig


class EdrConfig(AppConfig):
    name = "edr"
    label = "ogcapi_edr"
