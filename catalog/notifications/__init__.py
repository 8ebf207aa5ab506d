"""Telling clients what has changed (OGC API EDR Part 2): by polling, by MQTT and by a signal."""

from catalog.notifications.log import data_changed

__all__ = ["data_changed"]
