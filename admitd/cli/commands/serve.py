"""`admitd serve`, which turns its flags into the daemon's settings and runs it."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from admitd.band.validation.limits import Limits
from admitd.errors import SetupError
from admitd.files.quantities import parse_duration_s
from admitd.planning.settings.terrain import parse_terrain

# Two million terms fit in a receiver's exact sum.
_MOST_LINKS = 2_000_000
_MOST_MIB = 2**18


def _flag(name: str, metavar: str | None, description: str, **more: Any) -> Any:
    """An option that can also be set by the ADMITD_* variable of the same name."""
    variable = "ADMITD_" + name.removeprefix("--").replace("-", "_").upper()
    return typer.Option(name, envvar=variable, metavar=metavar, help=description, **more)


def _limit(name: str, description: str, least: int = 1, most: int | None = None) -> Any:
    return _flag(name, "N", description, min=least, max=most)


@dataclass(frozen=True)
class AccessFlags:
    """The flags for TLS and for the callers' roles."""

    tls_cert: Annotated[Path | None, _flag("--tls-cert", "FILE", "The daemon's certificate.")] = (
        None
    )
    tls_key: Annotated[
        Path | None, _flag("--tls-key", "FILE", "The private key of that certificate.")
    ] = None
    tls_client_ca: Annotated[
        Path | None, _flag("--tls-client-ca", "FILE", "Require client certificates from this CA.")
    ] = None
    operator: Annotated[
        list[str] | None, _flag("--operator", "NAME", "A caller who may do everything.")
    ] = None
    manager: Annotated[
        list[str] | None,
        _flag("--manager", "NAME", "May read, admit, and renew or release its own grants."),
    ] = None
    feed: Annotated[
        list[str] | None,
        _flag("--feed", "NAME", "May read, and put and remove its own incumbents."),
    ] = None
    reader: Annotated[
        list[str] | None, _flag("--reader", "NAME", "A caller who may only read.")
    ] = None
    allow_unauthenticated: Annotated[
        bool,
        _flag("--allow-unauthenticated", None, "Listen beyond loopback without --tls-client-ca."),
    ] = False


@dataclass(frozen=True)
class LimitFlags:
    """A flag for each field of `Limits`."""

    max_batch: Annotated[int, _limit("--max-batch", "The most candidates in one Admit.")] = (
        Limits.max_batch
    )
    max_grants: Annotated[
        int, _limit("--max-grants", "The most grants in one band.", most=_MOST_LINKS)
    ] = Limits.max_grants
    max_incumbents: Annotated[
        int, _limit("--max-incumbents", "The most incumbents in one band.", most=_MOST_LINKS)
    ] = Limits.max_incumbents
    max_path_losses: Annotated[
        int, _limit("--max-path-losses", "The most known path losses in one band.")
    ] = Limits.max_path_losses
    max_bands: Annotated[int, _limit("--max-bands", "The most bands.")] = Limits.max_bands
    max_message_mib: Annotated[
        int, _limit("--max-message-mib", "The largest request, in MiB.", most=2047)
    ] = Limits.max_message_mib
    max_queue: Annotated[
        int,
        _limit("--max-queue", "The most calls of one write RPC that may wait for a band.", least=0),
    ] = Limits.max_queue
    max_solves: Annotated[
        int, _limit("--max-solves", "The most Admits that may search at once.")
    ] = Limits.max_solves
    max_solve_mib: Annotated[
        int, _limit("--max-solve-mib", "The estimated memory of all searches together.")
    ] = Limits.max_solve_mib
    max_watchers: Annotated[int, _limit("--max-watchers", "The most open Watch streams.")] = (
        Limits.max_watchers
    )
    max_options: Annotated[
        int, _limit("--max-options", "The most pairs of a link and a channel in one call.")
    ] = Limits.max_options
    max_places: Annotated[
        int,
        _limit("--max-places", "Places times pointings, in a band or in one call."),
    ] = Limits.max_places
    loss_cache_mib: Annotated[
        int,
        _limit(
            "--loss-cache-mib",
            "The cache of terrain losses, for all bands.",
            least=0,
            most=_MOST_MIB,
        ),
    ] = Limits.loss_cache_mib
    elevation_cache_mib: Annotated[
        int,
        _limit(
            "--elevation-cache-mib",
            "The cache of ground heights, for each data set.",
            most=_MOST_MIB,
        ),
    ] = Limits.elevation_cache_mib


def serve(
    *,
    listen: Annotated[
        str, _flag("--listen", "HOST:PORT", "The address of the API.")
    ] = "127.0.0.1:50051",
    metrics_listen: Annotated[
        str | None,
        _flag(
            "--metrics-listen",
            "HOST:PORT",
            "The address of the metrics page. Default: 127.0.0.1:9464.",
        ),
    ] = None,
    health_listen: Annotated[
        str | None,
        _flag(
            "--health-listen", "HOST:PORT", "An extra address that serves only health, without TLS."
        ),
    ] = None,
    store: Annotated[
        str | None,
        _flag(
            "--store",
            "FILE|URL",
            "A SQLite file or postgresql://... Default: admitd.db in your data directory.",
        ),
    ] = None,
    request_log: Annotated[
        Path | None, _flag("--request-log", "FILE", "Record each change and renewal here.")
    ] = None,
    history_retention: Annotated[
        str, _flag("--history-retention", "DURATION", "How far back Watch and history go.")
    ] = "24h",
    request_id_retention: Annotated[
        str, _flag("--request-id-retention", "DURATION", "How long request ids are remembered.")
    ] = "24h",
    drain: Annotated[
        str, _flag("--drain", "DURATION", "How long running calls may take after SIGTERM.")
    ] = "30s",
    terrain: Annotated[
        list[str] | None,
        _flag("--terrain", "NAME=PATH", "Elevation data: a file, or a folder. May be repeated."),
    ] = None,
    access: AccessFlags,
    limits: LimitFlags,
) -> None:
    """Run the daemon.

    \b
    Examples:
      admitd serve
      admitd serve --store town.db --request-log requests.jsonl
      admitd serve --terrain oregon=tiles/
      admitd serve --listen 0.0.0.0:50051 --tls-cert server.pem --tls-key server.key \\
          --tls-client-ca ca.pem --operator admin.example --manager operator-a.example
    """
    from admitd.server.config import Config, Retention
    from admitd.server.transport.access import Roles
    from admitd.server.transport.addresses import Address
    from admitd.server.transport.tls import TlsFiles

    tls = None
    if access.tls_cert and access.tls_key:
        tls = TlsFiles(access.tls_cert, access.tls_key, access.tls_client_ca)
    elif access.tls_cert or access.tls_key or access.tls_client_ca:
        raise SetupError("TLS needs both --tls-cert and --tls-key")
    config = Config(
        Address.parse(listen, "--listen"),
        Address.parse(metrics_listen, "--metrics-listen") if metrics_listen else None,
        Address.parse(health_listen, "--health-listen") if health_listen else None,
        store,
        request_log,
        tls,
        Roles(access.operator or (), access.manager or (), access.reader or (), access.feed or ()),
        access.allow_unauthenticated,
        Limits(**dataclasses.asdict(limits)),
        Retention(
            parse_duration_s(history_retention, "--history-retention"),
            parse_duration_s(request_id_retention, "--request-id-retention"),
        ),
        parse_duration_s(drain, "--drain", allow_zero=True),
        parse_terrain(terrain or ()),
    )
    # Only now, so that a mistaken flag does not wait for the numerical libraries.
    from admitd.server.daemon import run

    run(config)
