from catalog.models.collections import Collection, Instance, Timetable, Visibility
from catalog.models.extents import Extent
from catalog.models.imports import Import
from catalog.models.jobs import Job
from catalog.models.locations import Location
from catalog.models.observations import (
    Delivery,
    Feed,
    Inventory,
    Leg,
    Observation,
    ReplacedValue,
    Series,
    Track,
)
from catalog.models.parameters import Parameter
from catalog.models.service import Link, Service
from catalog.models.tokens import Token

__all__ = [
    "Collection",
    "Delivery",
    "Extent",
    "Feed",
    "Import",
    "Instance",
    "Inventory",
    "Job",
    "Leg",
    "Link",
    "Location",
    "Observation",
    "Parameter",
    "ReplacedValue",
    "Series",
    "Service",
    "Timetable",
    "Token",
    "Track",
    "Visibility",
]
