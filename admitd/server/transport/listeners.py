"""The daemon's ports: the API, health for probes, and metrics."""

from dataclasses import replace
from typing import Any

import grpc
import prometheus_client
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from admitd.server.config import DEFAULT_METRICS, Config
from admitd.server.methods import SERVICE
from admitd.server.transport.addresses import Address
from admitd.server.transport.reflection import add_reflection
from admitd.server.transport.tls import server_credentials

_OPTIONS = [
    # Otherwise a second daemon would share the port unnoticed.
    ("grpc.so_reuseport", 0),
    ("grpc.max_send_message_length", -1),
    # Clients may ping to notice a dead machine. So do we, to end the streams of a dead client.
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.keepalive_time_ms", 300_000),
]


class Listeners:
    """The servers on the daemon's ports. Make it on the event loop; it binds them at once."""

    def __init__(self, config: Config, handler: Any, registry: Any) -> None:
        self._health: Any = health.aio.HealthServicer()
        self._servers: list[grpc.aio.Server] = []
        self._max_message_bytes = config.limits.max_message_mib * 2**20
        self.addresses: dict[str, str | None] = {}

        credentials = server_credentials(config.tls) if config.tls else None
        api = self._bind("listen", config.listen, credentials)
        api.add_generic_rpc_handlers([handler])
        add_reflection(api, [SERVICE.full_name, health.SERVICE_NAME])
        if config.health_listen:
            self._bind("health_listen", config.health_listen, None)
        self._serve_metrics(config.metrics_listen, registry)

    async def start(self) -> None:
        """Begins to answer, with health saying that the daemon is alive but not yet serving."""
        await self._health.set("liveness", health_pb2.HealthCheckResponse.SERVING)
        await self.report(serving=False)
        for server in self._servers:
            await server.start()

    async def report(self, *, serving: bool) -> None:
        """Sets what the health service says of the API."""
        statuses = health_pb2.HealthCheckResponse
        for name in ("", SERVICE.full_name):
            await self._health.set(name, statuses.SERVING if serving else statuses.NOT_SERVING)

    async def refuse_new_calls(self, grace_s: float) -> None:
        """Returns when the API's calls have ended, or have been cancelled after `grace_s`."""
        await self._servers[0].stop(grace_s)

    async def stop(self) -> None:
        for server in self._servers:
            await server.stop(0)

    def _bind(
        self, name: str, address: Address, credentials: grpc.ServerCredentials | None
    ) -> grpc.aio.Server:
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
        self._servers.append(server)
        self.addresses[name] = str(replace(address, port=port))
        return server

    def _serve_metrics(self, asked: Address | None, registry: Any) -> None:
        """Starts the metrics page. Only a port that was asked for is an error if it is taken."""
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
