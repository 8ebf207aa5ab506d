import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Sample",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("site", models.IntegerField()),
                ("x", models.FloatField(null=True)),
                ("y", models.FloatField(null=True)),
                ("day", models.DateField()),
                ("depth", models.FloatField()),
                ("substance", models.CharField(max_length=20)),
                ("result", models.FloatField()),
            ],
        ),
        migrations.CreateModel(
            name="Gauge",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=20, unique=True)),
                ("name", models.CharField(max_length=100)),
                ("lon", models.DecimalField(decimal_places=5, max_digits=8)),
                ("lat", models.DecimalField(decimal_places=5, max_digits=8)),
                (
                    "owner",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("taken", models.DateTimeField()),
                ("stage", models.FloatField(null=True, verbose_name="water level")),
                ("flow", models.DecimalField(decimal_places=2, max_digits=8, null=True)),
                ("ice", models.IntegerField(choices=[(0, "Open"), (1, "Frozen")], default=0)),
                (
                    "gauge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="rivers.gauge"
                    ),
                ),
            ],
            options={
                "ordering": ["-taken"],
                "indexes": [
                    models.Index(fields=["gauge", "taken"], name="rivers_read_gauge_i_148b93_idx"),
                    models.Index(fields=["taken"], name="rivers_read_taken_33ea18_idx"),
                ],
            },
        ),
    ]
