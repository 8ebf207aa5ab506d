from catalog.models.collections import Collection, Instance, Visibility
from catalog.models.extents import Extent
from catalog.models.imports import Import
from catalog.models.jobs import Job
from catalog.models.locations import Location
from catalog.models.observations import Inventory, Observation, Series
from catalog.models.parameters import Parameter
from catalog.models.service import Link, Service
from catalog.models.tokens import Token

__all__ = [
    "Collection",
    "Extent",
    "Import",
    "Instance",
    "Inventory",
    "Job",
    "Link",
    "Location",
    "Observation",
    "Parameter",
    "Series",
    "Service",
    "Token",
    "Visibility",
]
