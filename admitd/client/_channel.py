"""Opens gRPC channels to a daemon, in plaintext or over TLS."""

import ipaddress
import re
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
    # Despite its name, this is how long a connection may take to be made.
    ("grpc.min_reconnect_backoff_ms", 5_000),
    # Only pings tell a frozen daemon from a long search or a quiet Watch. A daemon drops a client
    # that pings more often than every 5 s.
    ("grpc.keepalive_time_ms", 5_200),
    ("grpc.http2.max_pings_without_data", 0),
    # The pings that size the window would queue behind a large answer on a slow line, and time
    # out. So the window is fixed instead.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 4 * 2**20),
)
# How long a ping may go unanswered. `grpc.keepalive_timeout_ms` would have no effect on that.
_PING_TIMEOUT_MS, _PATIENT_PING_TIMEOUT_MS = 2_000, 120_000
_SHUFFLED = '{"loadBalancingConfig": [{"pick_first": {"shuffleAddressList": true}}]}'


@dataclass(frozen=True, kw_only=True)
class Tls:
    """PEM files: the authority that signed the daemon's certificate, and the caller's own pair.

    Without `ca`, the public authorities that gRPC knows are trusted.
    """

    ca: Path | str | None = None
    cert: Path | str | None = None
    key: Path | str | None = None


class Dialer:
    """Opens channels to one address. Raises SetupError for TLS files that cannot be used."""

    def __init__(self, address: str, tls: Tls | None) -> None:
        self.address = address
        self._credentials = None if tls is None else _credentials(tls)

    def open(self, *, shuffled: bool = False, patient: bool = False) -> grpc.Channel:
        """A channel that connects at its first call.

        If `shuffled`, it tries a name's addresses in any order. If `patient`, it waits long for a
        ping's answer, as it must when the ping queues behind a large request on a slow line.
        """
        ping_timeout_ms = _PATIENT_PING_TIMEOUT_MS if patient else _PING_TIMEOUT_MS
        options: list[tuple[str, Any]] = [
            *_OPTIONS,
            ("grpc.http2.ping_timeout_ms", ping_timeout_ms),
        ]
        if _is_this_machine(self.address):
            # To the proxy of `https_proxy`, such an address would mean its own machine.
            options.append(("grpc.enable_http_proxy", 0))
        if shuffled:
            options.append(("grpc.service_config", _SHUFFLED))
        if self._credentials is None:
            return grpc.insecure_channel(self.address, options)
        return grpc.secure_channel(self.address, self._credentials, options)


def open_channel(address: str, tls: Tls | None) -> grpc.Channel:
    """A single channel, for a caller that makes its own calls and repeats none."""
    return Dialer(address, tls).open(patient=True)


def _is_this_machine(address: str) -> bool:
    """Whether a gRPC target, such as `dns:///localhost:50051`, names only loopback hosts."""
    places = re.sub(r"^(dns:(//[^/]*/)?|ipv[46]:/*)", "", address).split(",")
    return all(_is_loopback(re.sub(r"^\[|\]?(:\d+)?$", "", place)) for place in places)


def _is_loopback(host: str) -> bool:
    try:
        ip = ipaddress.ip_address(host)
    except ValueError:
        return host.lower().removesuffix(".").rpartition(".")[2] == "localhost"
    ip = getattr(ip, "ipv4_mapped", None) or ip
    return ip.is_loopback or ip.is_unspecified


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.cert is None) != (tls.key is None):
        raise SetupError("a client certificate and its key go together: give both or neither")
    credentials = grpc.ssl_channel_credentials(
        _read(tls.ca, "authority"), _read(tls.key, "key"), _read(tls.cert, "certificate")
    )
    _check_contents(tls)
    return credentials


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
