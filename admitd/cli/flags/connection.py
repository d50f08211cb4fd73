"""The flags that say which daemon to call, and as whom."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.files.input_error import InputError
from admitd.files.quantities import optional_duration_s, parse_duration_s

if TYPE_CHECKING:
    import grpc

    from admitd.client import Client, Tls

SERVER = typer.Option(
    "--server", envvar="ADMITD_SERVER", metavar="HOST:PORT", help="The daemon's address."
)
TlsCa = Annotated[
    Path | None,
    typer.Option(
        "--tls-ca",
        envvar="ADMITD_CLIENT_TLS_CA",
        metavar="FILE",
        help="Use TLS, trusting this certificate authority.",
    ),
]
TlsCert = Annotated[
    Path | None,
    typer.Option(
        "--tls-cert", envvar="ADMITD_CLIENT_TLS_CERT", metavar="FILE", help="Your certificate."
    ),
]
TlsKey = Annotated[
    Path | None,
    typer.Option(
        "--tls-key", envvar="ADMITD_CLIENT_TLS_KEY", metavar="FILE", help="Your private key."
    ),
]


@dataclass(frozen=True)
class Connection:
    """The daemon's address, the caller's certificates, and how long to wait and to retry.

    It imports gRPC only when it connects, which keeps `--help` quick.
    """

    server: Annotated[str, SERVER] = "127.0.0.1:50051"
    tls_ca: TlsCa = None
    tls_cert: TlsCert = None
    tls_key: TlsKey = None
    timeout: Annotated[
        str | None,
        typer.Option(
            envvar="ADMITD_TIMEOUT",
            metavar="DURATION",
            help="Each call's deadline.  [default: 10m for a change, else 30s]",
        ),
    ] = None
    retry: Annotated[
        str,
        typer.Option(
            envvar="ADMITD_RETRY",
            metavar="DURATION",
            help="How long to keep trying a daemon that is unavailable.",
        ),
    ] = "3s"

    def __post_init__(self) -> None:
        host, _, port = self.server.rpartition(":")
        has_port = port.isascii() and port.isdigit() and 0 < int(port) < 65536
        if not (host and has_port) or self.server.startswith(("http://", "https://")):
            raise InputError(f"--server must be HOST:PORT, as in 127.0.0.1:50051: {self.server!r}")

    def client(self) -> "Client":
        from admitd.client import Client

        return Client(
            self.server,
            tls=self._tls(),
            timeout_s=optional_duration_s(self.timeout, "--timeout"),
            retry_s=parse_duration_s(self.retry, "--retry", allow_zero=True),
        )

    def channel(self) -> "grpc.Channel":
        """A gRPC channel to the daemon, without the client's retries or a limit on message size."""
        from admitd.client._channel import open_channel

        return open_channel(self.server, self._tls())

    def _tls(self) -> "Tls | None":
        from admitd.client import Tls

        if not (self.tls_ca or self.tls_cert or self.tls_key):
            return None
        return Tls(ca=self.tls_ca, cert=self.tls_cert, key=self.tls_key)
