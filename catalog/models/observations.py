"""The values of imported stations. A host's own model needs none of these."""

from typing import Any
from uuid import uuid4

from django.conf import settings
from django.db import connections, models
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from catalog.models.collections import Collection, Instance
from catalog.models.fields import MomentField
from catalog.models.locations import Location

NO_LEVEL = -1e30
"""The level of a value that has none, since a key cannot hold NULL."""


def cascade_unseen(collector: Any, field: Any, rows: models.QuerySet, using: str) -> None:
    """CASCADE that never loads the rows, as the admin and any signal receiver would make it.

    On SQLite a whole instance's values are left to `delete_orphans`, which lets others write too.
    """
    origin = getattr(collector.origin, "model", type(collector.origin))
    whole = issubclass(origin, Collection | Instance)
    if field.db_constraint or not (whole and connections[using].vendor == "sqlite"):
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
    removals = models.PositiveBigIntegerField(default=0)
    """How often values were taken away or moved. A query that overlaps one starts again."""
    corrections = models.PositiveBigIntegerField(default=0)
    """How often values were corrected. An answer in several parts must not overlap one."""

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


class Feed(models.Model):
    """Paths that were published together into an instance, which `refresh` looks at again."""

    instance = models.ForeignKey(Instance, models.CASCADE, related_name="feeds")
    paths = models.JSONField(_("paths"), default=list)
    options = models.JSONField(_("options"), default=dict, blank=True)
    fingerprint = models.TextField(blank=True)

    class Meta:
        verbose_name = _("feed")
        verbose_name_plural = _("feeds")
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return ", ".join(self.paths)


class Delivery(models.Model):
    """One file or one push. Of those that give the same value, the latest to change it wins."""

    instance = models.ForeignKey(Instance, cascade_unseen, related_name="deliveries")
    feed = models.ForeignKey(
        Feed, models.SET_NULL, null=True, blank=True, editable=False, related_name="deliveries"
    )
    name = models.CharField(_("name"), max_length=300)
    path = models.TextField(_("path"), blank=True)
    """Where its file is. It is empty for a push, which cannot be read again."""
    stamp = models.TextField(blank=True, editable=False)
    """Text that changes with the file, and is found without reading it."""
    checksum = models.CharField(max_length=64, blank=True, editable=False)
    """Of the file's bytes, by which a file that was only touched or copied is known."""
    stations_stamp = models.TextField(blank=True, editable=False)
    """Text that changes with the table of stations that it was joined to."""
    options = models.JSONField(_("options"), default=dict, blank=True)
    reading = models.JSONField(_("how it was read"), default=dict, blank=True)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        verbose_name=_("user"),
        null=True,
        blank=True,
        related_name="+",
    )
    """None for the command line."""
    received = MomentField(_("received"))
    withdrawn = MomentField(_("withdrawn"), null=True, blank=True)
    added = models.PositiveBigIntegerField(_("added"), default=0)
    corrected = models.PositiveBigIntegerField(_("corrected"), default=0)
    unchanged = models.PositiveBigIntegerField(_("unchanged"), default=0)
    first_time = models.BigIntegerField(null=True, blank=True, editable=False)
    """Its values are found by their times, since an index on the delivery would be large."""
    last_time = models.BigIntegerField(null=True, blank=True, editable=False)
    fixes = models.BinaryField(default=bytes)
    """With --fixed, the position that it gave each location, as packed rows."""

    class Meta:
        verbose_name = _("delivery")
        verbose_name_plural = _("deliveries")
        ordering = ["-pk"]
        indexes = [models.Index(name="ogcapi_delivery_name", fields=["instance", "name", "id"])]

    def __str__(self) -> str:
        return self.name


class Track(models.Model):
    """Where one location's values were measured, in one instance."""

    instance = models.ForeignKey(Instance, models.CASCADE, related_name="tracks", db_index=False)
    location = models.ForeignKey(Location, models.CASCADE, related_name="tracks")
    lon = models.FloatField(_("longitude"))
    """The last position. Unless it is `moving`, all its values are there."""
    lat = models.FloatField(_("latitude"))
    moving = models.BooleanField(_("moving"), default=False)
    home_lon = models.FloatField()
    """The position of the values that store none of their own. It never changes."""
    home_lat = models.FloatField()
    fixed_by = models.BigIntegerField(default=0)
    """The latest delivery with --fixed, or 0. Its values and all earlier ones are at `fixed_*`."""
    fixed_lon = models.FloatField(null=True, blank=True)
    fixed_lat = models.FloatField(null=True, blank=True)

    class Meta:
        verbose_name = _("track")
        verbose_name_plural = _("tracks")
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="ogcapi_track_key", fields=["instance", "location"])
        ]

    def __str__(self) -> str:
        return f"{self.lon:g}, {self.lat:g}"


class Leg(models.Model):
    """The box around a moving track on one day, by which a region finds its tracks."""

    pk = models.CompositePrimaryKey("track_id", "day", "western")
    track = models.ForeignKey(
        Track, cascade_unseen, related_name="legs", db_index=False, db_constraint=False
    )
    day = models.BigIntegerField()
    """The time divided by a day, rounded towards zero."""
    western = models.BooleanField()
    """Each hemisphere has its own box, so that none spans the antimeridian."""
    west = models.FloatField()
    south = models.FloatField()
    east = models.FloatField()
    north = models.FloatField()

    class Meta:
        verbose_name = _("leg")
        verbose_name_plural = _("legs")
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.day)


class Series(models.Model):
    """One parameter at one station."""

    instance = models.ForeignKey(Instance, models.CASCADE, related_name="series", db_index=False)
    location = models.ForeignKey(Location, models.CASCADE, related_name="series")
    track = models.ForeignKey(Track, models.CASCADE, related_name="series", editable=False)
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


class StoredValue(models.Model):
    """One value, or a gap, as a delivery gave it."""

    time = models.BigIntegerField(_("time"))
    """Microseconds since 1970 in the inventory's calendar; 0 if the data has no times."""
    level = models.FloatField(_("level"), default=NO_LEVEL)
    value = models.FloatField(_("value"), null=True, blank=True)
    delivery = models.ForeignKey(
        Delivery, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False
    )
    since = models.BigIntegerField(null=True, blank=True)
    """Its rank, if that is not its delivery's: usually the first version of the file to give it."""
    lon = models.FloatField(_("longitude"), null=True, blank=True)
    """None at its track's home, which keeps fixed stations small."""
    lat = models.FloatField(_("latitude"), null=True, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(self.value)


class Observation(StoredValue):
    """A value that is served. Its key is its only index, and serves every query."""

    pk = models.CompositePrimaryKey("series_id", "time", "level")
    # PostgreSQL would check a constraint row by row, and hold a queue of them in memory.
    series = models.ForeignKey(
        Series, cascade_unseen, related_name="observations", db_index=False, db_constraint=False
    )

    class Meta:
        verbose_name = _("observation")
        verbose_name_plural = _("observations")
        default_permissions = ()


class ReplacedValue(StoredValue):
    """A value that a later delivery has replaced. It returns if that one is withdrawn."""

    pk = models.CompositePrimaryKey("series_id", "time", "level", "delivery_id")
    series = models.ForeignKey(
        Series, cascade_unseen, related_name="replaced", db_index=False, db_constraint=False
    )

    class Meta:
        verbose_name = _("replaced value")
        verbose_name_plural = _("replaced values")
        default_permissions = ()
