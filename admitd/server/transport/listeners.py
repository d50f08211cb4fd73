"""The daemon's ports: the API, health for probes, and metrics."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from typing import Any

import grpc
import prometheus_client
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from admitd.errors import SetupError
from admitd.server.config import DEFAULT_METRICS, Config
from admitd.server.methods import SERVICE
from admitd.server.transport.addresses import Address
from admitd.server.transport.reflection import add_reflection
from admitd.server.transport.tls import ServedCertificates

_OPTIONS = [
    # Otherwise a second daemon would share the port unnoticed.
    ("grpc.so_reuseport", 0),
    ("grpc.max_send_message_length", -1),
    # Clients may ping to notice a dead server. The server pings too, to end dead clients' streams.
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.keepalive_time_ms", 300_000),
]
# The interval and the number of checks for whether gRPC has released a port.
_FREE_EVERY_S, _FREE_LOOKS = 0.001, 2_000


class Listeners:
    """The daemon's gRPC and metrics servers. Create it on the event loop; it binds at once."""

    def __init__(self, config: Config, handler: Any, registry: Any) -> None:
        self._health: Any = health.aio.HealthServicer()
        self._max_message_bytes = config.limits.max_message_mib * 2**20
        self.addresses: dict[str, str | None] = {}
        self._handler = handler
        self._certificates = ServedCertificates(config.tls) if config.tls else None
        self._api, self._api_address = self._bind_api(config.listen)
        # API servers that `close_api` has stopped, and whose last calls are still running.
        self._closing: dict[grpc.aio.Server, asyncio.Task[None]] = {}
        self._probes: list[grpc.aio.Server] = []
        if config.health_listen:
            self._probes.append(self._bind("health_listen", config.health_listen, None)[0])
        self._serve_metrics(config.metrics_listen, registry)

    async def start(self) -> None:
        """Begins to answer, with health saying that the daemon is alive but not yet serving."""
        await self._health.set("liveness", health_pb2.HealthCheckResponse.SERVING)
        await self.report(serving=False)
        for server in (self._api, *self._probes):
            await server.start()

    async def report(self, *, serving: bool) -> None:
        """Sets what the health service says of the API."""
        statuses = health_pb2.HealthCheckResponse
        for name in ("", SERVICE.full_name):
            await self._health.set(name, statuses.SERVING if serving else statuses.NOT_SERVING)

    async def close_api(self, grace_s: float) -> None:
        """Frees the API's port, and tells its clients to make their next call on a new connection.

        Running calls go on in the background, for `grace_s` at most.
        """
        if (server := self._api) in self._closing:
            return
        self._closing[server] = asyncio.create_task(server.stop(grace_s))
        self._closing[server].add_done_callback(lambda _: self._closing.pop(server))
        for _ in range(_FREE_LOOKS):
            await asyncio.sleep(_FREE_EVERY_S)
            with suppress(SetupError):
                self._api_address.check_free()
                return

    async def reopen_api(self) -> None:
        """Serves the API again after `close_api`. Raises SetupError if its port has been taken."""
        self._api, _ = self._bind_api(self._api_address)
        await self._api.start()

    async def refuse_new_calls(self, grace_s: float) -> None:
        """Returns when the API's calls have ended, or have been cancelled after `grace_s`."""
        await asyncio.gather(*(server.stop(grace_s) for server in {self._api, *self._closing}))

    async def stop(self) -> None:
        """Ends every call at once."""
        await self.refuse_new_calls(0)
        for server in self._probes:
            await server.stop(0)

    def _bind_api(self, address: Address) -> tuple[grpc.aio.Server, Address]:
        credentials = self._certificates.credentials() if self._certificates else None
        server, bound = self._bind("listen", address, credentials)
        server.add_generic_rpc_handlers([self._handler])
        add_reflection(server, [SERVICE.full_name, health.SERVICE_NAME])
        return server, bound

    def _bind(
        self, name: str, address: Address, credentials: grpc.ServerCredentials | None
    ) -> tuple[grpc.aio.Server, Address]:
        """A server with the health service, and its address with the port that it really got."""
        options = [*_OPTIONS, ("grpc.max_receive_message_length", self._max_message_bytes)]
        server = grpc.aio.server(options=options)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        try:
            if credentials:
                port = server.add_secure_port(str(address), credentials)
            else:
                port = server.add_insecure_port(str(address))
        except RuntimeError:
            raise address.unusable("the address is in use, or TLS cannot start") from None
        bound = replace(address, port=port)
        self.addresses[name] = str(bound)
        return server, bound

    def _serve_metrics(self, asked: Address | None, registry: Any) -> None:
        """Starts the metrics page. A busy port is an error only if the user chose that port."""
        address = asked or DEFAULT_METRICS
        prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
        prometheus_client.ProcessCollector(registry=registry)
        prometheus_client.PlatformCollector(registry=registry)
        prometheus_client.GCCollector(registry=registry)
        try:
            server, _ = prometheus_client.start_http_server(address.port, address.host, registry)
        except OSError as error:
            if asked:
                raise address.unusable(error.strerror or str(error)) from None
            self.addresses["metrics_listen"] = None
        else:
            self.addresses["metrics_listen"] = str(replace(address, port=server.server_port))
