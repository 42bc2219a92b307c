import socket
from typing import Any

from django.core.management import CommandError

from tecweb.ops.management.base import Administration
from tecweb.runs.queue.sweep import alive, stalled


class Command(Administration):
    help = (
        "Fail unless a worker or scheduler on this host has just shown a sign of life, and works."
    )

    def handle(self, **options: Any) -> None:
        here = alive().filter(name__endswith=f"@{socket.gethostname()}")
        if not here:
            raise CommandError("No worker or scheduler is alive on this host.")
        if stuck := stalled().filter(pk__in=here).first():
            raise CommandError(f"{stuck} has a free slot and does not take the work that waits.")
        self.stdout.write("\n".join(worker.name for worker in here))
