"""Putting data into the catalogue and taking it out. Each change is one transaction."""

from catalog.publishing.publish import Report, publish, refresh, stale
from catalog.publishing.records import derive, unpublish

__all__ = ["Report", "derive", "publish", "refresh", "stale", "unpublish"]
