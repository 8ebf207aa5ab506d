"""Putting data into the catalogue and taking it out. Each change is one transaction."""

from catalog.publishing.publish import Report, publish, refresh, stale
from catalog.publishing.records import unpublish

__all__ = ["Report", "publish", "refresh", "stale", "unpublish"]
