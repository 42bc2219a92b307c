"""The long-running processes: `serve`, and its parts `web`, `worker` and `scheduler`."""

import os
import sys

import click

from tecweb.cli.startup import installation

host_option = click.option(
    "--host", default="127.0.0.1", show_default=True, help="Address to listen on."
)
port_option = click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any."
)


@click.command()
@host_option
@port_option
@click.option("--demo", is_flag=True, help="Queue simulated data, the first time.")
@click.option(
    "--processes",
    type=click.IntRange(1),
    default=min(os.cpu_count() or 1, 4),
    show_default=True,
    help="Days processed at once.",
)
def serve(host: str, port: int, demo: bool, processes: int) -> None:
    """Run the web server, a worker and the scheduler. Ctrl-C stops them all."""
    with installation():
        from tecweb.server import serve_all

        sys.exit(serve_all(host, port, demo, processes))


@click.command()
@click.option(
    "--processes",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    help="Days processed at once.",
)
@click.option("--scheduler", is_flag=True, help="Be the scheduler as well.")
def worker(processes: int, scheduler: bool) -> None:
    """Run a worker alone. Start as many as you like, on any machine."""
    # Celery would warn of pickled messages run as root; ours are JSON and carry nothing.
    os.environ.setdefault("C_FORCE_ROOT", "1")
    with installation():
        from tecweb.runs.worker import run_worker

        sys.exit(run_worker(processes, scheduler))
