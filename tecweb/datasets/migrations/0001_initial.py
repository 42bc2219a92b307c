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
            name="Dataset",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("description", models.TextField(blank=True)),
                ("simulated", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Receiver",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("spaceborne", models.BooleanField(default=False)),
                ("simulated", models.BooleanField(default=False)),
            ],
            options={
                "ordering": ["name", "simulated"],
                "constraints": [
                    models.UniqueConstraint(fields=("name", "simulated"), name="one_receiver")
                ],
            },
        ),
        migrations.CreateModel(
            name="HardwareChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("description", models.CharField(max_length=200)),
                (
                    "created_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "receiver",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="hardware_changes",
                        to="datasets.receiver",
                    ),
                ),
            ],
            options={
                "ordering": ["day", "id"],
            },
        ),
        migrations.CreateModel(
            name="StoredFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sha256", models.CharField(max_length=64, unique=True)),
                ("name", models.CharField(max_length=255)),
                ("size", models.BigIntegerField()),
                ("file", models.FileField(max_length=200, upload_to="")),
                ("kind", models.CharField(max_length=40)),
                ("summary", models.JSONField()),
                ("read_options", models.JSONField(blank=True, default=dict)),
                ("start", models.DateField(blank=True, null=True)),
                ("end", models.DateField(blank=True, null=True)),
                ("simulated", models.BooleanField(default=False)),
                (
                    "shared",
                    models.BooleanField(
                        default=False, help_text="Serves every dataset, as orbits do."
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "receiver",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="files",
                        to="datasets.receiver",
                    ),
                ),
            ],
            options={
                "ordering": ["start", "name", "id"],
            },
        ),
        migrations.AddField(
            model_name="dataset",
            name="files",
            field=models.ManyToManyField(
                blank=True, related_name="datasets", to="datasets.storedfile"
            ),
        ),
        migrations.CreateModel(
            name="UnusedFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                (
                    "outcome",
                    models.CharField(
                        choices=[("skipped", "Skipped"), ("rejected", "Rejected")], max_length=10
                    ),
                ),
                ("message", models.TextField()),
                (
                    "dataset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="unused_files",
                        to="datasets.dataset",
                    ),
                ),
            ],
            options={
                "ordering": ["outcome", "name", "id"],
            },
        ),
        migrations.AddIndex(
            model_name="storedfile",
            index=models.Index(fields=["shared", "start"], name="datasets_st_shared_80bb68_idx"),
        ),
    ]
