"""An Admit: a search that holds nobody up, and what it does when the band moves on meanwhile."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

import numpy as np
from google.protobuf.message import Message

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.refit import repair
from admitd.band.admission.screening import check_request
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState
from admitd.radio.tiles import Check
from admitd.radio.units import Indices
from admitd.server.live.quota import Quota
from admitd.server.writes.write import Write
from admitd.solve import Algorithm, Effort, Problem, Solution, refine, solve
from admitd.solve.memory import peak_bytes
from admitd.v1 import admission_pb2 as pb

# What a search leaves of a deadline: a fixed part, and multiples of the time that its matrices
# took. Explaining and committing cost about as much, and so does a repair.
_SPARE_S = 0.08
_FINISHING_COST, _OVERTAKEN_COST = 2.0, 3.5


@dataclass(frozen=True)
class _Found:
    """What a search found: the batch that it searched, and the candidates that it chose."""

    batch: Batch
    chosen: Indices
    # Has the bound, the stages and the flags, but no decisions.
    summary: pb.AdmitResponse


class SolveQuotas:
    """The number of searches in progress and their memory, over all bands."""

    def __init__(self) -> None:
        self.count, self.memory_mib = Quota(), Quota()


class Admitting:
    """One Admit call, from its search on a snapshot to its commit."""

    def __init__(self, write: Write, quotas: SolveQuotas) -> None:
        self._write, self._quotas = write, quotas
        self._request: pb.AdmitRequest = write.request
        self._call, self._limits = write.call, write.limits
        self._preparing_s = 0.0

    def run(self) -> Message:
        """Searches, searches on once if the band has moved, and commits what still fits."""
        check_request(self._request, self._limits)
        live_band = self._write.live_band
        check_count = partial(self._limits.check, "max_solves", what="solves at once")
        with (
            live_band.admissions.take(live_band.unless_stuck(self._call.check)),
            self._quotas.count.hold(1, check_count),
        ):
            found = self._search(self._write.snapshot())
            if self._request.options.dry_run:
                return self._write.answer(self._plan(found))
            if _is_behind(found, state := self._write.snapshot()) and not found.summary.cut_short:
                found = self._search(state, found)
            plan = None if _is_behind(found, live_band.state) else self._plan(found)

            # Others wait for this last step, so nothing can overtake it, and it does not search.
            def decide(state: BandState, check: Check) -> Plan:
                if plan and not _is_behind(found, state):
                    return plan
                return self._plan(self._repair(state, found))

            return self._write.carry_out(decide)

    def _plan(self, found: _Found) -> Plan:
        response = pb.AdmitResponse()
        response.CopyFrom(found.summary)
        return grant(found.batch, found.chosen, response, self._call.check)

    def _batch(self, state: BandState, earlier: _Found | None) -> Batch:
        call, decoded = self._call, earlier.batch if earlier else None
        return Batch.of(state, self._request, self._limits, call.caller, call.check, decoded)

    def _search(self, state: BandState, earlier: _Found | None = None) -> _Found:
        """Searches afresh, or on from what `earlier` found."""
        started_s = time.monotonic()
        batch = self._batch(state, earlier)
        if self._call.recorded_admission is not None:
            return _as_recorded(batch, self._call.recorded_admission)
        with self._memory_for(batch):
            problem = batch.problem()
            self._preparing_s = time.monotonic() - started_s
            return self._found(batch, self._solve(batch, problem, earlier), earlier)

    def _repair(self, state: BandState, earlier: _Found) -> _Found:
        """Cuts what `earlier` chose down to what fits `state`, without a search."""
        batch = self._batch(state, earlier)
        with self._memory_for(batch):
            solution = repair(batch, _still_viable(earlier, batch), lambda: self._call.cancelled)
        return self._found(batch, solution, earlier)

    def _found(self, batch: Batch, solution: Solution, earlier: _Found | None) -> _Found:
        self._write.metrics.observe_stages(solution.stages)
        return _Found(batch, solution.chosen, _summary(solution, earlier))

    def _solve(self, batch: Batch, problem: Problem, earlier: _Found | None) -> Solution:
        request, stop = self._request, self._stop(batch.state)
        algorithm, effort = _algorithm(request), _effort(request)
        searches = request.improve or algorithm in (Algorithm.AUTO, Algorithm.EXACT)
        if earlier is None or (algorithm is Algorithm.FIRST_FIT and not searches):
            return solve(
                problem,
                algorithm,
                effort=effort,
                improve=request.improve,
                seed=request.seed,
                stop=stop,
            )
        start, further = _still_viable(earlier, batch), effort if searches else None
        return refine(problem, start, effort=further, seed=request.seed, stop=stop)

    def _stop(self, state: BandState) -> Callable[[], bool]:
        """The solver's test for when to stop: the caller has gone, or time is nearly up."""
        call, live_band, options = self._call, self._write.live_band, self._request.options

        def stop() -> bool:
            overtaken = live_band.state.revision != state.revision and not options.dry_run
            if call.cancelled or (overtaken and options.HasField("expected_revision")):
                return True
            cost = _OVERTAKEN_COST if overtaken else _FINISHING_COST
            return call.remaining_s < _SPARE_S + cost * self._preparing_s

        return stop

    def _memory_for(self, batch: Batch) -> AbstractContextManager[None]:
        """Reserves the memory that solving the batch takes, or refuses the call."""
        contest = batch.contest
        needed = peak_bytes(len(contest.viable), len(contest.binding), _algorithm(self._request))
        check_total = partial(self._limits.check, "max_solve_mib", what="MiB for solves at once")
        return self._quotas.memory_mib.hold(math.ceil(needed / 2**20), check_total)


def _is_behind(found: _Found, state: BandState) -> bool:
    """Whether the band has had another revision since the search began."""
    return not state.differs_only_in_leases(found.batch.state)


def _still_viable(earlier: _Found, batch: Batch) -> Indices:
    """What `earlier` chose, as links of the new batch's problem."""
    had = earlier.batch.viable_indices[earlier.chosen]
    return np.flatnonzero(np.isin(batch.viable_indices, had))


def _algorithm(request: pb.AdmitRequest) -> Algorithm:
    name = pb.Algorithm.Name(request.algorithm or pb.ALGORITHM_AUTO)
    return Algorithm[name.removeprefix("ALGORITHM_")]


def _effort(request: pb.AdmitRequest) -> Effort:
    return Effort[pb.Effort.Name(request.effort or pb.EFFORT_NORMAL).removeprefix("EFFORT_")]


def _summary(solution: Solution, earlier: _Found | None) -> pb.AdmitResponse:
    """A response without decisions: the bound, the flags, and the stages of both searches."""
    summary = pb.AdmitResponse(upper_bound=solution.upper_bound, cut_short=solution.cut_short)
    if earlier:
        summary.overtaken = True
        summary.cut_short |= earlier.summary.cut_short
        summary.stages.extend(earlier.summary.stages)
    for stage in solution.stages:
        told = summary.stages.add(
            name=stage.name,
            weight=stage.weight,
            lp_value=stage.lp_value,
            lp_violation=stage.lp_violation,
        )
        told.duration.FromNanoseconds(round(stage.duration_s * 1e9))
    return summary


def _as_recorded(batch: Batch, recorded: pb.AdmitResponse) -> _Found:
    """The choice that a request log recorded, in place of a search that depended on timing."""
    admitted = [index for index, decision in enumerate(recorded.decisions) if decision.admitted]
    summary = pb.AdmitResponse(
        upper_bound=recorded.upper_bound,
        cut_short=recorded.cut_short,
        overtaken=recorded.overtaken,
        stages=recorded.stages,
    )
    return _Found(batch, np.flatnonzero(np.isin(batch.viable_indices, admitted)), summary)
