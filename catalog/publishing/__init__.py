"""Putting data into the catalogue and taking it out. Each change is one transaction."""

from catalog.publishing.publish import Report, publish
from catalog.publishing.pushing import PushReport, create, push
from catalog.publishing.records import derive, unpublish
from catalog.publishing.refreshing import refresh
from catalog.publishing.states import stale

__all__ = [
    "PushReport",
    "Report",
    "create",
    "derive",
    "publish",
    "push",
    "refresh",
    "stale",
    "unpublish",
]
