"""Assess the days that release 1 stored, from their summaries, and find the identical ones."""

from dataclasses import replace
from itertools import islice
from typing import Any

from django.db import migrations, models
from django.db.models import F, OuterRef, Subquery

from processing.errors import InputError
from processing.tec.dcb.adoption import Adoption
from processing.tec.results.summary import DaySummary
from tecweb.tec.queries.content import content_key

FIELDS = ("assessment", "reasons", "hours", "hours_estimated", "content")


def assess(apps: Any, schema_editor: Any) -> None:
    products = apps.get_model("tec", "Product").objects
    files = apps.get_model("runs", "Artifact").objects.filter(day=OuterRef("day"), name="tec.nc")
    rows = products.annotate(summary=F("day__summary"), file=Subquery(files.values("file")))
    ids = iter(list(products.values_list("pk", flat=True)))
    while batch := list(islice(ids, 200)):
        products.bulk_update(map(assessed, rows.filter(pk__in=batch)), FIELDS)


def assessed(product: Any) -> Any:
    """One unreadable summary must not keep an installation from starting."""
    product.content = content_key(product.file, product.adoptions) if product.file else ""
    try:
        day = replace(
            DaySummary.from_json(product.summary),
            adoptions=tuple(map(Adoption.from_json, product.adoptions)),
            negative_links=product.negative_links,
        )
        product.assessment, product.reasons = day.assessment, day.reasons
        product.hours, product.hours_estimated = day.hours_covered, day.hours_estimated
    except (InputError, LookupError, TypeError, ValueError):
        product.assessment, product.reasons = "doubtful", ["Its stored summary cannot be read."]
    return product


class Migration(migrations.Migration):
    dependencies = [("tec", "0002_assessment_and_content"), ("runs", "0001_initial")]
    operations = [
        migrations.AddField(
            model_name="product",
            name="hours_estimated",
            field=models.BooleanField(default=False, help_text="Release 1 did not count them."),
        ),
        migrations.RunPython(assess, migrations.RunPython.noop),
    ]
