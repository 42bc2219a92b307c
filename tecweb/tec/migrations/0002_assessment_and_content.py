import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("tec", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="product",
            name="assessment",
            field=models.CharField(
                choices=[("good", "Good"), ("doubtful", "Doubtful"), ("bad", "Bad")],
                default="doubtful",
                max_length=10,
            ),
        ),
        migrations.AddField(
            model_name="product",
            name="content",
            field=models.CharField(
                blank=True, db_index=True, help_text="Shared by identical versions.", max_length=64
            ),
        ),
        migrations.AddField(
            model_name="product",
            name="held_back",
            field=models.BooleanField(default=False, help_text="Repeats its day's, for queries."),
        ),
        migrations.AddField(
            model_name="product",
            name="hours",
            field=models.FloatField(
                blank=True, help_text="Of the day, that have links.", null=True
            ),
        ),
        migrations.AddField(
            model_name="product",
            name="reasons",
            field=models.JSONField(default=list, help_text="For the assessment, as sentences."),
        ),
        migrations.AddField(
            model_name="review",
            name="carried_from",
            field=models.ForeignKey(
                blank=True,
                help_text="The identical version on which the verdict was given, if not on this one.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="tec.product",
            ),
        ),
        migrations.AlterField(
            model_name="review",
            name="created_at",
            field=models.DateTimeField(default=django.utils.timezone.now),
        ),
    ]
