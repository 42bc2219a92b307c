from django.core.management.base import BaseCommand

from tecweb.datasets import uploads


class Administration(BaseCommand):
    """A command that works on data. It leaves checking the pages and models to `check`."""

    requires_system_checks = []
    suppressed_base_arguments = {
        *("--force-color", "--no-color", "--pythonpath", "--settings"),
        *("--traceback", "--verbosity", "--version"),
    }

    def give_up_lost_uploads(self) -> None:
        for upload in uploads.give_up_lost():
            self.stdout.write(f"The upload {upload.name} to {upload.dataset}: {uploads.LOST}.")
