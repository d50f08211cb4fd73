"""TCP relays: one before PostgreSQL that can lose or hold its bytes, and a load balancer."""

import contextlib
import itertools
import socket
import socketserver
import threading


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, database_port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.database_port, self.port = database_port, self.server_address[1]
        # While this is clear, connections stay open and nothing moves.
        self.flowing = threading.Event()
        self.flowing.set()
        # The next connection to carry this text breaks at its COMMIT.
        self.marker = None
        self.delivers_commit = False
        # Of the next message with this text only half arrives, as from a client that froze.
        self.stall_at = None
        self.stalled = threading.Event()

    def next_port(self):
        return self.database_port

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.flowing.set()
        self.shutdown()
        self.server_close()


class Balancer(Relay):
    """Gives each new connection to the next of `ports`, and knows nothing of their health."""

    def __init__(self, ports):
        super().__init__(None)
        self._ports = itertools.cycle(ports)

    def next_port(self):
        return next(self._ports)


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        relay, client, marked = self.server, self.request, False
        with contextlib.suppress(OSError), self._connect() as database:
            threading.Thread(target=self._carry_answers, args=[database], daemon=True).start()
            while data := client.recv(65536):
                relay.flowing.wait()
                marked = marked or (relay.marker is not None and relay.marker in data)
                if marked and b"COMMIT" in data:
                    relay.marker = None
                    client.shutdown(socket.SHUT_RDWR)
                    database.sendall(data if relay.delivers_commit else b"")
                    break
                if relay.stall_at and relay.stall_at in data:
                    relay.stall_at, data = None, data[: len(data) // 2]
                    relay.stalled.set()
                database.sendall(data)
            database.shutdown(socket.SHUT_WR)

    def _connect(self):
        database = socket.create_connection(("127.0.0.1", self.server.next_port()))
        for each in database, self.request:
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return database

    def _carry_answers(self, database):
        with contextlib.suppress(OSError):
            while data := database.recv(65536):
                self.server.flowing.wait()
                self.request.sendall(data)
            self.request.shutdown(socket.SHUT_RDWR)
