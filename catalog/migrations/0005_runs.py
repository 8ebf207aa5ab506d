from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def find_runs(apps: Any, schema_editor: Any) -> None:
    """Mark the collections whose instances each have a reference time of their own."""
    collections = apps.get_model("ogcapi_catalog", "Collection").objects.using(
        schema_editor.connection.alias
    )
    counted = collections.filter(stations=False).annotate(
        held=models.Count("instances"),
        starts=models.Count("instances__reference_time", distinct=True),
    )
    found = counted.filter(held__gt=0, held=models.F("starts")).values_list("pk", flat=True)
    for key in list(found):
        collections.filter(pk=key).update(has_runs=True)


class Migration(migrations.Migration):
    dependencies = [
        ("ogcapi_catalog", "0004_deliveries_and_tracks"),
    ]

    operations = [
        migrations.CreateModel(
            name="Timetable",
            fields=[
                (
                    "instance",
                    models.OneToOneField(
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="timetable",
                        serialize=False,
                        to="ogcapi_catalog.instance",
                    ),
                ),
                ("notes", models.JSONField(editable=False)),
            ],
            options={
                "verbose_name": "timetable",
                "verbose_name_plural": "timetables",
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="collection",
            name="has_runs",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="collection",
            name="steps",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="A run with fewer time steps is listed, but answers only by its own id.",
                null=True,
                verbose_name="steps of a complete run",
            ),
        ),
        migrations.AddField(
            model_name="collection",
            name="unpublished",
            field=models.JSONField(blank=True, default=list, editable=False),
        ),
        migrations.AddField(
            model_name="instance",
            name="complete",
            field=models.BooleanField(default=True, editable=False, verbose_name="complete"),
        ),
        migrations.AddField(
            model_name="instance",
            name="step_count",
            field=models.PositiveIntegerField(editable=False, null=True, verbose_name="time steps"),
        ),
        migrations.RunPython(find_runs, migrations.RunPython.noop),
    ]
