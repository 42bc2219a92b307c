from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("runs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="day",
            name="held_back",
            field=models.TextField(blank=True, help_text="Why publishing left it out, if it did."),
        ),
        migrations.AddField(
            model_name="day",
            name="published_at",
            field=models.DateTimeField(blank=True, help_text="If not with its run.", null=True),
        ),
        migrations.AddField(
            model_name="run",
            name="archived_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="run",
            name="was_published",
            field=models.BooleanField(default=False, help_text="At any time."),
        ),
        migrations.AddField(
            model_name="worker",
            name="waiting_since",
            field=models.DateTimeField(
                blank=True,
                help_text="Since when it has had a free slot and work to claim, without claiming any.",
                null=True,
            ),
        ),
    ]
