"""`admitd sas`, which turns its flags into the gateway's settings and runs it."""

import importlib.util
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from admitd.cli.flags.connection import Connection
from admitd.errors import SetupError
from admitd.files.quantities import parse_duration_s
from admitd.server.transport.addresses import Address

if TYPE_CHECKING:
    import ssl

_EXTRA = "httptools", "jwt", "pydantic", "uvicorn"
_SHORTEST_GRANT_S, _LONGEST_GRANT_S = 2, 7 * 86_400
_WIDEST_RADIUS_M = 100_000


def _flag(name: str, metavar: str | None, description: str) -> Any:
    """An option that can also be set by the ADMITD_SAS_* variable of the same name."""
    variable = "ADMITD_SAS_" + name.removeprefix("--").replace("-", "_").upper()
    return typer.Option(name, envvar=variable, metavar=metavar, help=description)


@dataclass(frozen=True)
class PortFlags:
    """The flags for the gateway's own ports and their TLS."""

    listen: Annotated[str, _flag("--listen", "HOST:PORT", "Where radios call.")] = "127.0.0.1:8443"
    listen_cert: Annotated[
        list[Path] | None,
        _flag("--listen-cert", "FILE", "The certificate that radios see. Twice: RSA and ECDSA."),
    ] = None
    listen_key: Annotated[
        list[Path] | None, _flag("--listen-key", "FILE", "Its key, once for each.")
    ] = None
    radio_ca: Annotated[
        Path | None, _flag("--radio-ca", "FILE", "Demand certificates from this authority.")
    ] = None
    allow_unauthenticated: Annotated[
        bool,
        _flag(
            "--allow-unauthenticated",
            None,
            "Listen beyond loopback without --radio-ca. Anyone who reaches the port can then act"
            " as any radio. Without --listen-cert, traffic can be read and forged too.",
        ),
    ] = False
    admin_listen: Annotated[
        str | None,
        _flag("--admin-listen", "HOST:PORT", "Edit the tables and clear the registry. Loopback."),
    ] = None
    metrics_listen: Annotated[
        str | None, _flag("--metrics-listen", "HOST:PORT", "Metrics, in plaintext.")
    ] = None

    def addresses(self) -> tuple[Address, Address | None, Address | None]:
        """Those for radios, the operator and metrics. Refuses any that would be open to all."""
        listen = Address.parse(self.listen, "--listen")
        admin = Address.parse(self.admin_listen, "--admin-listen") if self.admin_listen else None
        if not (self.radio_ca or self.allow_unauthenticated or listen.is_loopback()):
            raise SetupError(
                f"anyone who reaches {listen} could act as any radio: give --listen-cert,"
                " --listen-key and --radio-ca, or else --allow-unauthenticated"
            )
        if admin and not admin.is_loopback():
            raise SetupError(f"--admin-listen must be on loopback, as 127.0.0.1 is, not {admin}")
        metrics = self.metrics_listen
        return listen, admin, Address.parse(metrics, "--metrics-listen") if metrics else None

    def tls(self) -> "ssl.SSLContext | None":
        from admitd.sas.web.tls import server_context

        certificates, keys = self.listen_cert or [], self.listen_key or []
        if len(certificates) != len(keys) or (self.radio_ca and not keys):
            raise SetupError("TLS needs --listen-cert, and one --listen-key for each")
        pairs = list(zip(certificates, keys, strict=True))
        return server_context(pairs, self.radio_ca) if pairs else None


def sas(
    *,
    band: Annotated[str, _flag("--band", "NAME", "The daemon's band that radios are granted.")],
    registry: Annotated[
        Path, _flag("--registry", "FILE", "The gateway's SQLite file of radios and grants.")
    ],
    tables: Annotated[
        Path | None,
        _flag("--tables", "FILE", "JSON: known ids, blacklist and more. Read when it changes."),
    ] = None,
    grant_duration: Annotated[
        str, _flag("--grant-duration", "DURATION", "How long a grant lasts unless it is renewed.")
    ] = "7d",
    allow_short_settle: Annotated[
        bool,
        _flag(
            "--allow-short-settle",
            None,
            "Serve a band whose settle is 60 s or less. Radios may then transmit for 2 minutes"
            " after an incumbent needs their room.",
        ),
    ] = False,
    served_radius_m: Annotated[
        float | None,
        _flag("--served-radius-m", "METRES", "Protect each radio's clients within this distance."),
    ] = None,
    rule_applied: Annotated[
        str, _flag("--rule-applied", "TEXT", "The ruleApplied that inquiries are told.")
    ] = "FCC_PART_96",
    ports: PortFlags,
    connection: Connection,
) -> None:
    """Serve radios that speak WInnForum's SAS-CBSD protocol, from one band of a daemon.

    It is for laboratories and private bands. It is not a certified SAS, and gives no right to
    transmit in the CBRS band. The --tls flags are for calling the daemon.

    \b
    Examples:
      admitd sas --band lab --registry radios.db
      admitd sas --band lab --registry radios.db --listen 0.0.0.0:8443 \\
          --listen-cert sas.pem --listen-key sas.key --radio-ca ca.pem --tables tables.json
    """
    if not all(map(importlib.util.find_spec, _EXTRA)):
        raise SetupError("the gateway needs admitd's extra 'sas': pip install 'admitd[sas]'")
    duration_s = parse_duration_s(grant_duration, "--grant-duration")
    if not _SHORTEST_GRANT_S <= duration_s <= _LONGEST_GRANT_S:
        raise SetupError(f"--grant-duration must be from 2s to 7d, not {grant_duration}")
    if served_radius_m is not None and not 0 < served_radius_m <= _WIDEST_RADIUS_M:
        raise SetupError(f"--served-radius-m must be above 0 and at most {_WIDEST_RADIUS_M}")
    (listen, admin, metrics), tls = ports.addresses(), ports.tls()

    from admitd.sas.band import Terms
    from admitd.sas.running import Config, run
    from admitd.server.telemetry.logs import configure_logs

    terms = Terms(int(duration_s), allow_short_settle, served_radius_m, rule_applied)
    config = Config(
        band,
        registry,
        tables,
        terms,
        tls,
        listen.listening(),
        admin.listening() if admin else None,
        metrics.listening() if metrics else None,
    )
    configure_logs()
    with connection.client() as client:
        run(config, client)
