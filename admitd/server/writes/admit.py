"""Runs an Admit: searches on a snapshot, and adapts the result if the band changes meanwhile."""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from typing import cast

from google.protobuf.message import Message

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.problems import solving_bytes
from admitd.band.admission.screening import check_request
from admitd.band.admission.search import (
    Choice,
    algorithm_of,
    as_recorded,
    refit,
    search,
    search_on,
)
from admitd.band.admission.short_path import is_small
from admitd.band.admission.sparing import sparing_lower_links
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import Check
from admitd.server.call import Call
from admitd.server.live.live_band import LiveBand
from admitd.server.live.quota import Quota
from admitd.server.writes.write import Write
from admitd.solve.halt import Stop
from admitd.v1 import admission_pb2 as pb

# The time that a search leaves before the deadline: fixed seconds, plus multiples of the time spent
# building its matrices. The multiples are for explaining and committing, for refitting to a changed
# band, and for choosing powers.
_SPARE_S = 0.08
_FINISHING_COST, _OVERTAKEN_COST, _POWERS_COST = 2.0, 1.5, 1.5


class SolveQuotas:
    """The number of searches in progress and their memory, over all bands."""

    def __init__(self) -> None:
        self.count, self.memory_mib = Quota(), Quota()

    @contextmanager
    def alone_in(self, live_band: LiveBand, call: Call, limits: Limits) -> Iterator[None]:
        """Waits for the band's earlier Admits, and counts as one of the daemon's solves."""
        with (
            live_band.admissions.take(live_band.unless_stuck(call.check)),
            self.count.hold(1, partial(limits.check, "max_solves", what="solves at once")),
        ):
            yield


class Admitting:
    """One Admit call, from its search on a snapshot to its commit."""

    def __init__(self, write: Write, quotas: SolveQuotas) -> None:
        self._write, self._quotas = write, quotas
        self._request: pb.AdmitRequest = write.request
        self._call, self._limits = write.call, write.limits

    def run(self) -> Message:
        check_request(self._request, self._limits)
        response = cast(pb.AdmitResponse, self._search_and_commit())
        if is_small(self._request):
            refused = not all(each.admitted for each in response.decisions)
            self._write.live_band.refused_last_small = refused
        return response

    def _search_and_commit(self) -> Message:
        """Searches, resumes the search once if the band has changed, and commits what fits."""
        write = self._write
        with self._quotas.alone_in(write.live_band, self._call, self._limits):
            choice = self._search(write.snapshot())
            if self._request.options.dry_run:
                return write.answer(grant(choice, self._call.check))
            if _is_behind(choice, state := write.snapshot()) and not choice.cut_short:
                choice = self._search(state, choice)
            is_behind = _is_behind(choice, write.live_band.state)
            plan = None if is_behind else grant(choice, self._call.check)
            return write.carry_out(partial(self._refit, choice), plan)

    def _search(self, state: BandState, earlier: Choice | None = None) -> Choice:
        """Searches on `state`, starting from the `earlier` choice if there is one."""
        started_s = time.monotonic()
        batch = self._batch(state, earlier, self._call.check)
        if isinstance(recorded := self._call.recorded_search, pb.AdmitResponse):
            return as_recorded(batch, recorded)
        with self._memory_for(batch):
            if self._call.own_search:
                return self._call.own_search(batch)
            stop = self._stop(batch, started_s)
            choice = search_on(batch, earlier, stop) if earlier else search(batch, stop)
            choice = sparing_lower_links(choice, self._call.check, stop)
        return self._observed(choice, earlier)

    def _refit(self, earlier: Choice, state: BandState, check: Check) -> Plan:
        """Trims a choice to fit `state`. It does not search, as other writes may be waiting."""
        if not _is_behind(earlier, state):
            return grant(earlier, check)
        batch = self._batch(state, earlier, check)
        with self._memory_for(batch):
            choice = refit(batch, earlier, lambda: self._call.cancelled)
        return grant(self._observed(choice, earlier), check)

    def _batch(self, state: BandState, earlier: Choice | None, check: Check) -> Batch:
        return Batch.of(
            state.settled(check),
            self._request,
            self._limits,
            self._call.caller,
            check,
            own_grants_only=self._call.own_grants_only,
            earlier=earlier.batch if earlier else None,
        )

    def _observed(self, choice: Choice, earlier: Choice | None) -> Choice:
        stages = choice.stages[len(earlier.stages) if earlier else 0 :]
        self._write.metrics.observe_stages((stage.name, stage.duration_s) for stage in stages)
        return choice

    def _stop(self, batch: Batch, started_s: float) -> Stop:
        """The solver's test for when to stop: the caller has gone, or time is nearly up."""
        call, live_band, options = self._call, self._write.live_band, self._request.options
        # A solver first calls `stop` once its matrices are built, so that call times them.
        preparing_s = cache(lambda: time.monotonic() - started_s)
        cost = _FINISHING_COST + _POWERS_COST * batch.contest.has_ranges

        def stop() -> bool:
            overtaken = live_band.state.revision != batch.before.revision and not options.dry_run
            if call.cancelled or (overtaken and options.HasField("expected_revision")):
                return True
            needed_s = (cost + _OVERTAKEN_COST * overtaken) * preparing_s()
            return call.remaining_s < _SPARE_S + needed_s

        return stop

    def _memory_for(self, batch: Batch) -> AbstractContextManager[None]:
        """Reserves the memory that solving the batch takes, or refuses the call."""
        needed_mib = math.ceil(solving_bytes(batch, algorithm_of(self._request)) / 2**20)
        check_total = partial(self._limits.check, "max_solve_mib", what="MiB for solves at once")
        return self._quotas.memory_mib.hold(needed_mib, check_total)


def _is_behind(choice: Choice, state: BandState) -> bool:
    """Whether the band has had another revision since the search began."""
    return not state.differs_only_in_leases(choice.batch.before)
