from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("ogcapi_catalog", "0010_watching"),
    ]

    operations = [
        migrations.AddField(
            model_name="import",
            name="replace",
            field=models.BooleanField(
                default=False, verbose_name="replace the data of an instance that has this name"
            ),
        ),
    ]
