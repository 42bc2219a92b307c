"""Clients that ask for a download and then read no more, and the manual's nginx, on loopback."""

import re
import shutil
import socket
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from urllib.request import urlopen

from tests.processes import ROOT, Process, free_port, wait_until

NGINX = shutil.which("nginx")


def ask(port, path, client=1, headers=""):
    """`client` chooses one of the loopback addresses. The small buffer soon stalls the server."""
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.settimeout(600)
    connection.bind((f"127.0.0.{client}", 0))
    connection.connect(("127.0.0.1", port))
    connection.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode())
    return connection


def status_of(connection):
    head = connection.recv(1024, socket.MSG_PEEK).decode("latin-1")
    status = int(head.split()[1])
    assert status == 200 or "Retry-After:" in head, head
    return status


@contextmanager
def slow_readers(port, paths, tokens=()):
    """Ten for each of ten clients. Half ask for the connection to be closed, and keep it open."""
    with ExitStack() as stack:
        readers = []
        for number in range(100):
            client, headers = number // 10, "Connection: close\r\n" * (number % 2)
            headers += f"Authorization: {tokens[client]}\r\n" if tokens else ""
            reader = ask(port, paths[number % len(paths)], 2 + client, headers)
            readers.append(stack.enter_context(reader))
        yield readers


def statuses(readers):
    return Counter(map(status_of, readers))


def answer_s(port, path):
    start_s = time.perf_counter()
    with urlopen(f"http://127.0.0.1:{port}{path}", timeout=60) as response:
        response.read()
    return time.perf_counter() - start_s


@contextmanager
def nginx(folder, upstream_port, storage):
    """The block of docs/operations.md without TLS, in a prefix of its own. Gives the port."""
    manual = (ROOT / "docs/operations.md").read_text()
    block, port = re.search(r"```nginx\n(.*?)```", manual, re.S)[1], free_port()
    block = re.sub(r" *ssl_certificate.*\n", "", block).replace("443 ssl", f"127.0.0.1:{port}")
    block = re.sub(r"alias \S+;", f"alias {storage}/;", block).replace(":8000", f":{upstream_port}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    places = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    folder.mkdir(exist_ok=True)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}}\n"
        f"http {{ access_log off; {places}\n{block} }}"
    )
    arguments = "-p", folder, "-c", "nginx.conf", "-e", "stderr"
    with Process(*arguments, command=[NGINX], log=folder / "log", quiet=True) as server:

        def listens():
            assert server.popen.poll() is None, server.output
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return True

        wait_until(listens, "nginx")
        yield port
