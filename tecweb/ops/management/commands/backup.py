from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from tecweb.ops.backup import back_up
from tecweb.ops.management.base import Administration
from tecweb.ops.terminal import progress


class Command(Administration):
    help = "Copy the database and all stored files into a folder, or update an earlier backup."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, folder: Path, **options: Any) -> None:
        if faults := back_up(folder, progress):
            lines = [f"{folder} has all but these files:", *faults]
            raise CommandError("\n".join([*lines, "`tecweb manage verify` tells whose they are."]))
        self.stdout.write(f"Backed up to {folder}.")
