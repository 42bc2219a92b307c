"""Release 1 kept only in a run's log that it had been published and withdrawn."""

from typing import Any

from django.db import migrations
from django.db.models import Q


def mark(apps: Any, schema_editor: Any) -> None:
    lines = apps.get_model("runs", "LogLine").objects.filter(day=None, text__startswith="Published")
    once = Q(published_at__isnull=False) | Q(pk__in=lines.values("run"))
    apps.get_model("runs", "Run").objects.filter(once).update(was_published=True)


class Migration(migrations.Migration):
    dependencies = [("runs", "0002_publication_and_archive")]
    operations = [migrations.RunPython(mark, migrations.RunPython.noop)]
