from django.core.management.base import BaseCommand


class Administration(BaseCommand):
    """A command that works on data. It leaves checking the pages and models to `check`."""

    requires_system_checks = []
    suppressed_base_arguments = {
        *("--force-color", "--no-color", "--pythonpath", "--settings"),
        *("--traceback", "--verbosity", "--version"),
    }
