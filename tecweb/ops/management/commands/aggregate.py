from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError
from django.db import IntegrityError

from processing.errors import InputError
from processing.tec.results.aggregates import FORMAT_VERSION
from tecweb.ops.management.base import Administration
from tecweb.ops.terminal import progress
from tecweb.tec.models import Product
from tecweb.tec.services import aggregates


class Command(Administration):
    help = "Add the stored days that lack them to the TEC page's daily aggregates."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--again", action="store_true", help="Also redo those that exist.")

    def handle(self, again: bool, **options: Any) -> None:
        products = Product.objects.order_by("-leading", "-date")
        if not again:
            products = products.exclude(aggregate__format_version=FORMAT_VERSION)
        done = faults = 0
        for pk in progress(list(products.values_list("pk", flat=True)), "Reading days"):
            try:
                product = Product.objects.select_related("day", "receiver").get(pk=pk)
                aggregates.fill(product)
            except (Product.DoesNotExist, IntegrityError):  # Deleted, or filled in, meanwhile.
                continue
            except (InputError, OSError) as error:
                faults += 1
                self.stdout.write(f"{product}, run {product.run_id}: {error}")
            else:
                done += 1
        self.stdout.write(f"Days aggregated: {done}.")
        if faults:
            raise CommandError(f"Days that could not be read: {faults}.")
