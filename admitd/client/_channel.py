"""Opens gRPC channels to a daemon, in plaintext or over TLS."""

import ssl
from dataclasses import dataclass
from pathlib import Path

import grpc

from admitd.errors import SetupError

_OPTIONS = (
    # The daemon sets the limits, and an answer must never be too large to receive.
    ("grpc.max_receive_message_length", -1),
    ("grpc.max_send_message_length", -1),
    # gRPC's own backoff grows to two minutes, which is longer than many leases.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    # Without pings, a quiet Watch would never learn that the daemon's machine has gone.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
)


@dataclass(frozen=True, kw_only=True)
class Tls:
    """PEM files: the authority that signed the daemon's certificate, and the caller's own pair.

    Without `ca`, the public authorities that gRPC knows are trusted.
    """

    ca: Path | str | None = None
    cert: Path | str | None = None
    key: Path | str | None = None


def open_channel(address: str, tls: Tls | None) -> grpc.Channel:
    """Connects lazily. Raises SetupError for TLS files that cannot be used."""
    if tls is None:
        return grpc.insecure_channel(address, _OPTIONS)
    if (tls.cert is None) != (tls.key is None):
        raise SetupError("a client certificate and its key go together: give both or neither")
    credentials = grpc.ssl_channel_credentials(
        _read(tls.ca, "authority"), _read(tls.key, "key"), _read(tls.cert, "certificate")
    )
    _check_contents(tls)
    return grpc.secure_channel(address, credentials, _OPTIONS)


def _read(path: Path | str | None, role: str) -> bytes | None:
    if path is None:
        return None
    if "-----BEGIN" in str(path):
        raise SetupError(f"the TLS {role} must be the name of a file, not its contents")
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise SetupError(f"cannot read the TLS {role} {path}: {error.strerror}") from None


def _check_contents(tls: Tls) -> None:
    """Refuses files that are not PEM, which gRPC would report only as a failed connection."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if tls.ca is not None:
            context.load_verify_locations(tls.ca)
    except ssl.SSLError:
        raise SetupError(f"the TLS authority {tls.ca} is not a PEM certificate") from None
    try:
        if tls.cert is not None:
            context.load_cert_chain(tls.cert, tls.key, password="")
    except ssl.SSLError:
        raise SetupError(
            f"{tls.cert} and {tls.key} are not a PEM certificate and its unencrypted key"
        ) from None
