"""A TCP relay in front of the tests' PostgreSQL, which can fail at a chosen moment."""

import select
import socket
import threading
from contextlib import suppress


class Relay:
    """When the client sends `trigger`, once: "drop" loses that message, "mute" loses its answer,
    and "stall" passes on half of it and then nothing, as a frozen client would."""

    def __init__(self, port):
        self._target = ("127.0.0.1", port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.trigger = self.fault = None
        self.fired, self._closed = threading.Event(), threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._closed.set()
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=(client,), daemon=True).start()

    def _relay(self, client):
        with suppress(OSError), client, socket.create_connection(self._target) as server:
            while True:
                source = select.select([client, server], [], [])[0][0]
                if not (data := source.recv(1 << 16)):
                    return None
                if source is client and self.trigger and self.trigger in data:
                    self.trigger = None
                    return self._fail(server, data)
                (server if source is client else client).sendall(data)

    def _fail(self, server, data):
        if self.fault == "mute":
            server.sendall(data)
            server.recv(1 << 16)
        elif self.fault == "stall":
            server.sendall(data[: len(data) // 2])
        self.fired.set()
        if self.fault == "stall":
            self._closed.wait()
