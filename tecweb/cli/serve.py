"""The long-running processes."""

import os
import sys

import click

from tecweb.cli.startup import installation


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="Address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any."
)
@click.option("--demo", is_flag=True, help="Queue simulated data, unless that was done before.")
@click.option(
    "--processes",
    type=click.IntRange(1),
    default=min(os.cpu_count() or 1, 4),
    show_default=True,
    help="Days processed at once; with --only web, web processes.",
)
@click.option(
    "--only",
    type=click.Choice(["web", "scheduler"]),
    help="Run one part, where each has a container or service of its own.",
)
def serve(host: str, port: int, demo: bool, processes: int, only: str | None) -> None:
    """Run the web server, a worker and the scheduler. Ctrl-C stops them all."""
    with installation():
        from tecweb.ops import server
        from tecweb.runs.demos import queue_demos
        from tecweb.runs.queue.worker import run_scheduler

        listener = None if only == "scheduler" else server.listen(host, port)
        if demo:
            queue_demos()
        if listener is None:
            run_scheduler()
        elif only == "web":
            server.run_web(listener, processes)
        else:
            sys.exit(server.serve_all(listener, processes))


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
    with installation():
        from tecweb.runs.queue.worker import run_worker

        sys.exit(run_worker(processes, scheduler))
