from typing import Any

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models
from django.utils import timezone

import catalog.models.fields
import catalog.models.observations


def gather(apps: Any, schema_editor: Any) -> None:
    """Make each instance's values one delivery, with each station where the catalogue has it."""
    names = "Inventory", "Feed", "Delivery", "Track", "Series", "Observation", "Location"
    inventories, feeds, deliveries, tracks, series, observations, locations = (
        apps.get_model("ogcapi_catalog", name).objects.using(schema_editor.connection.alias)
        for name in names
    )
    for key in list(inventories.values_list("pk", flat=True)):
        inventory = inventories.select_related("instance").get(pk=key)
        instance, contents = inventory.instance, inventory.contents
        own = series.filter(instance=instance)
        values = observations.filter(series__in=own.values("pk"))
        feed = feeds.create(
            instance=instance,
            paths=instance.paths,
            options=instance.options,
            fingerprint=instance.fingerprint,
        )
        received = instance.updated
        if timezone.is_naive(received):
            received = timezone.make_aware(received)
        delivery = deliveries.create(
            instance=instance,
            feed=feed,
            name="Earlier imports",
            # The fingerprint of the files, if they are all that the values came from.
            stamp=contents.pop("origin", ""),
            options=instance.options,
            received=received,
            **values.aggregate(
                added=models.Count("value"),
                first_time=models.Min("time"),
                last_time=models.Max("time"),
            ),
        )
        values.update(delivery=delivery)
        places = locations.filter(pk__in=own.values("location")).values_list("pk", "west", "south")
        rows = [
            tracks.model(instance=instance, location_id=at, lon=x, lat=y, home_lon=x, home_lat=y)
            for at, x, y in places
        ]
        tracks.bulk_create(rows, batch_size=2000)
        track = tracks.filter(instance=instance, location=models.OuterRef("location"))
        own.update(track=models.Subquery(track.values("pk")))
        for name in "paths", "reading":
            contents.pop(name, None)
        inventory.save()
    # An observation whose series is gone was never served.
    observations.filter(delivery=None).delete()
    if schema_editor.connection.vendor == "postgresql":
        # A table cannot be altered while checks of its foreign keys are waiting.
        schema_editor.connection.check_constraints()


def scatter(apps: Any, schema_editor: Any) -> None:
    """Give each inventory what the first release looks for in it."""
    inventories = apps.get_model("ogcapi_catalog", "Inventory").objects
    for inventory in inventories.using(schema_editor.connection.alias):
        inventory.contents |= {"origin": "several", "paths": [], "reading": ""}
        inventory.save()


def leave_room(apps: Any, schema_editor: Any) -> None:
    """Each push updates these rows. With room on their pages, PostgreSQL spares the indexes."""
    if schema_editor.connection.vendor == "postgresql":
        for name in "Series", "Track", "Location":
            table = apps.get_model("ogcapi_catalog", name)._meta.db_table
            schema_editor.execute(f"ALTER TABLE {table} SET (fillfactor = 45)")


class Migration(migrations.Migration):
    dependencies = [
        ("ogcapi_catalog", "0003_parameter_formula"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="collection",
            name="retain",
            field=models.CharField(
                blank=True, editable=False, max_length=50, verbose_name="observations to keep"
            ),
        ),
        migrations.AddField(
            model_name="inventory",
            name="corrections",
            field=models.PositiveBigIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="inventory",
            name="removals",
            field=models.PositiveBigIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="observation",
            name="lat",
            field=models.FloatField(blank=True, null=True, verbose_name="latitude"),
        ),
        migrations.AddField(
            model_name="observation",
            name="lon",
            field=models.FloatField(blank=True, null=True, verbose_name="longitude"),
        ),
        migrations.AddField(
            model_name="observation",
            name="since",
            field=models.BigIntegerField(blank=True, null=True),
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=300, verbose_name="name")),
                ("path", models.TextField(blank=True, verbose_name="path")),
                ("stamp", models.TextField(blank=True, editable=False)),
                ("checksum", models.CharField(blank=True, editable=False, max_length=64)),
                ("stations_stamp", models.TextField(blank=True, editable=False)),
                ("options", models.JSONField(blank=True, default=dict, verbose_name="options")),
                (
                    "reading",
                    models.JSONField(blank=True, default=dict, verbose_name="how it was read"),
                ),
                ("received", catalog.models.fields.MomentField(verbose_name="received")),
                (
                    "withdrawn",
                    catalog.models.fields.MomentField(
                        blank=True, null=True, verbose_name="withdrawn"
                    ),
                ),
                ("added", models.PositiveBigIntegerField(default=0, verbose_name="added")),
                ("corrected", models.PositiveBigIntegerField(default=0, verbose_name="corrected")),
                ("unchanged", models.PositiveBigIntegerField(default=0, verbose_name="unchanged")),
                ("first_time", models.BigIntegerField(blank=True, editable=False, null=True)),
                ("last_time", models.BigIntegerField(blank=True, editable=False, null=True)),
                ("fixes", models.BinaryField(default=bytes)),
                (
                    "instance",
                    models.ForeignKey(
                        on_delete=catalog.models.observations.cascade_unseen,
                        related_name="deliveries",
                        to="ogcapi_catalog.instance",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "delivery",
                "verbose_name_plural": "deliveries",
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="observation",
            name="delivery",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="ogcapi_catalog.delivery",
            ),
        ),
        migrations.CreateModel(
            name="Feed",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("paths", models.JSONField(default=list, verbose_name="paths")),
                ("options", models.JSONField(blank=True, default=dict, verbose_name="options")),
                ("fingerprint", models.TextField(blank=True)),
                (
                    "instance",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="feeds",
                        to="ogcapi_catalog.instance",
                    ),
                ),
            ],
            options={
                "verbose_name": "feed",
                "verbose_name_plural": "feeds",
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="delivery",
            name="feed",
            field=models.ForeignKey(
                blank=True,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="deliveries",
                to="ogcapi_catalog.feed",
            ),
        ),
        migrations.CreateModel(
            name="ReplacedValue",
            fields=[
                ("time", models.BigIntegerField(verbose_name="time")),
                ("level", models.FloatField(default=-1e30, verbose_name="level")),
                ("value", models.FloatField(blank=True, null=True, verbose_name="value")),
                ("since", models.BigIntegerField(blank=True, null=True)),
                ("lon", models.FloatField(blank=True, null=True, verbose_name="longitude")),
                ("lat", models.FloatField(blank=True, null=True, verbose_name="latitude")),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "series_id",
                        "time",
                        "level",
                        "delivery_id",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "delivery",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="ogcapi_catalog.delivery",
                    ),
                ),
                (
                    "series",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=catalog.models.observations.cascade_unseen,
                        related_name="replaced",
                        to="ogcapi_catalog.series",
                    ),
                ),
            ],
            options={
                "verbose_name": "replaced value",
                "verbose_name_plural": "replaced values",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Track",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("lon", models.FloatField(verbose_name="longitude")),
                ("lat", models.FloatField(verbose_name="latitude")),
                ("moving", models.BooleanField(default=False, verbose_name="moving")),
                ("home_lon", models.FloatField()),
                ("home_lat", models.FloatField()),
                ("fixed_by", models.BigIntegerField(default=0)),
                ("fixed_lon", models.FloatField(blank=True, null=True)),
                ("fixed_lat", models.FloatField(blank=True, null=True)),
                (
                    "instance",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tracks",
                        to="ogcapi_catalog.instance",
                    ),
                ),
                (
                    "location",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tracks",
                        to="ogcapi_catalog.location",
                    ),
                ),
            ],
            options={
                "verbose_name": "track",
                "verbose_name_plural": "tracks",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Leg",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "track_id",
                        "day",
                        "western",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("day", models.BigIntegerField()),
                ("western", models.BooleanField()),
                ("west", models.FloatField()),
                ("south", models.FloatField()),
                ("east", models.FloatField()),
                ("north", models.FloatField()),
                (
                    "track",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=catalog.models.observations.cascade_unseen,
                        related_name="legs",
                        to="ogcapi_catalog.track",
                    ),
                ),
            ],
            options={
                "verbose_name": "leg",
                "verbose_name_plural": "legs",
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="series",
            name="track",
            field=models.ForeignKey(
                null=True,
                editable=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="series",
                to="ogcapi_catalog.track",
            ),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["instance", "name", "id"], name="ogcapi_delivery_name"),
        ),
        migrations.AddConstraint(
            model_name="track",
            constraint=models.UniqueConstraint(
                fields=("instance", "location"), name="ogcapi_track_key"
            ),
        ),
        migrations.RunPython(leave_room, migrations.RunPython.noop),
        migrations.RunPython(gather, scatter),
        migrations.AlterField(
            model_name="observation",
            name="delivery",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="ogcapi_catalog.delivery",
            ),
        ),
        migrations.AlterField(
            model_name="series",
            name="track",
            field=models.ForeignKey(
                editable=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="series",
                to="ogcapi_catalog.track",
            ),
        ),
    ]
