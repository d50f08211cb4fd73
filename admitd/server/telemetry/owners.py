"""The metrics by owner: what each caller holds in a band, is refused, and keeps others from."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.off_air import OffAir
from admitd.radio.units import Indices
from admitd.server.live.registry import BandRegistry
from admitd.server.telemetry.blockers import EVEN_ALONE, RecentRefusals, blocker_of
from admitd.v1 import admission_pb2 as pb

OUTCOMES = {
    number: name.removeprefix("REFUSAL_").lower() if number else "admitted"
    for name, number in pb.Refusal.items()
}
# So many owners of a band get series of their own. The later ones share a label.
_MOST_OWNERS, _OTHERS = 100, "(others)"
# Prometheus drops an empty label.
_NAMELESS = "(anonymous)"
_GAUGES = {
    "links": "Grants on air.",
    "weight": "The weight of the grants on air.",
    "waiting_links": "Adaptive links that wait.",
    "longest_wait_seconds": "The longest that a link has been waiting.",
    "most_blocked_candidates": "The most candidates that one grant has lately blocked.",
}


class _BandTally:
    """What this daemon has seen of one band's owners since it started."""

    def __init__(self) -> None:
        self._named: set[str] = set()
        # By owner and outcome, and by the blocking link's owner and role.
        self.decisions: Counter[tuple[str, str]] = Counter()
        self.blocked: Counter[tuple[str, str]] = Counter()
        self._recent = RecentRefusals()
        # When a scrape first saw each waiting link, by its serial number.
        self._waiting_since_s: dict[int, float] = {}

    def count(self, caller: str, decisions: Sequence[pb.Decision], state: BandState) -> None:
        owner, blocked_ids, now_s = self._label(caller), defaultdict(list), time.monotonic()
        for decision in decisions:
            self.decisions[owner, OUTCOMES[decision.refusal]] += 1
            if decision.refusal in EVEN_ALONE:
                blocked_ids[blocker_of(decision)].append(decision.link_id)
        for blocker_id, link_ids in blocked_ids.items():
            if blocker := state.record_of(blocker_id):
                role = "incumbent" if blocker.incumbent else "secondary"
                self.blocked[self._label(blocker.owner), role] += len(link_ids)
                for link_id in () if blocker.incumbent else link_ids:
                    self._recent.note(link_id, blocker_id, now_s)

    def gauges(self, state: BandState) -> dict[str, dict[str, float]]:
        """The value of each of `_GAUGES`, by owner. An owner who has left is shown at 0."""
        figures: dict[str, dict[str, float]] = defaultdict(lambda: dict.fromkeys(_GAUGES, 0.0))
        now_s, waiting = time.monotonic(), state.off_air

        def raise_to(owner: str, name: str, value: float) -> None:
            figures[owner][name] = max(figures[owner][name], value)

        for owner, rows in self._secondaries(state.links):
            figures[owner]["links"] += len(rows)
            figures[owner]["weight"] += state.links.weight[rows].sum()
        since_s = {
            each: self._waiting_since_s.get(each, now_s) for each in waiting.serials.tolist()
        }
        self._waiting_since_s = since_s
        for owner, rows in self._secondaries(waiting):
            figures[owner]["waiting_links"] += len(rows)
            earliest_s = min(map(since_s.__getitem__, waiting.serials[rows].tolist()))
            raise_to(owner, "longest_wait_seconds", now_s - earliest_s)
        for blocker_id, count in self._recent.by_blocker(now_s).items():
            if (row := state.links.find(blocker_id)) is not None:
                owner = self._label(state.links.record(row).owner)
                raise_to(owner, "most_blocked_candidates", count)
        return {owner: figures[owner] for owner in {*figures, *self._named}}

    def _secondaries(self, table: Links | OffAir) -> Iterator[tuple[str, Indices]]:
        """Each owner's label, and the rows of its secondaries."""
        rows = np.flatnonzero(~table.incumbent)
        rows = rows[np.argsort(table.owners[rows], kind="stable")]
        firsts = np.unique(table.owners[rows], return_index=True)[1]
        for own in np.split(rows, firsts)[1:]:
            yield self._label(table.record(int(own[0])).owner), own

    def _label(self, owner: str) -> str:
        owner = owner or _NAMELESS
        if len(self._named) < _MOST_OWNERS:
            self._named.add(owner)
        return owner if owner in self._named else _OTHERS


class OwnerMetrics(Collector):
    """Counts each Admit's decisions, and reads the rest from the bands at each scrape."""

    def __init__(self, bands: BandRegistry) -> None:
        self._bands, self._lock = bands, threading.Lock()
        self._tallies: dict[str, _BandTally] = defaultdict(_BandTally)

    def count(self, state: BandState, caller: str, decisions: Sequence[pb.Decision]) -> None:
        """`state` is the band after the Admit."""
        with self._lock:
            self._tallies[state.settings.name].count(caller, decisions, state)

    def forget(self, band: str) -> None:
        """Drops a deleted band's series. It never blocks."""
        self._tallies.pop(band, None)

    def collect(self) -> Iterator[Metric]:
        name, labels = "admitd_owner", ["band", "owner"]
        gauges = {
            gauge: GaugeMetricFamily(f"{name}_{gauge}", description, labels=labels)
            for gauge, description in _GAUGES.items()
        }
        decisions = CounterMetricFamily(
            f"{name}_decisions", "Candidates decided.", labels=[*labels, "outcome"]
        )
        blocked = CounterMetricFamily(
            f"{name}_blocked", "Candidates that its links have blocked.", labels=[*labels, "role"]
        )
        for live_band in self._bands.existing():
            with self._lock:
                band, tally = live_band.name, self._tallies[live_band.name]
                for owner, figures in tally.gauges(live_band.state).items():
                    for gauge, value in figures.items():
                        gauges[gauge].add_metric([band, owner], value)
                for family, counts in (decisions, tally.decisions), (blocked, tally.blocked):
                    for key, count in counts.items():
                        family.add_metric([band, *key], count)
        yield from (*gauges.values(), decisions, blocked)
