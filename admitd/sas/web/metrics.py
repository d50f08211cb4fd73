"""The gateway's Prometheus metrics. docs/reference/sas.md describes each."""

import time
from collections.abc import Iterator, Mapping

import prometheus_client
from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from admitd.sas.gateway import Gateway
from admitd.sas.methods import METHODS
from admitd.sas.web.server import Request, Response

_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics(Collector):
    """Counts requests, and reads the gateway's state when it is scraped."""

    def __init__(self, gateway: Gateway) -> None:
        prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
        self._gateway, self._registry = gateway, CollectorRegistry()
        self._requests = Counter(
            "admitd_sas_requests_total",
            "Radios' HTTP requests.",
            ["method", "status"],
            registry=self._registry,
        )
        self._responses = Counter(
            "admitd_sas_responses_total",
            "Objects answered, by response code.",
            ["method", "code"],
            registry=self._registry,
        )
        self._duration = Histogram(
            "admitd_sas_request_duration_seconds",
            "From a request's head to its answer.",
            ["method"],
            buckets=_BUCKETS_S,
            registry=self._registry,
        )
        # A rate misses a series' first increase unless the series was there before.
        for method in METHODS:
            self._responses.labels(method, 0)
            self._duration.labels(method)
            for status in (200, 500, 503):
                self._requests.labels(method, status)
        self._registry.register(self)
        prometheus_client.ProcessCollector(registry=self._registry)

    def observe(self, method: str, status: int, codes: Mapping[int, int], taken_s: float) -> None:
        self._requests.labels(method, status).inc()
        self._duration.labels(method).observe(taken_s)
        for code, count in codes.items():
            self._responses.labels(method, code).inc(count)

    def collect(self) -> Iterator[Metric]:
        gateway = self._gateway
        radios, grants, releases = gateway.registry.counts(time.time())
        gateway.tables.current()
        for name, description, value in (
            ("radios", "Registered radios.", radios),
            ("grants", "Grants that stand, on air or suspended.", grants),
            ("releases_owed", "Links still to be given back to the daemon.", releases),
            ("transmit_window_seconds", "How long a heartbeat authorizes.", gateway.band.window_s),
            ("tables_valid", "0 while the tables' file is unsound.", not gateway.tables.complaint),
        ):
            yield GaugeMetricFamily(f"admitd_sas_{name}", description, value=value)

    async def page(self, _: Request) -> Response:
        text = prometheus_client.generate_latest(self._registry)
        return Response(text, "text/plain; version=0.0.4; charset=utf-8")
