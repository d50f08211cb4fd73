"""A TCP load balancer on loopback: one address in front of replicas."""

import contextlib
import socket
import socketserver
import threading
import time


class Balancer(socketserver.ThreadingTCPServer):
    """Leads each new connection to `target`, and leaves the open ones where they are."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.target = target
        # The targets of the connections so far, and those targets that pass nothing on.
        self.connections, self.frozen = [], set()
        self.pause_s_per_byte = 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        self.target = self.server.target
        self.server.connections.append(self.target)
        with contextlib.suppress(OSError), socket.create_connection(self.target.split(":")) as far:
            threading.Thread(target=self._carry, args=[far, self.request], daemon=True).start()
            self._carry(self.request, far)

    def _carry(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(16384):
                time.sleep(len(data) * self.server.pause_s_per_byte)
                if self.target not in self.server.frozen:
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
