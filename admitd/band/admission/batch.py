"""One Admit against one state: from candidates to the problem that a solver sees."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from admitd.band.admission.screening import Screening, screen, screens_alike
from admitd.band.contest import Contest
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import sums_at
from admitd.band.validation.limits import Limits
from admitd.band.validation.settings import budget_share, stricter_reserve
from admitd.band.victims import Victims
from admitd.radio.tiles import Check, carry_on
from admitd.radio.units import Floats, Indices, from_db
from admitd.solve import Problem
from admitd.v1 import admission_pb2 as pb

# Above 1, so that two members of a choice group exclude each other.
_RIVAL_LOAD = 2.0
_MAX_LOG10_LENGTH = 100


@dataclass(frozen=True, eq=False)
class Batch:
    """An Admit's candidates, screened and set against one state of the band."""

    state: BandState
    request: pb.AdmitRequest
    screening: Screening
    # The valid: their index in the request, their links, and their contest, by the same rows.
    indices: Indices
    links: Links
    contest: Contest

    @classmethod
    def of(
        cls,
        state: BandState,
        request: pb.AdmitRequest,
        limits: Limits,
        owner: str = "",
        check: Check = carry_on,
        earlier: "Batch | None" = None,
    ) -> Self:
        """`earlier`, the same request against an earlier state, may spare it the decoding."""
        model = state.model
        if earlier and screens_alike(earlier.state, state, request):
            screening, links = earlier.screening, earlier.links
        else:
            screening = screen(state, request, owner)
            check()
            links = Links.of(list(screening.valid.values()), model)
        if most := len({request.candidates[i].choice_group or i for i in screening.valid}):
            limits.check("max_grants", state.grant_count + most, "grants in the band")
        sums = sums_at(links.receivers, state.links, model, check)
        reserve = stricter_reserve(state.settings.reserve, request.reserve)
        own = state.budgets_of(links, sums, reserve.admission_margin_db)
        on_air = state.budgets.shared(budget_share(reserve))
        contest = Contest.of(
            links.transmitters,
            Victims.of(links, own, model, check),
            Victims.of(state.links, on_air, model, check),
        )
        indices = np.array(list(screening.valid), np.int64)
        return cls(state, request, screening, indices, links, contest)

    @property
    def viable_indices(self) -> Indices:
        """The index in the request of each link of the solver's problem."""
        return self.indices[self.contest.viable]

    def problem(self, among: Indices | slice = slice(None)) -> Problem:
        """The solver's problem, of all viable candidates or some. It is large, and so not kept."""
        viable = self.contest.viable[among]
        loads, protected_loads = self.contest.load_matrices(viable)
        self._oppose_alternatives(loads, self.indices[viable])
        return Problem(
            loads,
            protected_loads,
            weights=self.links.weight[viable],
            lengths=self._lengths()[viable],
            powers_mw=from_db(self.links.transmitters["power_dbm"][viable]),
        )

    def _oppose_alternatives(self, loads: Floats, indices: Indices) -> None:
        groups = defaultdict(list)
        for member, index in enumerate(indices.tolist()):
            if group := self.request.candidates[index].choice_group:
                groups[group].append(member)
        for members in map(np.array, groups.values()):
            for member in members:
                loads[member, members] = _RIVAL_LOAD
                loads[member, member] = 0

    def _lengths(self) -> Floats:
        """The distance that each link's own loss stands for. Without a receiver, the shortest."""
        with np.errstate(over="ignore"):
            log10 = self.links.own_loss_db / (10 * self.state.model.path_loss.length_exponent)
        log10 = np.clip(log10, -_MAX_LOG10_LENGTH, _MAX_LOG10_LENGTH)
        known = log10[~np.isnan(log10)]
        return np.power(10.0, np.nan_to_num(log10, nan=known.min() if len(known) else 0))
