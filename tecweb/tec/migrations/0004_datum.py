"""In release 1, only the joint method had a datum of its own."""

from typing import Any

from django.db import migrations, models


def mark(apps: Any, schema_editor: Any) -> None:
    apps.get_model("tec", "Dcb").objects.filter(method="joint").update(own_datum=True)


class Migration(migrations.Migration):
    dependencies = [("tec", "0003_assess_stored_days")]
    operations = [
        migrations.AddField(
            model_name="dcb",
            name="own_datum",
            field=models.BooleanField(default=False, help_text="Not that of published biases."),
        ),
        migrations.RunPython(mark, migrations.RunPython.noop),
    ]
