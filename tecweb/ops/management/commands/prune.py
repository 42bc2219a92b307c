from argparse import ArgumentParser
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import ProtectedError
from django.utils import timezone

from processing.errors import InputError
from tecweb.datasets import blobs
from tecweb.datasets.models import StoredFile
from tecweb.ops.management.base import Administration
from tecweb.web.writing import writing


class Command(Administration):
    help = "Remove stored files that nothing refers to."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--hours",
            type=float,
            default=24,
            help="Spare files younger than this: a task may be about to use them (default 24).",
        )
        parser.add_argument("--dry-run", action="store_true", help="Only say what would go.")
        parser.add_argument(
            "--force", action="store_true", help="Go on even if the database refers to no file."
        )

    def handle(self, hours: float, dry_run: bool, force: bool, **options: Any) -> None:
        if not force and not blobs.referenced() and any(blobs.stored()):
            raise InputError(
                "the database refers to none of the stored files. Is DATABASE_URL the right one? "
                "If so, add --force."
            )
        if not dry_run:
            self.give_up_lost_uploads()
        before = timezone.now() - timedelta(hours=hours)
        with writing():
            for row in StoredFile.objects.filter(datasets=None, runs=None, created_at__lt=before):
                with suppress(ProtectedError):
                    row.delete()
            wanted = blobs.referenced()
            transaction.set_rollback(dry_run)
        sizes = []
        for name in blobs.stored():
            with suppress(FileNotFoundError):  # A file being written is renamed meanwhile.
                if name not in wanted and default_storage.get_modified_time(name) < before:
                    sizes.append(default_storage.size(name))
                    if not dry_run:
                        default_storage.delete(name)
        verb = "Would remove" if dry_run else "Removed"
        self.stdout.write(f"{verb} {len(sizes)} files, {sum(sizes) / 1e6:.1f} MB.")
