"""The catalogue in Django's admin, which imports this. Nothing else does."""

from catalog.admin import (  # noqa: F401
    collections,
    deliveries,
    imports,
    instances,
    jobs,
    locations,
    parameters,
    series,
    service,
    tokens,
)
