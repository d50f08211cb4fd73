"""One Admit's candidates, screened and compared with one state of the band."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from admitd.band.adaptation.tier import Tier
from admitd.band.admission.fragility import Fragility
from admitd.band.admission.options import Options
from admitd.band.admission.quota import links_left
from admitd.band.admission.screening import Screening, screen, screens_alike
from admitd.band.contest import Contest
from admitd.band.rounds.packing import Packer
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import sums_at
from admitd.band.validation.limits import Limits
from admitd.band.validation.policies import min_room_mw, policy_of
from admitd.band.validation.settings import budget_share, stricter_reserve
from admitd.band.victims import Victims
from admitd.errors import FailedPreconditionError
from admitd.lazy import lazy
from admitd.radio.tiles import Check, carry_on
from admitd.radio.units import Indices
from admitd.records.v1.records_pb2 import Change
from admitd.v1 import admission_pb2 as pb

_SEARCHING = pb.ALGORITHM_UNSPECIFIED, pb.ALGORITHM_AUTO, pb.ALGORITHM_EXACT


@dataclass(frozen=True, eq=False)
class Batch:
    """An Admit's options and their contest for room, which share their row numbers."""

    # The band as it is now, and the same without the grants that the request replaces.
    before: BandState
    state: BandState
    request: pb.AdmitRequest
    screening: Screening
    options: Options
    # The view of `state` in which the contest is decided: without the grants of lower priority.
    tier: Tier
    contest: Contest
    caller: str
    # How many more links the caller's quota allows. Infinite without one.
    links_left: float

    @classmethod
    def of(
        cls,
        before: BandState,
        request: pb.AdmitRequest,
        limits: Limits,
        caller: str = "",
        check: Check = carry_on,
        *,
        own_grants_only: bool = False,
        earlier: "Batch | None" = None,
    ) -> Self:
        """Screens a request. `earlier`, its batch on an older state, is reused if possible."""
        replaced = _replaced(before, request, caller if own_grants_only else None)
        state = before.applied(Change(removed=replaced), check) if replaced else before
        if earlier and screens_alike(earlier.state, state, request):
            screening, options = earlier.screening, earlier.options
        else:
            screening = screen(state, request, caller, limits)
            check()
            options = Options.of(request, screening, state.model)
        held, left = state.held_grant_count, links_left(before, caller, replaced)
        if held + len(options.links) > limits.max_grants and len(options.links):
            limits.check(
                "max_grants", held + int(min(options.most_grants, left)), "grants in the band"
            )
        return cls.of_options(before, state, request, screening, options, check, caller, left)

    @classmethod
    def of_options(
        cls,
        before: BandState,
        state: BandState,
        request: pb.AdmitRequest,
        screening: Screening,
        options: Options,
        check: Check = carry_on,
        caller: str = "",
        links_left: float = math.inf,
    ) -> Self:
        """Builds a batch from options that have already been screened against `state`."""
        tier = Tier.of(state, request.priority, check)
        contest = _contest(tier.state, request, options, caller, check)
        return cls(before, state, request, screening, options, tier, contest, caller, links_left)

    @lazy
    def open_rows(self) -> Indices:
        """The rows that a solver may choose: options that fit alone, as do their partners."""
        viable = self.contest.viable
        return self.options.in_whole_bundles(viable if self.links_left else viable[:0])

    @property
    def policy(self) -> pb.Policy:
        return policy_of(self.state.settings, self.caller)

    @lazy
    def fragility(self) -> Fragility:
        own, room_mw = self.contest.own, min_room_mw(self.policy)
        return Fragility.of(self.tier.state, self.options.links, own, room_mw)

    def packer(self, rows: Indices) -> Packer:
        """A `Packer` over `rows`, some of the open rows, for a contest that needs rounds."""
        options = self.options
        teams = options.links.weight, options.bundles, options.groups
        return Packer(self.contest, rows, *teams, self.links_left)

    def at_full_power(self) -> Self:
        """The same batch without its ranges of powers."""
        return replace(self, contest=self.contest.at_full_power())

    def beside_lower_links(self, check: Check) -> Self:
        """The same batch, but protecting the grants of lower priority too."""
        contest = _contest(self.state, self.request, self.options, self.caller, check)
        return replace(self, tier=Tier.of(self.state), contest=contest)


def _contest(
    state: BandState, request: pb.AdmitRequest, options: Options, caller: str, check: Check
) -> Contest:
    links = options.links
    full_dbm = links.transmitters["power_dbm"]
    least_dbm = np.minimum(options.least_dbm, full_dbm) if searches(request) else None
    room_mw = min_room_mw(policy_of(state.settings, caller))
    own, on_air = newcomers_and_neighbours(state, links, request.reserve, check, room_mw)
    return Contest.of(links.transmitters, own, on_air, least_dbm)


def searches(request: pb.AdmitRequest) -> bool:
    """Whether the algorithm ends in a search, which chooses powers and omits nothing that fits."""
    return request.improve or request.algorithm in _SEARCHING


def newcomers_and_neighbours(
    state: BandState, new: Links, asked: pb.Reserve, check: Check, min_room_mw: float = 0.0
) -> tuple[Victims, Victims]:
    """The receivers of `new` links and of those on air, with budgets reduced by the reserve."""
    reserve = stricter_reserve(state.settings.reserve, asked)
    sums = sums_at(new.receivers, state.links, state.model, check)
    own = state.budgets_of(new, sums, reserve, min_room_mw)
    on_air = state.budgets.shared(budget_share(reserve))
    return Victims.of(new, own, state.model, check), Victims.of(
        state.links, on_air, state.model, check
    )


def _replaced(state: BandState, request: pb.AdmitRequest, owner: str | None) -> list[str]:
    """The ids of the grants and waiting links that the request gives up."""
    for place, link_id in enumerate(request.replace):
        if state.find_grant(link_id, owner) is None:
            raise FailedPreconditionError(
                f"replace[{place}] names {link_id[:256]!r}, which is no grant of the caller's"
            )
    return list(dict.fromkeys(request.replace))
