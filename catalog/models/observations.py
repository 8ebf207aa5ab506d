"""The values of imported stations. A host's own model needs none of these."""

from typing import Any
from uuid import uuid4

from django.db import models
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from catalog.models.collections import Instance
from catalog.models.fields import MomentField
from catalog.models.locations import Location

NO_LEVEL = -1e30
"""The level of a value that has none, since a key cannot hold NULL."""


def cascade_unseen(collector: Any, field: Any, rows: models.QuerySet, using: str) -> None:
    """CASCADE that never loads the rows, as the admin and any signal receiver would make it."""
    collector.fast_deletes.append(rows)


cascade_unseen.lazy_sub_objs = True  # type: ignore[attr-defined]


class Inventory(models.Model):
    """What one instance's observations hold, so that describing it reads none of them."""

    instance = models.OneToOneField(
        Instance, models.CASCADE, primary_key=True, related_name="inventory"
    )
    contents = models.JSONField(default=dict)
    """Its parameters, axes, bounds and metadata."""
    times = models.BinaryField(default=bytes)
    levels = models.BinaryField(default=bytes)
    version = models.CharField(max_length=32)

    class Meta:
        verbose_name = _("inventory")
        verbose_name_plural = _("inventories")
        default_permissions = ()

    def __str__(self) -> str:
        return self.version


@receiver(post_save, sender=Location)
def _station_edited(instance: Location, raw: bool, using: str, **kwargs: Any) -> None:
    """Answers hold the station's label, so their ETags must change with it."""
    if instance.station and not raw:
        own = Inventory.objects.using(using).filter(instance__collection=instance.collection_id)
        own.update(version=uuid4().hex)


class Series(models.Model):
    """One parameter at one station."""

    instance = models.ForeignKey(Instance, models.CASCADE, related_name="series", db_index=False)
    location = models.ForeignKey(Location, models.CASCADE, related_name="series")
    parameter = models.CharField(_("parameter"), max_length=300)
    count = models.PositiveBigIntegerField(_("observations"), default=0)
    start = MomentField(_("start"), null=True, blank=True)
    end = MomentField(_("end"), null=True, blank=True)

    class Meta:
        verbose_name = _("series")
        verbose_name_plural = _("series")
        constraints = [
            models.UniqueConstraint(
                name="ogcapi_series_key", fields=["instance", "location", "parameter"]
            )
        ]

    def __str__(self) -> str:
        return self.parameter


class Observation(models.Model):
    """One value, or a gap. Its key is its only index, and serves every query."""

    pk = models.CompositePrimaryKey("series_id", "time", "level")
    # PostgreSQL would check a constraint row by row, and hold a queue of them in memory.
    series = models.ForeignKey(
        Series, cascade_unseen, related_name="observations", db_index=False, db_constraint=False
    )
    time = models.BigIntegerField(_("time"))
    """Microseconds since 1970 in the inventory's calendar; 0 if the data has no times."""
    level = models.FloatField(_("level"), default=NO_LEVEL)
    value = models.FloatField(_("value"), null=True, blank=True)

    class Meta:
        verbose_name = _("observation")
        verbose_name_plural = _("observations")
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.value)
