"""The gateway's life: start, serve, stop."""

import asyncio
import signal
import socket
import sqlite3
import ssl
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import structlog

from admitd.client import Client
from admitd.sas.band import Band, Terms
from admitd.sas.gateway import Gateway
from admitd.sas.registry import Registry
from admitd.sas.tables import TablesFile
from admitd.sas.web.admin import AdminHandler
from admitd.sas.web.metrics import Metrics
from admitd.sas.web.radios import RadiosHandler
from admitd.sas.web.server import Port

_log = structlog.get_logger()

_TIDY_EVERY_S = 1.0


@dataclass(frozen=True)
class Config:
    """What a gateway runs with. Its sockets are listening already."""

    band: str
    registry: Path
    tables: Path | None
    terms: Terms
    tls: ssl.SSLContext | None
    listen: socket.socket
    admin_listen: socket.socket | None
    metrics_listen: socket.socket | None


def run(config: Config, client: Client) -> None:
    """Serves until SIGTERM or SIGINT. Raises SetupError or CallError if it cannot start."""
    tables, band = TablesFile(config.tables), Band(client, config.band, config.terms)
    with closing(Registry(config.registry, config.band)) as registry:
        asyncio.run(_serve(config, Gateway(registry, band, tables, config.terms)))
    _log.info("stopped")


async def _serve(config: Config, gateway: Gateway) -> None:
    metrics = Metrics(gateway)
    ports = [Port(config.listen, RadiosHandler(gateway, metrics), config.tls)]
    if config.admin_listen:
        ports.append(Port(config.admin_listen, AdminHandler(gateway), config.tls))
    if config.metrics_listen:
        ports.append(Port(config.metrics_listen, metrics.page, None))

    def stop() -> None:
        for port in ports:
            port.should_exit = True

    await gateway.release_due()  # Whatever a crash left behind.
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop)
    _log.info(
        "serving",
        notice="for laboratories and private bands: this is not a certified SAS",
        band=config.band,
        listen=_address(config.listen),
        admin_listen=_address(config.admin_listen),
        metrics_listen=_address(config.metrics_listen),
        transmit_window_s=gateway.band.window_s,
    )
    async with asyncio.TaskGroup() as tasks:
        tidying = tasks.create_task(_keep_tidy(gateway))
        await asyncio.gather(*(port.listen() for port in ports))
        tidying.cancel()


async def _keep_tidy(gateway: Gateway) -> None:
    while True:
        await asyncio.sleep(_TIDY_EVERY_S)
        try:
            await gateway.tidy()
        except sqlite3.OperationalError as error:
            _log.error("the registry failed", reason=str(error))


def _address(listener: socket.socket | None) -> str | None:
    if listener is None:
        return None
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
