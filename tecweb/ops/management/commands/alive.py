import socket
from typing import Any

from django.core.management import CommandError

from tecweb.ops.management.base import Administration
from tecweb.runs.queue.sweep import alive


class Command(Administration):
    help = "Fail unless a worker or scheduler on this host has just shown a sign of life."

    def handle(self, **options: Any) -> None:
        here = alive().filter(name__endswith=f"@{socket.gethostname()}")
        if not here:
            raise CommandError("No worker or scheduler is alive on this host.")
        self.stdout.write("\n".join(worker.name for worker in here))
