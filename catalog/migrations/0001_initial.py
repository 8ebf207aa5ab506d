import uuid

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import catalog.models.collections
import catalog.models.fields
import catalog.models.jobs
import catalog.models.locations
import catalog.models.observations


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Instance",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "identifier",
                    models.CharField(blank=True, editable=False, max_length=100, verbose_name="id"),
                ),
                ("name", models.CharField(blank=True, editable=False, max_length=100)),
                ("paths", models.JSONField(default=list, editable=False, verbose_name="paths")),
                (
                    "options",
                    models.JSONField(
                        blank=True, default=dict, editable=False, verbose_name="options"
                    ),
                ),
                ("source", models.JSONField(default=dict, editable=False)),
                ("fingerprint", models.TextField(blank=True, editable=False)),
                (
                    "reference_time",
                    catalog.models.fields.MomentField(
                        blank=True, editable=False, null=True, verbose_name="reference time"
                    ),
                ),
                (
                    "parameter_names",
                    models.JSONField(
                        blank=True, default=list, editable=False, verbose_name="parameters"
                    ),
                ),
                (
                    "warnings",
                    models.JSONField(
                        blank=True, default=list, editable=False, verbose_name="warnings"
                    ),
                ),
                ("rank", models.PositiveIntegerField(default=0, editable=False)),
                ("updated", models.DateTimeField(auto_now=True, verbose_name="updated")),
            ],
            options={
                "verbose_name": "instance",
                "verbose_name_plural": "instances",
                "ordering": ["collection_id", "rank"],
            },
        ),
        migrations.CreateModel(
            name="Collection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("found", models.JSONField(blank=True, default=dict, editable=False)),
                (
                    "identifier",
                    models.CharField(
                        help_text="Its name in URLs.",
                        max_length=100,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z0-9_][A-Za-z0-9_.:~-]{0,99}\\Z",
                                "Use at most 100 letters, digits and _ . : ~ -, starting with a letter or digit.",
                            )
                        ],
                        verbose_name="id",
                    ),
                ),
                ("title", models.CharField(blank=True, max_length=300, verbose_name="title")),
                ("description", models.TextField(blank=True, verbose_name="description")),
                (
                    "keywords",
                    models.JSONField(
                        blank=True,
                        default=list,
                        validators=[catalog.models.collections.validate_words],
                        verbose_name="keywords",
                    ),
                ),
                (
                    "license",
                    models.TextField(
                        blank=True, help_text="Its URL, name or text.", verbose_name="licence"
                    ),
                ),
                (
                    "attribution",
                    models.TextField(
                        blank=True,
                        help_text="Whom to credit. Links and emphasis are kept.",
                        verbose_name="attribution",
                    ),
                ),
                (
                    "visibility",
                    models.CharField(
                        choices=[
                            ("public", "Public"),
                            ("private", "Private: chosen users and groups"),
                            ("draft", "Draft: staff only"),
                        ],
                        default="public",
                        max_length=10,
                        verbose_name="visibility",
                    ),
                ),
                (
                    "crs",
                    models.JSONField(
                        blank=True,
                        default=list,
                        help_text="Offered beside CRS84, EPSG:3857 and the data's own.",
                        validators=[catalog.models.collections.validate_crs],
                        verbose_name="further CRSs",
                    ),
                ),
                (
                    "dggrs",
                    models.JSONField(
                        blank=True,
                        default=list,
                        help_text="With none chosen, all are offered.",
                        validators=[catalog.models.collections.validate_words],
                        verbose_name="discrete global grids",
                    ),
                ),
                (
                    "keep",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="Older ones drop out when a new one is published.",
                        null=True,
                        verbose_name="instances to keep",
                    ),
                ),
                (
                    "stations",
                    models.BooleanField(
                        default=False, editable=False, verbose_name="holds stations"
                    ),
                ),
                ("live", models.BooleanField(default=False, editable=False, verbose_name="live")),
                ("updated", models.DateTimeField(auto_now=True, verbose_name="updated")),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        related_name="ogcapi_collections",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "users",
                    models.ManyToManyField(
                        blank=True,
                        related_name="ogcapi_collections",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="users",
                    ),
                ),
            ],
            options={
                "verbose_name": "collection",
                "verbose_name_plural": "collections",
                "ordering": ["identifier"],
            },
        ),
        migrations.CreateModel(
            name="Inventory",
            fields=[
                (
                    "instance",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="inventory",
                        serialize=False,
                        to="ogcapi_catalog.instance",
                    ),
                ),
                ("contents", models.JSONField(default=dict)),
                ("times", models.BinaryField(default=bytes)),
                ("levels", models.BinaryField(default=bytes)),
                ("version", models.CharField(max_length=32)),
            ],
            options={
                "verbose_name": "inventory",
                "verbose_name_plural": "inventories",
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="instance",
            name="collection",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="instances",
                to="ogcapi_catalog.collection",
            ),
        ),
        migrations.CreateModel(
            name="Extent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("west", models.FloatField(editable=False, verbose_name="west")),
                ("south", models.FloatField(editable=False, verbose_name="south")),
                ("east", models.FloatField(editable=False, verbose_name="east")),
                ("north", models.FloatField(editable=False, verbose_name="north")),
                (
                    "start",
                    catalog.models.fields.MomentField(
                        blank=True, editable=False, null=True, verbose_name="start"
                    ),
                ),
                (
                    "end",
                    catalog.models.fields.MomentField(
                        blank=True, editable=False, null=True, verbose_name="end"
                    ),
                ),
                (
                    "axes",
                    models.JSONField(blank=True, default=dict, editable=False, verbose_name="axes"),
                ),
                (
                    "spacing",
                    models.FloatField(
                        blank=True, editable=False, null=True, verbose_name="cell size in metres"
                    ),
                ),
                (
                    "crs_id",
                    models.CharField(
                        default="CRS84", editable=False, max_length=20, verbose_name="native CRS"
                    ),
                ),
                ("crs_definition", models.TextField(default="OGC:CRS84", editable=False)),
                (
                    "collection",
                    models.OneToOneField(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="extent",
                        to="ogcapi_catalog.collection",
                    ),
                ),
                (
                    "instance",
                    models.OneToOneField(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="extent",
                        to="ogcapi_catalog.instance",
                    ),
                ),
            ],
            options={
                "verbose_name": "extent",
                "verbose_name_plural": "extents",
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="collection",
            name="latest",
            field=models.OneToOneField(
                blank=True,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="ogcapi_catalog.instance",
            ),
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("function", models.CharField(max_length=200, verbose_name="function")),
                ("title", models.CharField(max_length=300, verbose_name="title")),
                ("arguments", models.JSONField(blank=True, default=dict, verbose_name="arguments")),
                ("requester", models.CharField(blank=True, db_index=True, max_length=64)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        db_index=True,
                        default="waiting",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("value", models.JSONField(blank=True, null=True, verbose_name="value")),
                ("error", models.TextField(blank=True, verbose_name="error")),
                (
                    "status",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="HTTP status"
                    ),
                ),
                ("result", models.CharField(blank=True, max_length=200, verbose_name="result")),
                ("size", models.PositiveBigIntegerField(default=0, verbose_name="size")),
                (
                    "created",
                    catalog.models.fields.MomentField(
                        default=catalog.models.jobs.now, verbose_name="created"
                    ),
                ),
                (
                    "started",
                    catalog.models.fields.MomentField(
                        blank=True, null=True, verbose_name="started"
                    ),
                ),
                (
                    "finished",
                    catalog.models.fields.MomentField(
                        blank=True, null=True, verbose_name="finished"
                    ),
                ),
                (
                    "expires",
                    catalog.models.fields.MomentField(
                        blank=True, db_index=True, null=True, verbose_name="expires"
                    ),
                ),
                (
                    "collection",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="jobs",
                        to="ogcapi_catalog.collection",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="ogcapi_jobs",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "job",
                "verbose_name_plural": "jobs",
                "ordering": ["-created"],
            },
        ),
        migrations.CreateModel(
            name="Import",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "instance",
                    models.CharField(
                        blank=True,
                        max_length=100,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z0-9_][A-Za-z0-9_.:~-]{0,99}\\Z",
                                "Use at most 100 letters, digits and _ . : ~ -, starting with a letter or digit.",
                            )
                        ],
                        verbose_name="instance",
                    ),
                ),
                (
                    "identifier",
                    models.CharField(
                        blank=True,
                        max_length=100,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z0-9_][A-Za-z0-9_.:~-]{0,99}\\Z",
                                "Use at most 100 letters, digits and _ . : ~ -, starting with a letter or digit.",
                            )
                        ],
                        verbose_name="id",
                    ),
                ),
                ("title", models.CharField(blank=True, max_length=300, verbose_name="title")),
                (
                    "visibility",
                    models.CharField(
                        choices=[
                            ("public", "Public"),
                            ("private", "Private: chosen users and groups"),
                            ("draft", "Draft: staff only"),
                        ],
                        default="draft",
                        max_length=10,
                        verbose_name="visibility",
                    ),
                ),
                ("paths", models.JSONField(default=list, editable=False)),
                ("options", models.JSONField(blank=True, default=dict, editable=False)),
                ("preview", models.JSONField(blank=True, default=dict, editable=False)),
                ("created", models.DateTimeField(auto_now_add=True, verbose_name="created")),
                (
                    "collection",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="ogcapi_catalog.collection",
                        verbose_name="collection",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="ogcapi_imports",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="ogcapi_catalog.job",
                    ),
                ),
            ],
            options={
                "verbose_name": "unfinished import",
                "verbose_name_plural": "unfinished imports",
                "ordering": ["-created"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Location",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("found", models.JSONField(blank=True, default=dict, editable=False)),
                ("west", models.FloatField(editable=False, verbose_name="west")),
                ("south", models.FloatField(editable=False, verbose_name="south")),
                ("east", models.FloatField(editable=False, verbose_name="east")),
                ("north", models.FloatField(editable=False, verbose_name="north")),
                (
                    "start",
                    catalog.models.fields.MomentField(
                        blank=True, editable=False, null=True, verbose_name="start"
                    ),
                ),
                (
                    "end",
                    catalog.models.fields.MomentField(
                        blank=True, editable=False, null=True, verbose_name="end"
                    ),
                ),
                ("identifier", models.CharField(max_length=300, verbose_name="id")),
                ("label", models.CharField(blank=True, max_length=300, verbose_name="label")),
                (
                    "geometry",
                    models.JSONField(
                        validators=[catalog.models.locations.validate_geometry],
                        verbose_name="geometry",
                    ),
                ),
                (
                    "properties",
                    models.JSONField(blank=True, default=dict, verbose_name="properties"),
                ),
                (
                    "station",
                    models.BooleanField(default=False, editable=False, verbose_name="station"),
                ),
                ("parameter_names", models.JSONField(blank=True, default=list, editable=False)),
                (
                    "collection",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="locations",
                        to="ogcapi_catalog.collection",
                    ),
                ),
            ],
            options={
                "verbose_name": "location",
                "verbose_name_plural": "locations",
                "ordering": ["collection_id", "identifier"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Parameter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("found", models.JSONField(blank=True, default=dict, editable=False)),
                ("name", models.CharField(editable=False, max_length=300, verbose_name="id")),
                ("label", models.CharField(blank=True, max_length=300, verbose_name="label")),
                ("description", models.TextField(blank=True, verbose_name="description")),
                (
                    "unit",
                    models.CharField(
                        blank=True,
                        help_text="Values are not converted.",
                        max_length=100,
                        verbose_name="unit",
                    ),
                ),
                (
                    "standard_name",
                    models.CharField(blank=True, max_length=300, verbose_name="CF standard name"),
                ),
                (
                    "data_type",
                    models.CharField(
                        default="float", editable=False, max_length=10, verbose_name="data type"
                    ),
                ),
                (
                    "categories",
                    models.JSONField(
                        blank=True, default=dict, editable=False, verbose_name="categories"
                    ),
                ),
                ("hidden", models.BooleanField(default=False, verbose_name="hidden")),
                (
                    "collection",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="parameters",
                        to="ogcapi_catalog.collection",
                    ),
                ),
            ],
            options={
                "verbose_name": "parameter",
                "verbose_name_plural": "parameters",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Series",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("parameter", models.CharField(max_length=300, verbose_name="parameter")),
                ("count", models.PositiveBigIntegerField(default=0, verbose_name="observations")),
                (
                    "start",
                    catalog.models.fields.MomentField(blank=True, null=True, verbose_name="start"),
                ),
                (
                    "end",
                    catalog.models.fields.MomentField(blank=True, null=True, verbose_name="end"),
                ),
                (
                    "instance",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="series",
                        to="ogcapi_catalog.instance",
                    ),
                ),
                (
                    "location",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="series",
                        to="ogcapi_catalog.location",
                    ),
                ),
            ],
            options={
                "verbose_name": "series",
                "verbose_name_plural": "series",
            },
        ),
        migrations.CreateModel(
            name="Observation",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "series_id",
                        "time",
                        "level",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("time", models.BigIntegerField(verbose_name="time")),
                ("level", models.FloatField(default=-1e30, verbose_name="level")),
                ("value", models.FloatField(blank=True, null=True, verbose_name="value")),
                (
                    "series",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=catalog.models.observations.cascade_unseen,
                        related_name="observations",
                        to="ogcapi_catalog.series",
                    ),
                ),
            ],
            options={
                "verbose_name": "observation",
                "verbose_name_plural": "observations",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Service",
            fields=[
                (
                    "id",
                    models.PositiveSmallIntegerField(
                        default=1, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "title",
                    models.CharField(
                        default="Environmental data", max_length=300, verbose_name="title"
                    ),
                ),
                ("description", models.TextField(blank=True, verbose_name="description")),
                (
                    "keywords",
                    models.JSONField(
                        blank=True,
                        default=list,
                        validators=[catalog.models.collections.validate_words],
                        verbose_name="keywords",
                    ),
                ),
                (
                    "provider_name",
                    models.CharField(blank=True, max_length=300, verbose_name="provider"),
                ),
                (
                    "provider_url",
                    models.URLField(blank=True, max_length=500, verbose_name="provider's website"),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email")),
                ("phone", models.CharField(blank=True, max_length=100, verbose_name="phone")),
                ("address", models.CharField(blank=True, max_length=300, verbose_name="address")),
                (
                    "postal_code",
                    models.CharField(blank=True, max_length=30, verbose_name="postal code"),
                ),
                ("city", models.CharField(blank=True, max_length=100, verbose_name="city")),
                ("country", models.CharField(blank=True, max_length=100, verbose_name="country")),
            ],
            options={
                "verbose_name": "landing page",
                "verbose_name_plural": "landing page",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("id", 1)), name="ogcapi_service_single"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Link",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("title", models.CharField(blank=True, max_length=300, verbose_name="title")),
                ("href", models.URLField(max_length=2000, verbose_name="URL")),
                (
                    "rel",
                    models.CharField(
                        default="related",
                        help_text="Such as about, describedby, license or related.",
                        max_length=200,
                        verbose_name="relation",
                    ),
                ),
                (
                    "type",
                    models.CharField(
                        default="text/html", max_length=100, verbose_name="media type"
                    ),
                ),
                (
                    "collection",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="links",
                        to="ogcapi_catalog.collection",
                    ),
                ),
                (
                    "service",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="links",
                        to="ogcapi_catalog.service",
                    ),
                ),
            ],
            options={
                "verbose_name": "link",
                "verbose_name_plural": "links",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Token",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="What it is used for.", max_length=100, verbose_name="name"
                    ),
                ),
                (
                    "hint",
                    models.CharField(editable=False, max_length=20, verbose_name="starts with"),
                ),
                ("digest", models.CharField(editable=False, max_length=64, unique=True)),
                ("created", models.DateTimeField(auto_now_add=True, verbose_name="created")),
                (
                    "expires",
                    models.DateTimeField(
                        blank=True,
                        help_text="Empty means never.",
                        null=True,
                        verbose_name="expires",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="ogcapi_tokens",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
                "verbose_name_plural": "API tokens",
                "ordering": ["-pk"],
            },
        ),
        migrations.AddConstraint(
            model_name="instance",
            constraint=models.UniqueConstraint(
                fields=("collection", "identifier"), name="ogcapi_instance_id"
            ),
        ),
        migrations.AddConstraint(
            model_name="instance",
            constraint=models.CheckConstraint(
                condition=models.Q(("identifier__in", ("latest", "default")), _negated=True),
                name="ogcapi_instance_alias",
            ),
        ),
        migrations.AddIndex(
            model_name="extent",
            index=models.Index(fields=["south", "north", "west", "east"], name="ogcapi_extent_box"),
        ),
        migrations.AddIndex(
            model_name="extent",
            index=models.Index(fields=["start", "end"], name="ogcapi_extent_time"),
        ),
        migrations.AddConstraint(
            model_name="extent",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("east__lte", 540),
                    ("west__gte", -180),
                    ("west__lte", models.F("east")),
                    ("north__lte", 90),
                    ("south__gte", -90),
                    ("south__lte", models.F("north")),
                ),
                name="ogcapi_catalog_extent_bounds",
            ),
        ),
        migrations.AddConstraint(
            model_name="extent",
            constraint=models.CheckConstraint(
                condition=models.Q(("start__lte", models.F("end"))),
                name="ogcapi_catalog_extent_times",
            ),
        ),
        migrations.AddConstraint(
            model_name="extent",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("collection", None), ("instance__isnull", False)),
                    models.Q(("collection__isnull", False), ("instance", None)),
                    _connector="OR",
                ),
                name="ogcapi_extent_owner",
            ),
        ),
        migrations.AddConstraint(
            model_name="collection",
            constraint=models.CheckConstraint(
                condition=models.Q(("identifier", ""), _negated=True), name="ogcapi_collection_id"
            ),
        ),
        migrations.AddConstraint(
            model_name="collection",
            constraint=models.CheckConstraint(
                condition=models.Q(("keep__gte", 1)), name="ogcapi_collection_keep"
            ),
        ),
        migrations.AddConstraint(
            model_name="collection",
            constraint=models.CheckConstraint(
                condition=models.Q(("visibility__in", ["public", "private", "draft"])),
                name="ogcapi_collection_visibility",
            ),
        ),
        migrations.AddIndex(
            model_name="location",
            index=models.Index(fields=["collection", "south", "west"], name="ogcapi_location_box"),
        ),
        migrations.AddConstraint(
            model_name="location",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("east__lte", 540),
                    ("west__gte", -180),
                    ("west__lte", models.F("east")),
                    ("north__lte", 90),
                    ("south__gte", -90),
                    ("south__lte", models.F("north")),
                ),
                name="ogcapi_catalog_location_bounds",
            ),
        ),
        migrations.AddConstraint(
            model_name="location",
            constraint=models.CheckConstraint(
                condition=models.Q(("start__lte", models.F("end"))),
                name="ogcapi_catalog_location_times",
            ),
        ),
        migrations.AddConstraint(
            model_name="location",
            constraint=models.UniqueConstraint(
                fields=("collection", "identifier"), name="ogcapi_location_id"
            ),
        ),
        migrations.AddConstraint(
            model_name="location",
            constraint=models.CheckConstraint(
                condition=models.Q(("identifier", ""), _negated=True), name="ogcapi_location_named"
            ),
        ),
        migrations.AddConstraint(
            model_name="parameter",
            constraint=models.UniqueConstraint(
                fields=("collection", "name"), name="ogcapi_parameter_id"
            ),
        ),
        migrations.AddConstraint(
            model_name="series",
            constraint=models.UniqueConstraint(
                fields=("instance", "location", "parameter"), name="ogcapi_series_key"
            ),
        ),
        migrations.AddConstraint(
            model_name="link",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("collection", None), ("service__isnull", False)),
                    models.Q(("collection__isnull", False), ("service", None)),
                    _connector="OR",
                ),
                name="ogcapi_link_owner",
            ),
        ),
    ]
