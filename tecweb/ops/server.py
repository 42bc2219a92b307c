"""`tecweb serve`: the web server and a worker as child processes, which start and stop together."""

import logging
import multiprocessing
import os
import resource
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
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
from tecweb.web import api_docs, memory

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
STOP_GRACE_S = 5
PAGE_THREADS = 6  # They are left even if all downloads come to one process.
STALL_S = 120
LONGEST_ANSWER_S = 24 * 3600

_ASKED_TO_GO = threading.Lock()
_STAY_CONNECTED: set[int] = set()  # These threads keep their database connections while idle.


class WebServer(BaseApplication):
    def __init__(self, listener: socket.socket, processes: int) -> None:
        self.options = {
            "bind": f"fd://{listener.fileno()}",
            "workers": processes,
            "threads": PAGE_THREADS + settings.TECWEB_DOWNLOADS,
            "timeout": 300,
            "graceful_timeout": STOP_GRACE_S - 2,
            "limit_request_line": 8190,  # An address may name 300 receivers.
            "loglevel": "warning",
            "control_socket_disable": True,
            # A process reports that it lives by touching a file, and must not wait for a busy disk.
            "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
            "preload_app": True,
            "post_fork": _after_fork,
            "post_request": _after_request,
        }
        super().__init__()

    def load_config(self) -> None:
        for name, value in self.options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        from tecweb.wsgi import application

        # Once for all processes. Else each of their first requests would build these for itself.
        import_module(settings.ROOT_URLCONF)
        api_docs.document(import_module("tecweb.api").api)
        return application


def _after_fork(arbiter: Any, worker: Any) -> None:
    set_pdeathsig("SIGKILL")
    memory.share_among_threads()
    sys.setswitchinterval(0.001)  # A page waits this long for a download after each query.
    # A process that is replaced finishes its downloads. When the server stops, the arbiter's own
    # short limit holds.
    worker.cfg.set("graceful_timeout", LONGEST_ANSWER_S)
    worker.log.error_log.addFilter(_is_no_stalled_client)


def _is_no_stalled_client(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], TimeoutError))


def _after_request(worker: Any, request: Any, environ: dict[str, Any], response: Any) -> None:
    if response and response.should_close() and request.method in ("GET", "HEAD"):
        # Else gunicorn waits two seconds for the client to close, and accepts nobody meanwhile.
        with suppress(OSError):
            environ["gunicorn.socket"].shutdown(socket.SHUT_RD)
    if len(_STAY_CONNECTED) < PAGE_THREADS:
        _STAY_CONNECTED.add(threading.get_ident())
    if threading.get_ident() not in _STAY_CONNECTED:
        connections.close_all()
    is_bloated = _peak_mb() > settings.TECWEB_WEB_MEMORY_MB
    if is_bloated and worker.alive and _ASKED_TO_GO.acquire(blocking=False):
        # Unlike gunicorn's max_requests, this starts the new processes before the old ones end.
        logger.info("Replacing the web processes, since one has taken %d MB", _peak_mb())
        os.kill(worker.ppid, signal.SIGHUP)


def _peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, host]
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).split(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; try --port") from error


def run_web(listener: socket.socket, processes: int = 2) -> None:
    # Linux then drops a client that takes nothing. A proxy has its own limit, and may rightly
    # take nothing for longer, while a slow reader empties its buffer.
    if hasattr(socket, "TCP_USER_TIMEOUT") and not settings.TECWEB_PROXY_COUNT:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, STALL_S * 1000)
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
