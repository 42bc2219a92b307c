from typing import Any

from django.core.management import CommandError

from tecweb.datasets import blobs
from tecweb.ops.management.base import Administration
from tecweb.ops.terminal import progress


class Command(Administration):
    help = "Check every stored file against its checksum."

    def handle(self, **options: Any) -> None:
        self.give_up_lost_uploads()
        names, faults = sorted(blobs.referenced()), 0
        for name in progress(names, "Checking files"):
            try:
                blobs.read(name)
            except OSError as error:
                # Without users, it has been removed since the list was made.
                if users := blobs.users_of(name):
                    faults += 1
                    self.stdout.write(f"{error}: {users}")
        if faults:
            raise CommandError(f"{faults} of {len(names)} files are missing or damaged.")
        self.stdout.write(f"All {len(names)} files match their checksums.")
