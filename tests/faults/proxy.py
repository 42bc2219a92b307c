"""A loopback proxy before a server of the test's own, which loses chosen commands."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(self.server.behind) as server:
            other = {self.request: server, server: self.request}
            while True:
                for source in select.select(list(other), [], [])[0]:
                    data = source.recv(65536)
                    cut_at = source is self.request and self.server.cut_at
                    if not data or (cut_at and cut_at in data):
                        return
                    other[source].sendall(data)


class Proxy(socketserver.ThreadingTCPServer):
    """Closes a connection in place of passing on a command that holds `cut_at`."""

    daemon_threads = True

    def __init__(self, port, cut_at):
        super().__init__(("127.0.0.1", 0), Relay)
        self.behind, self.cut_at, self.port = ("127.0.0.1", port), cut_at, self.server_address[1]
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()
