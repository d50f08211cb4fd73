"""A working copy of a band, in which links are decided again a window at a time."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from admitd.band.adaptation.blame import why_not_as_before
from admitd.band.adaptation.freedom import Freedom
from admitd.band.adaptation.neighbours import closeness, footprints
from admitd.band.adaptation.options import bundle_key
from admitd.band.adaptation.tier import Tier
from admitd.band.adaptation.window import Window
from admitd.band.state.assignments import (
    gives_up_room,
    is_adaptive,
    on_place,
    place_count,
    taken_off_air,
    takes_room,
)
from admitd.band.state.band_state import BandState
from admitd.band.validation.stored import stored_faults
from admitd.radio.tiles import Check
from admitd.radio.units import Floats
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.solve.halt import Stop
from admitd.v1 import admission_pb2 as pb

# The most entries in one window's load matrices: among its options, and on the rest of the band.
_MOST_LOADS, _MOST_OUTSIDE_LOADS = 3.2e7, 2e8
# A window takes this many neighbours for each seed link, plus a fixed number.
_NEIGHBOURS_A_SEED, _MORE_NEIGHBOURS = 4, 100
# See `Window.of`. If the first leeway does overspend a budget, the window is decided again with
# none.
_LEEWAYS = 1e-6, 0.0


class Rearrangement:
    """Decides some of a band's secondaries again. `state` is the band as decided so far.

    Args:
        tier: The band before the decision, with no ended grant left in its sums.
        homes: The links that may change, in whole bundles, as they were. The band may hold some of
            them off the air already, as it must those that new settings have made invalid.
        harmed_ids: The links whose budgets are overspent before the decision.
    """

    def __init__(
        self,
        tier: Tier,
        homes: Iterable[StoredLink],
        freedom: Freedom,
        check: Check,
        stop: Stop,
        harmed_ids: Collection[str] = (),
    ) -> None:
        self.state, self.tier, self._harmed_ids = tier.state, tier, harmed_ids
        self.freedom, self._check, self._stop = freedom, check, stop
        self.homes = {home.link.id: home for home in sorted(homes, key=lambda each: each.link.id)}
        self._displaced = {
            link_id: taken_off_air(home)
            for link_id, home in self.homes.items()
            if not home.off_air and self.state.links.find(link_id) is None
        }
        self.now = self.homes | self._displaced
        self._bundles: dict[Hashable, list[str]] = defaultdict(list)
        for link_id, home in self.homes.items():
            self._bundles[bundle_key(home)].append(link_id)

    def put(self, records: Sequence[StoredLink]) -> None:
        """Gives some of the links new channels and powers, or takes them off the air."""
        self.state = self._with(records)
        self.now.update((record.link.id, record) for record in records)

    def windows(self, seed_ids: Sequence[str]) -> Iterator[list[str]]:
        """Yields each window's link ids: the next of the `seed_ids`, and their neighbours."""
        capacity = self.capacity(seed_ids)
        window_count = math.ceil(len(seed_ids) / (capacity / 2))
        for first, end in pairwise(np.linspace(0, len(seed_ids), window_count + 1).astype(int)):
            seeds = self.with_partners(seed_ids[first:end])
            count = min(_NEIGHBOURS_A_SEED * len(seeds) + _MORE_NEIGHBOURS, capacity - len(seeds))
            yield self.with_partners([*seeds, *self._neighbours(seeds, max(count, 0))])

    def capacity(self, link_ids: Sequence[str]) -> int:
        """How many links like these one window can hold."""
        widest = max((self.homes[each] for each in link_ids), key=place_count, default=StoredLink())
        channels = sorted((c.low_hz, c.high_hz) for c in widest.adaptive.candidate.channels)
        apart = all(one[1] <= other[0] for one, other in pairwise(channels))
        loads_a_pair = place_count(widest) ** (1 if apart and not self.state.settings.masks else 2)
        most = min(
            math.sqrt(_MOST_LOADS / loads_a_pair), _MOST_OUTSIDE_LOADS / (len(self.state.links) + 1)
        )
        return max(int(most), 2)

    def with_partners(self, link_ids: Iterable[str]) -> list[str]:
        """The links, and those that must be decided with them, in id order."""
        keys = {bundle_key(self.homes[link_id]) for link_id in link_ids}
        return sorted(link_id for key in keys for link_id in self._bundles[key])

    def decide(
        self, link_ids: Sequence[str], start: Mapping[str, StoredLink] | None = None
    ) -> bool:
        """Decides one window, and returns whether that gained net weight.

        With `start`, the records that an earlier search found, it repairs those and does not
        search.
        """
        homes = [self.homes[link_id] for link_id in link_ids]
        for leeway in _LEEWAYS:
            standing = self.state, self.tier, homes, self.now
            window = Window.of(*standing, self.freedom, self._harmed_ids, leeway, self._check)
            powers_dbm = window.decide(self._stop, start and {**self.now, **start})
            self._check()
            if not window.is_better(powers_dbm):
                return False
            records = self._changed(link_ids, window, powers_dbm)
            if not (state := self._with(records)).budgets.overspent.any():
                self.state = state
                self.now.update((record.link.id, record) for record in records)
                return window.gain(powers_dbm) > 0
        return False

    def outcome(self) -> dict[str, StoredLink]:
        """By id, the new records of the links that have changed."""
        return {
            link_id: record
            for link_id, record in self.now.items()
            if link_id in self._displaced
            or (record is not self.homes[link_id] and _differ(self.homes[link_id], record))
        }

    def net_weight(self) -> float:
        """The weight of its links that are on air now, less the cost of their moves."""
        return math.fsum(
            record.weight * (1 - self.freedom.move_cost * _has_moved(self.homes[link_id], record))
            for link_id, record in self.now.items()
            if not record.off_air
        )

    def conclude(self, change: Change, event: pb.WatchResponse) -> BandState:
        """Adds the outcome to a change and its event, and returns the whole band after it."""
        outcome, whole, revision = self.outcome(), self.tier.whole, self.state.revision + 1
        reasons, own = self._reasons(outcome), Change(removed=outcome)
        for link_id, record in outcome.items():
            was = self.homes[link_id]
            if record.off_air and not was.off_air:
                event.revoked.append(reasons[link_id])
            elif not record.off_air:
                event.granted.append(link_id)
                event.released.extend([] if was.off_air else [link_id])
            if is_adaptive(record):
                own.added.append(record)
                _explain(own.added[-1], reasons.get(link_id), revision)
        already_removed = set(change.removed)
        change.removed.extend(each for each in own.removed if each not in already_removed)
        change.added.extend(own.added)
        return whole.applied(own, self._check) if outcome else whole

    def _neighbours(self, seed_ids: list[str], count: int) -> list[str]:
        """The `count` links that interfere most with the seeds and with the harmed links."""
        state, seeds = self.state, set(seed_ids)
        others = [link_id for link_id in self.homes if link_id not in seeds]
        if len(others) <= count:
            return others
        focus = footprints([self.homes[link_id] for link_id in seed_ids], state)
        harmed = state.links.rows_of(each for each in self._harmed_ids if each not in self.homes)
        focus = focus.inserted(np.zeros(len(harmed), np.int64), state.links.take(harmed))
        waiting = [self.now[link_id] for link_id in others if self.now[link_id].off_air]
        tables = [state.links.take(state.links.rows_of(others))]
        # Waiting links are neighbours only if a link may be suspended for them. Otherwise they only
        # act as seeds.
        tables += [footprints(waiting, state)] if self.freedom.may_suspend else []
        scores = np.concatenate([closeness(each, focus, state, self._check) for each in tables])
        nearest = np.argsort(-scores, kind="stable")[:count]
        return list(np.concatenate([each.ids for each in tables])[nearest[scores[nearest] > 0]])

    def _changed(
        self, link_ids: Sequence[str], window: Window, powers_dbm: Floats
    ) -> list[StoredLink]:
        """The new records of the window's links that its decision changes."""
        options, rows = window.options, np.flatnonzero(~np.isnan(powers_dbm))
        settings = zip(options.places[rows].tolist(), powers_dbm[rows].tolist(), strict=True)
        given = dict(zip(options.links.ids[rows], settings, strict=True))
        records = (
            on_place(self.homes[each], *given[each])
            if each in given
            else taken_off_air(self.homes[each])
            for each in link_ids
        )
        return [record for record in records if _differ(self.now[record.link.id], record)]

    def _with(self, records: Sequence[StoredLink]) -> BandState:
        change = Change(removed=[record.link.id for record in records], added=records)
        return self.state.applied(change, self._check)

    def _reasons(self, outcome: Mapping[str, StoredLink]) -> dict[str, pb.Revocation]:
        """By id, the blocking link of each link that had to give way."""
        homes = [
            home
            for link_id, record in outcome.items()
            if gives_up_room(home := self.homes[link_id], record)
            or (self.freedom.gives_way and not home.off_air)
        ]
        invalid = stored_faults(homes, self.state.settings, self.state.model)
        valid = [home for index, home in enumerate(homes) if index not in invalid]
        reasons = why_not_as_before(valid, self.state, self._harmed_ids, self._check)
        own_ids = (homes[index].link.id for index in invalid)
        reasons += [pb.Revocation(link_id=each, blocking_link_id=each) for each in own_ids]
        return {reason.link_id: reason for reason in reasons}


def _differ(one: StoredLink, other: StoredLink) -> bool:
    return takes_room(one, other) or takes_room(other, one) or _has_moved(one, other)


def _has_moved(before: StoredLink, after: StoredLink) -> bool:
    return not (before.off_air or after.off_air) and before.adaptive.place != after.adaptive.place


def _explain(record: StoredLink, reason: pb.Revocation | None, revision: int) -> None:
    """Completes a new assignment. A link that is still turned down keeps its earlier reason."""
    adaptive = record.adaptive
    adaptive.revision, record.start_ns = revision, 0
    if reason:
        adaptive.blocking_link_id = reason.blocking_link_id
    elif record.link.power_dbm == adaptive.full_powers_dbm[adaptive.place]:
        adaptive.ClearField("blocking_link_id")
