"""`tecweb serve`: the web server and a worker as child processes, which start and stop together."""

import logging
import multiprocessing
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.process import BaseProcess
from typing import Any

from celery.platforms import set_pdeathsig
from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connections
from gunicorn.app.base import BaseApplication

from processing.errors import InputError
from tecweb.accounts.services import one_time_sign_in_path
from tecweb.runs.queue import sweep
from tecweb.runs.queue.logs import quieten_on_terminal
from tecweb.runs.queue.worker import run_worker

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
STOP_GRACE_S = 5


class WebServer(BaseApplication):
    def __init__(self, listener: socket.socket, processes: int) -> None:
        self.options = {
            "bind": f"fd://{listener.fileno()}",
            "workers": processes,
            "threads": 8,  # An upload or a streamed download holds one for as long as it lasts.
            "timeout": 300,
            "graceful_timeout": STOP_GRACE_S - 2,
            "loglevel": "warning",
            "control_socket_disable": True,
        }
        super().__init__()

    def load_config(self) -> None:
        for name, value in self.options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        from tecweb.wsgi import application

        return application


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, host]
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).split(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; try --port") from error


def run_web(listener: socket.socket, processes: int = 2) -> None:
    connections.close_all()
    WebServer(listener, processes).run()


def serve_all(listener: socket.socket, processes: int) -> int:
    quieten_on_terminal(settings.LOGGING)
    stopping: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, frame: stopping.append(number))
    path = one_time_sign_in_path()
    work = partial(run_worker, processes, scheduler=True)
    web, worker = _start(partial(run_web, listener)), _start(work)
    try:
        _greet(listener, path)
        while not stopping and web.is_alive():
            if not worker.is_alive():
                logger.error("The worker ended with status %s; starting another", worker.exitcode)
                _stop([worker])
                time.sleep(2)
                worker = _start(work)
            time.sleep(0.2)
    finally:
        _stop([web, worker])
    return 0 if stopping else 1


def _greet(listener: socket.socket, sign_in_path: str) -> None:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "[::1]", "::1": "[::1]"}.get(host, host)
    print(
        f"tecweb is at http://{host}:{port}/ and keeps its data in {settings.TECWEB_HOME}\n"
        f"Sign in with this link, which works once: http://{host}:{port}{sign_in_path}\n"
        "Ctrl-C stops it.",
        flush=True,
    )


def _start(function: Callable[[], int | None]) -> BaseProcess:
    def child() -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        set_pdeathsig("SIGTERM")  # On Linux, even a SIGKILL to the parent leaves nothing behind.
        sys.exit(function())

    connections.close_all()
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    return process


def _stop(children: list[BaseProcess]) -> None:
    """A day that is cut short here is taken up again after the next start."""
    for child in children:
        child.terminate()
    deadline = time.monotonic() + STOP_GRACE_S
    for child in children:
        child.join(max(deadline - time.monotonic(), 0))
        child.kill()
        child.join()
        with suppress(DatabaseError):
            sweep.expire_leases_of(child.pid)
