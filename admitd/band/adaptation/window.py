"""A window: some links that are decided again together, while all others stay fixed."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from admitd.band.adaptation.freedom import Freedom
from admitd.band.adaptation.options import Options
from admitd.band.adaptation.tier import Tier
from admitd.band.contest import Contest, Selection
from admitd.band.loads import block_loads, power_ranges
from admitd.band.rounds.packing import Packer
from admitd.band.rounds.solving import is_knapsack, packed_in_rounds, searched_in_rounds
from admitd.band.state.band_state import BandState
from admitd.band.state.budgets import Budgets
from admitd.band.state.sums import sums_at
from admitd.band.validation.settings import budget_share, has_reserve
from admitd.band.victims import Victims
from admitd.radio.tiles import Check
from admitd.radio.units import Floats, Indices, from_db, to_db
from admitd.records.v1.records_pb2 import StoredLink
from admitd.solve import ChoiceProblem, Effort
from admitd.solve.adjusting import Spare, Standing, adjust
from admitd.solve.halt import Stop
from admitd.v1 import admission_pb2 as pb


@dataclass(frozen=True, eq=False)
class Window:
    """The options of some links, and the limits on them with and without the reserve."""

    options: Options
    freedom: Freedom
    # Whether a link that could stay at its power may be turned up.
    turns_up: bool
    # The power of each option that is on air now; NaN for the others.
    now_dbm: Floats
    # The options' own receivers and those of the other links on air, with no option on air.
    own: Victims
    others: Victims
    # The same limits with the band's reserve, and the least powers that go with them.
    own_reserved: Budgets
    others_reserved: Budgets
    least_reserved_dbm: Floats
    margin_db: float

    @classmethod
    def of(
        cls,
        state: BandState,
        tier: Tier,
        homes: Sequence[StoredLink],
        now: Mapping[str, StoredLink],
        freedom: Freedom,
        harmed_ids: Collection[str],
        leeway: float,
        check: Check,
    ) -> Self:
        """Builds the window of the links `homes`, whose records in `state` are those in `now`.

        Args:
            tier: The band from which `state` has come, with any links of lower priority.
            harmed_ids: Links whose budgets a change had overspent. The window's links keep the
                reserve of these as new links would, whatever they take from them now.
            leeway: A receiver that is within this share of its limit may exceed the limit by as
                much. Otherwise the solver, which rounds cautiously, would count it as overloaded.
        """
        options = Options.of(homes, state, freedom)
        options = options.avoiding(tier.harm(options.links, check))
        now_dbm, rows = options.powers_in(now), state.links.rows_of(each.link.id for each in homes)
        rest, staying = state.without(rows, check), np.delete(np.arange(len(state.links)), rows)
        links, reserve = options.links, state.settings.reserve
        sums = sums_at(links.receivers, rest.links, state.model, check)
        options = options.excusing_lost_room(state, now_dbm)
        options = options.excusing_lost_room(tier.state, options.home_dbm)
        own, own_reserved = (
            rest.budgets_of(links, sums, each, options.min_room_mw)
            for each in (pb.Reserve(), reserve)
        )

        on_air = np.flatnonzero(~np.isnan(now_dbm))
        at = state.links.rows_of(links.ids[on_air])
        budgets_now, reserved_now = (
            state.budgets_of(
                state.links.take(at), state.sums_of(at), each, options.min_room_mw[on_air]
            )
            for each in (pb.Reserve(), reserve)
        )
        share = budget_share(reserve)
        # A link on air that lacks the reserve keeps the share of its room that a new batch would
        # leave it.
        hearing, lacking = links.receiving.rows_of(on_air), reserved_now.room_mw < 0
        held_mw, lacks = np.zeros(len(sums)), np.zeros(len(sums), bool)
        held_mw[hearing[lacking]] = (1 - share) * np.maximum(budgets_now.room_mw[lacking], 0)
        lacks[hearing[lacking]] = True
        own_reserved = own.using(own.used_mw + held_mw).where(lacks, own_reserved)

        others_now = state.budgets.take(state.links.receiving.rows_of(staying))
        spent_mw = others_now.used_mw.copy()
        harmed = rest.links.receiving.rows_of(rest.links.rows_of(harmed_ids))
        spent_mw[harmed] = rest.budgets.used_mw[harmed]
        others_reserved = others_now.using(spent_mw).shared(share).using(rest.budgets.used_mw)

        def eased(budgets: Budgets, now: Budgets, rows: Indices | slice = slice(None)) -> Budgets:
            used_mw = budgets.used_mw.copy()
            used_mw[rows] -= _leeway_mw(budgets.take(np.arange(len(used_mw))[rows]), now, leeway)
            return budgets.using(used_mw)

        return cls(
            options,
            freedom,
            not (freedom.gives_way or tier.outranks_any),
            now_dbm,
            Victims.of(links, eased(own, budgets_now, hearing), state.model, check),
            Victims.of(rest.links, eased(rest.budgets, others_now), state.model, check),
            eased(own_reserved, budgets_now.where(lacking, reserved_now), hearing),
            eased(others_reserved, others_now),
            np.where(links.with_any(lacks), now_dbm, options.least_dbm),
            reserve.admission_margin_db if has_reserve(state.settings) else math.nan,
        )

    def decide(self, stop: Stop, start: Mapping[str, StoredLink] | None = None) -> Floats:
        """The new power of each option that is to be on air; NaN for the others.

        With `start`, records by id, it repairs those and does not search.
        """
        contest = self._contest(reserved=not math.isnan(self.margin_db))
        if start:
            return self._solve(contest, self.options.powers_in(start), None, stop)
        effort = self.freedom.effort
        reserved = self._solve(contest, self.now_dbm, effort, stop)
        if math.isnan(self.margin_db) or not self.freedom.gives_way or self._stops_none(reserved):
            return reserved
        bare = self._solve(self._contest(reserved=False), reserved, effort, stop, with_spare=True)
        return bare if self._weight(bare) > self._weight(reserved) else reserved

    def gain(self, powers_dbm: Floats) -> float:
        """The net weight that a decision adds."""
        weights = self.options.net_weights
        return math.fsum([*weights[~np.isnan(powers_dbm)], *-weights[~np.isnan(self.now_dbm)]])

    def is_better(self, powers_dbm: Floats) -> bool:
        """Whether a decision is allowed and better: by weight, then links on air, then power."""
        if not (self.freedom.may_suspend or self._stops_none(powers_dbm)):
            return False
        now_dbm, full_dbm = self.now_dbm, self.options.full_dbm
        more_links = int(np.isnan(now_dbm).sum() - np.isnan(powers_dbm).sum())
        raised_db = np.nansum(powers_dbm - full_dbm) - np.nansum(now_dbm - full_dbm)
        return (self.gain(powers_dbm), more_links, raised_db) > (0, 0, 0)

    def _contest(self, *, reserved: bool) -> Contest:
        own, others, least_dbm = self.own, self.others, self.options.least_dbm
        if reserved:
            own, least_dbm = replace(own, budgets=self.own_reserved), self.least_reserved_dbm
            others = replace(others, budgets=self.others_reserved)
        return Contest.of(self.options.links.transmitters, own, others, least_dbm)

    def _solve(
        self,
        contest: Contest,
        start_dbm: Floats,
        effort: Effort | None,
        stop: Stop,
        *,
        with_spare: bool = False,
    ) -> Floats:
        options = self.options
        rows = options.whole_bundles(~contest.misses.blocked)
        adjusted = partial(self._adjusted, rows=rows, stop=stop, with_spare=with_spare)
        if not (len(rows) and contest.needs_rounds):
            return adjusted(contest, start_dbm, effort)

        def solve(view: Contest, last: Selection | None) -> Selection:
            if last is None:
                return _selection(adjusted(view, start_dbm, effort))
            return _selection(adjusted(view, self._powers_of(last), effort and Effort.LOW))

        weights = options.net_weights + options.tie_breaks
        packer = Packer(contest, rows, weights, options.bundles, options.groups)
        kept_dbm, freedom = None if self.turns_up else options.home_dbm, self.freedom
        if effort and freedom.gives_way and not with_spare and is_knapsack(packer):
            return self._powers_of(
                packed_in_rounds(packer, effort, freedom.seed, stop, kept_dbm)[0]
            )
        return self._powers_of(
            searched_in_rounds(packer, solve, stop, _selection(start_dbm), kept_dbm)
        )

    def _powers_of(self, selection: Selection) -> Floats:
        powers_dbm = np.full(len(self.options), np.nan)
        powers_dbm[selection.rows] = selection.powers_dbm
        return powers_dbm

    def _adjusted(
        self,
        contest: Contest,
        start_dbm: Floats,
        effort: Effort | None,
        *,
        rows: Indices,
        stop: Stop,
        with_spare: bool,
    ) -> Floats:
        """The solver's answer for the options at `rows`."""
        options, freedom = self.options, self.freedom
        powers_dbm = np.full(len(options), np.nan)
        if not len(rows):
            return powers_dbm
        problem = ChoiceProblem(
            block_loads(contest, rows),
            (options.net_weights + options.tie_breaks)[rows],
            bundles=options.bundles[rows],
            groups=options.groups[rows],
            ranges=power_ranges(contest, rows) if contest.has_ranges else None,
        )
        home, start = options.scales(options.home_dbm)[rows], options.scales(start_dbm)[rows]
        standing = Standing(home, start, freedom.may_suspend, self.turns_up)
        spare = self._spare(contest, rows) if with_spare else None
        scales = adjust(problem, standing, spare, effort, freedom.seed, stop)
        chosen = rows[scales > 0]
        lowered_dbm = options.full_dbm[chosen] + to_db(scales[scales > 0])
        powers_dbm[chosen] = np.maximum(lowered_dbm, contest.least_dbm[chosen])
        # Copy an unchanged power exactly, so that rounding does not report it as changed.
        for kept, kept_dbm in (start, start_dbm), (home, options.home_dbm):
            same = rows[(scales == kept) & (scales > 0)]
            powers_dbm[same] = kept_dbm[same]
        return powers_dbm

    def _spare(self, contest: Contest, rows: Indices) -> Spare:
        """The room that the reserve would keep, for a contest built without the reserve."""
        own = contest.own.take(rows)
        bare, reserved = own.budgets, self.own_reserved.take(contest.own.groups.rows_of(rows))
        most = partial(own.groups.reduce, np.maximum)
        margins = np.where(reserved.ceiling_mw < bare.ceiling_mw, from_db(self.margin_db) - 1, 0)
        spare_mw = reserved.spare_mw - bare.spare_mw + reserved.used_mw - bare.used_mw
        binding = contest.binding.budgets
        owners = np.searchsorted(self.others.ids, contest.binding.ids)
        at = self.others.groups.first_rows(owners) + contest.binding.ranks
        return Spare(
            links=most(_share(np.where(np.isinf(bare.ceiling_mw), 0, spare_mw), bare.room_mw)),
            margins=most(margins),
            floors=most(_share(bare.floor_mw + bare.used_mw, bare.room_mw)),
            protected=_share(binding.room_mw - self.others_reserved.room_mw[at], binding.room_mw),
        )

    def _stops_none(self, powers_dbm: Floats) -> bool:
        groups = self.options.groups
        had_room = groups[~np.isnan(self.options.home_dbm)]
        return bool(np.isin(had_room, groups[~np.isnan(powers_dbm)]).all())

    def _weight(self, powers_dbm: Floats) -> float:
        return math.fsum(self.options.links.weight[~np.isnan(powers_dbm)])


def _selection(powers_dbm: Floats) -> Selection:
    rows = np.flatnonzero(~np.isnan(powers_dbm))
    return Selection(rows, powers_dbm[rows])


def _leeway_mw(budgets: Budgets, now: Budgets, leeway: float) -> Floats:
    """How much to take off `used_mw` at each receiver that is almost full in `now`."""
    heard_mw = budgets.floor_mw + budgets.used_mw
    leeway_mw = leeway * (np.maximum(now.used_mw - budgets.used_mw, 0) + heard_mw / 100)
    leeway_mw = np.where(
        np.isinf(budgets.ceiling_mw), leeway * now.used_mw, np.minimum(leeway_mw, heard_mw)
    )
    return np.where(now.room_mw < leeway_mw, leeway_mw, 0)


def _share(part_mw: Floats, room_mw: Floats) -> Floats:
    """`part_mw` as a share of `room_mw`; 0 where there is no room, or no limit."""
    limited = (room_mw > 0) & (room_mw < np.inf)
    return np.divide(np.maximum(part_mw, 0), room_mw, out=np.zeros(len(room_mw)), where=limited)
