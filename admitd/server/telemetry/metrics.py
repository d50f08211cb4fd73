"""The daemon's Prometheus metrics. docs/reference/metrics.md describes each."""

from collections import Counter as Tally
from collections.abc import Iterable, Iterator
from contextlib import suppress

from google.protobuf.message import Message
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from admitd.adjustments import Adjustment, adjustment_between
from admitd.band.plan import Plan
from admitd.band.state.assignments import assignment_of
from admitd.band.validation.settings import settle_ns
from admitd.radio.terrain import LossCache
from admitd.server.live.live_band import LiveBand
from admitd.server.live.registry import BandRegistry
from admitd.server.methods import SERVICE
from admitd.server.telemetry.owners import OUTCOMES, OwnerMetrics
from admitd.v1 import admission_pb2 as pb

_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_STAGES = [name.removeprefix("ALGORITHM_").lower() for name in pb.Algorithm.keys()[2:]]
_CHANGES = {change: change.name.lower() for change in Adjustment}
# These series are created at 0, because Prometheus's `rate` misses a series' first increment.
_EXPECTED_CODES = ("OK", "INTERNAL", "UNAVAILABLE", "RESOURCE_EXHAUSTED", "DEADLINE_EXCEEDED")


class Metrics:
    """All metrics of one service, in a registry of their own."""

    def __init__(self, bands: BandRegistry) -> None:
        self.registry = CollectorRegistry()
        self.registry.register(_BandGauges(bands))
        self.registry.register(_LossCacheMetrics(bands.terrain.cache))
        self._owners = OwnerMetrics(bands)
        self.registry.register(self._owners)
        self.requests = self._counter("rpc_requests", "Calls answered.", "method", "code")
        self.durations = self._histogram("rpc_duration_seconds", "Time to answer.", "method")
        self.stages = self._histogram("stage_duration_seconds", "Time in a solver.", "stage")
        self.decisions = self._counter("decisions", "Candidates decided.", "band", "outcome")
        self.revocations = self._counter("revocations", "Grants revoked.", "band")
        self.expirations = self._counter("expirations", "Grants whose lease ran out.", "band")
        self._adjustments = self._counter(
            "adjustments", "Adaptive links changed.", "band", "change"
        )
        self.restorings = self._counter("restorings", "Runs of restoring.", "band")
        self.restoring_s = self._counter("restoring_seconds", "Time spent restoring.", "band")
        self.late = self._counter("late_incumbents", "Scheduled incumbents put late.", "band")
        self.store_errors = self._counter("store_errors", "Failures of the store.")
        self.watchers = Gauge("admitd_watchers", "Open Watch streams.", registry=self.registry)
        store_up = Gauge("admitd_store_up", "1 unless the store fails.", registry=self.registry)
        store_up.set_function(bands.store.database.is_up)
        for method in SERVICE.methods_by_name:
            self.durations.labels(method)
            for code in _EXPECTED_CODES:
                self.requests.labels(method, code)
        for stage in (*_STAGES, "sorted_greedy", "local_search", "power_search"):
            self.stages.labels(stage)
        self._bands: set[str] = set()
        bands.listeners.append(self._follow_band)

    def count_answer(self, live_band: LiveBand, caller: str, response: Message) -> None:
        """Counts a write that was neither a dry run nor a repeat."""
        band = live_band.name
        if isinstance(response, pb.AdmitResponse):
            for refusal, count in Tally(
                decision.refusal for decision in response.decisions
            ).items():
                self.decisions.labels(band, OUTCOMES[refusal]).inc(count)
            self._owners.count(live_band.state, caller, response.decisions)
        if revoked := len(getattr(response, "revoked", ())):
            self.revocations.labels(band).inc(revoked)

    def count_adjustments(self, band: str, plan: Plan) -> None:
        """Counts what a committed change did to the adaptive links that the band held before."""
        changes = Tally(
            adjustment_between(assignment_of(record), assignment)
            for assignment in getattr(plan.response, "adjusted", ())
            if (record := plan.before.record_of(assignment.link_id))
        )
        for change, count in changes.items():
            if change:
                self._adjustments.labels(band, _CHANGES[change]).inc(count)

    def observe_stages(self, names_and_seconds: Iterable[tuple[str, float]]) -> None:
        for name, duration_s in names_and_seconds:
            self.stages.labels(name).observe(duration_s)

    def _follow_band(self, live_band: LiveBand) -> None:
        """Starts a new band's counters at 0, and removes those of a deleted band."""
        band, exists = live_band.name, live_band.state.exists
        if exists == (band in self._bands):
            return
        self._bands ^= {band}
        if not exists:
            self._owners.forget(band)
        series = [(self.revocations, [band]), (self.expirations, [band]), (self.late, [band])]
        series += [(self.decisions, [band, outcome]) for outcome in OUTCOMES.values()]
        series += [(self.restorings, [band]), (self.restoring_s, [band])]
        series += [(self._adjustments, [band, change]) for change in _CHANGES.values()]
        for counter, labels in series:
            with suppress(KeyError):
                (counter.labels if exists else counter.remove)(*labels)

    def _counter(self, name: str, description: str, *labels: str) -> Counter:
        return Counter(f"admitd_{name}_total", description, labels, registry=self.registry)

    def _histogram(self, name: str, description: str, label: str) -> Histogram:
        return Histogram(
            f"admitd_{name}", description, [label], buckets=_BUCKETS_S, registry=self.registry
        )


class _BandGauges(Collector):
    """The gauges of each band, read from its state at each scrape so that they cannot drift."""

    def __init__(self, bands: BandRegistry) -> None:
        self._bands = bands

    def collect(self) -> Iterator[Metric]:
        links = GaugeMetricFamily("admitd_links", "Links on air.", labels=["band", "role"])
        used, starved, impaired, waiting, turned_down, scheduled, overdue, revision = (
            GaugeMetricFamily(f"admitd_{name}", description, labels=["band"])
            for name, description in (
                ("incumbent_budget_used_ratio", "The highest share of an incumbent's budget used."),
                ("starved_links", "Links on air that have next to no room left."),
                ("impaired_incumbents", "Incumbents that miss their SINR without secondaries."),
                ("waiting_links", "Adaptive links that wait for room."),
                ("turned_down_links", "Adaptive links on air below their full power."),
                ("scheduled_incumbents", "Incumbents whose time has not come."),
                ("overdue_incumbents", "Scheduled incumbents that should be in the band by now."),
                ("band_revision", "The band's revision."),
            )
        )
        for live_band in self._bands.existing():
            band, state = live_band.name, live_band.state
            links.add_metric([band, "incumbent"], state.incumbent_count)
            links.add_metric([band, "secondary"], state.grant_count)
            used.add_metric([band], state.used_ratio[state.links.incumbent].max(initial=0))
            starved.add_metric([band], int(state.links.with_any(state.budgets.starved).sum()))
            impaired.add_metric([band], int(state.links.with_any(state.budgets.impaired).sum()))
            waiting.add_metric([band], state.off_air.waiting_count)
            turned_down.add_metric([band], int(state.links.turned_down.sum()))
            scheduled.add_metric([band], state.off_air.scheduled_count)
            heard_ns = self._bands.store.database.now_ns() + settle_ns(state.settings)
            overdue.add_metric([band], int((state.off_air.start_ns < heard_ns).sum()))
            revision.add_metric([band], state.revision)
        yield from (
            links,
            used,
            starved,
            impaired,
            waiting,
            turned_down,
            scheduled,
            overdue,
            revision,
        )


class _LossCacheMetrics(Collector):
    """The size, limit, hits and misses of the cache of terrain losses."""

    def __init__(self, cache: LossCache) -> None:
        self._cache = cache

    def collect(self) -> Iterator[Metric]:
        cache, name = self._cache, "admitd_loss_cache"
        yield GaugeMetricFamily(f"{name}_bytes", "Memory in use.", cache.used_bytes)
        yield GaugeMetricFamily(f"{name}_limit_bytes", "The most that it may use.", cache.max_bytes)
        lookups = CounterMetricFamily(f"{name}_lookups", "Pairs asked for.", labels=["result"])
        lookups.add_metric(["hit"], cache.hits)
        lookups.add_metric(["miss"], cache.misses)
        yield lookups
