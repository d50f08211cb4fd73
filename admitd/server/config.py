"""A daemon's settings, as `admitd serve` gathers them from its flags."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from admitd.band.validation.limits import Limits
from admitd.errors import SetupError
from admitd.server.transport.access import Roles
from admitd.server.transport.addresses import Address
from admitd.server.transport.tls import TlsFiles

DEFAULT_METRICS = Address("127.0.0.1", 9464, "--metrics-listen")


@dataclass(frozen=True)
class Retention:
    """How long the store keeps a band's history, and the answers to request ids."""

    history_s: float
    request_id_s: float


@dataclass(frozen=True)
class Config:
    """A daemon's settings. Unsafe ones, and ports that are taken, raise SetupError."""

    listen: Address
    # None: the default address, if it is free.
    metrics_listen: Address | None
    health_listen: Address | None
    store: str | None
    request_log: Path | None
    tls: TlsFiles | None
    roles: Roles
    allow_unauthenticated: bool
    limits: Limits
    retention: Retention
    drain_s: float
    # Elevation data, by the names that bands use.
    terrain: Mapping[str, Path]

    def __post_init__(self) -> None:
        if self.roles and not self.authenticates:
            raise SetupError("--operator, --manager, --feed and --reader need --tls-client-ca")
        if not (self.authenticates or self.allow_unauthenticated or self.listen.is_loopback()):
            raise SetupError(
                f"anybody who can reach {self.listen} could change every band: give"
                " --tls-client-ca, or accept that with --allow-unauthenticated"
            )
        for address in filter(None, (self.listen, self.metrics_listen, self.health_listen)):
            address.check_free()

    @property
    def authenticates(self) -> bool:
        """Whether callers must show a certificate."""
        return self.tls is not None and self.tls.client_ca is not None
