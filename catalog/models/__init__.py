from catalog.models.collections import Collection, Instance, Timetable, Visibility
from catalog.models.extents import Extent
from catalog.models.imports import Import
from catalog.models.jobs import Job
from catalog.models.locations import Location
from catalog.models.notifications import (
    AnnouncedRun,
    Bookmark,
    Event,
    FormerCollection,
    Notification,
)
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
    "AnnouncedRun",
    "Bookmark",
    "Collection",
    "Delivery",
    "Event",
    "Extent",
    "Feed",
    "FormerCollection",
    "Import",
    "Instance",
    "Inventory",
    "Job",
    "Leg",
    "Link",
    "Location",
    "Notification",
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
