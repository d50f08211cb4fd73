"""HOST:PORT addresses to listen on."""

import errno
import ipaddress
import os
import socket
from dataclasses import dataclass
from typing import Any, Self

from admitd.errors import SetupError


@dataclass(frozen=True)
class Address:
    """A host and port to listen on, with the flag that gave them, for messages."""

    host: str
    port: int
    flag: str

    @classmethod
    def parse(cls, text: str, flag: str) -> Self:
        host, _, port = text.rpartition(":")
        if not (host and port.isascii() and port.isdigit() and int(port) < 2**16):
            raise SetupError(f"{flag} must be HOST:PORT, as in 127.0.0.1:50051, not {text!r}")
        return cls(host.removeprefix("[").removesuffix("]"), int(port), flag)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def is_loopback(self) -> bool:
        return all(ipaddress.ip_address(place[0]).is_loopback for _, place in self._resolved())

    def check_free(self) -> None:
        """Raises SetupError if the address cannot be bound.

        gRPC's own error gives no cause, and gRPC succeeds if it can bind just one of a name's
        addresses.
        """
        errors, places = [], self._resolved()
        for family, place in places:
            try:
                socket.create_server(place[:2], family=family).close()
            except OSError as error:
                errors.append(error)
        taken = [error for error in errors if error.errno == errno.EADDRINUSE]
        if taken or len(errors) == len(places):
            raise self.unusable(os.strerror((taken or errors)[0].errno or 0))

    def listening(self) -> socket.socket:
        """A socket that listens here, on IPv4 if the host has both kinds of address."""
        family, place = min(self._resolved(), key=lambda found: found[0] != socket.AF_INET)
        try:
            return socket.create_server(place, family=family)
        except OSError as error:
            raise self.unusable(os.strerror(error.errno or 0)) from None

    def unusable(self, reason: str) -> SetupError:
        """The error to raise when the daemon cannot listen here."""
        return SetupError(f"cannot listen on {self} ({self.flag}): {reason}")

    def _resolved(self) -> list[tuple[socket.AddressFamily, Any]]:
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            raise self.unusable("unknown host") from None
        return [(family, place) for family, *_, place in found]
