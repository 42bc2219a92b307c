from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from tecweb.ops.backup import restore
from tecweb.ops.management.base import Administration
from tecweb.ops.terminal import progress


class Command(Administration):
    help = "Fill an empty installation from a backup."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, folder: Path, **options: Any) -> None:
        self.stdout.write(f"Restored the database and {restore(folder, progress)} files.")
