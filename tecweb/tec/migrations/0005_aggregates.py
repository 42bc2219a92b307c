import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("tec", "0004_datum"),
    ]

    operations = [
        migrations.CreateModel(
            name="Aggregate",
            fields=[
                (
                    "product",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="tec.product",
                    ),
                ),
                ("format_version", models.PositiveSmallIntegerField()),
                ("mean_vtec_tecu", models.FloatField(null=True)),
                (
                    "high_vtec_tecu",
                    models.FloatField(help_text="Where a map's colours end.", null=True),
                ),
                ("high_roti_tecu_min", models.FloatField(null=True)),
                ("latitude_deg", models.FloatField(help_text="Geodetic, of a station.", null=True)),
                ("longitude_deg", models.FloatField(null=True)),
                ("height_m", models.FloatField(help_text="The day's mean, on WGS 84.", null=True)),
                ("by_magnetic", models.BinaryField()),
                ("by_geographic", models.BinaryField()),
                ("by_hour", models.BinaryField()),
                ("points", models.BinaryField()),
            ],
        ),
    ]
