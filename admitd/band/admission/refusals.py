"""Says why each valid candidate that was not granted was refused."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from admitd.band.admission.batch import Batch, searches
from admitd.band.admission.blocking_radios import BlockingRadios
from admitd.band.admission.quota import quota_detail
from admitd.band.admission.screening import bundles_of
from admitd.band.contest import Contest, Selection
from admitd.band.state.links import Links
from admitd.band.validation.ranges import shortened_id
from admitd.lazy import lazy
from admitd.radio.units import Floats, Indices
from admitd.v1 import admission_pb2 as pb

# Each decision comes with its candidate's index in the request.
Decisions = Iterator[tuple[int, pb.Decision]]
_STARVED = (
    " That link has next to no room left, and so refuses even distant links. Release it, or a grant"
    " that it hears, and keep a reserve in the band from then on."
)


def decision_about(batch: Batch, row: int, **fields: Any) -> tuple[int, pb.Decision]:
    """A decision about the option `row`, with the index of that option's candidate."""
    options = batch.options
    index = int(options.candidates[row])
    decision = pb.Decision(link_id=options.links.ids[row], **fields)
    if channels := batch.request.candidates[index].channels:
        decision.frequency.CopyFrom(channels[int(options.places[row])])
    return index, decision


def unfit_alone(batch: Batch) -> Decisions:
    """The refusals of the candidates that fit on none of their channels, even with no rival."""
    contest, state = batch.contest, batch.tier.state
    if len(contest.viable) == len(contest.own):
        return
    rows = _nearest(batch.options.candidates, contest.misses.ratio)
    rows = rows[contest.misses.blocked[rows]]
    starved_ids, too_weak = (
        set(state.links.ids[state.links.with_any(state.budgets.starved)]),
        contest.weakness.blocked,
    )
    for row, fields in zip(rows.tolist(), _blame(batch, contest, rows, state.links), strict=True):
        refusal, setting = pb.REFUSAL_HARMS_PROTECTED, "Even alone"
        if batch.fragility.now[row]:
            refusal = pb.REFUSAL_POLICY
            setting = (
                f"The policy's min_room_dbm has it keep {batch.policy.min_room_dbm:.12g} dBm to"
                " spare, and then"
            )
        elif too_weak[row]:
            refusal = pb.REFUSAL_TOO_WEAK
            if fields["blocking_link_id"] != contest.own.ids[row]:
                setting = "Even alone it would miss its own limits, and"
        advice = _STARVED if fields["blocking_link_id"] in starved_ids else ""
        fields["detail"] = f"{setting} {fields['detail']}{advice}"
        yield decision_about(batch, row, refusal=refusal, **fields)


@dataclass(frozen=True, eq=False)
class Losers:
    """The options that fit alone but whose candidates were not chosen, beside the winners."""

    batch: Batch
    winners: Selection
    # The rows of the options whose group has no winner, and their contest beside the winners.
    rows: Indices
    contest: Contest

    @classmethod
    def of(cls, batch: Batch, winners: Selection) -> Self:
        viable, groups = batch.contest.viable, batch.options.groups
        rows = viable[~np.isin(groups[viable], groups[winners.rows])]
        return cls(batch, winners, rows, batch.contest.beside(winners, rows))

    @property
    def links_left(self) -> float:
        """How many more links the caller's quota allows after the winners."""
        return self.batch.links_left - len(self.winners.rows)

    def first_that_fits(self) -> tuple[int, float] | None:
        """The row and the power of an option without partners that could join the winners."""
        candidates = self.batch.options.candidates[self.rows]
        for place in self.contest.viable.tolist() if self.links_left else ():
            if not self._partners(int(candidates[place])):
                return int(self.rows[place]), float(self.contest.quietest_dbm[place])
        return None

    def decisions(self, on_air: Links) -> Decisions:
        """The losers' refusals. `on_air` holds the band's links and the winners."""
        yield from self._alternatives()
        if not len(self.rows):
            return
        batch, contest = self.batch, self.contest
        places = _nearest(batch.options.candidates[self.rows], contest.misses.ratio)
        places = yield from self._with_hopeless_partners(places)
        blocked = contest.misses.blocked[places]
        blames = _blame(batch, contest, places[blocked], on_air, self.rows)
        for row, fields in zip(self.rows[places[blocked]].tolist(), blames, strict=True):
            fields["detail"] = f"Beside the admitted links {fields['detail']}"
            yield decision_about(batch, row, refusal=pb.REFUSAL_OUTCOMPETED, **fields)
        for row in self.rows[places[~blocked]].tolist():
            yield self._though_it_fits(row)

    def _alternatives(self) -> Decisions:
        """The refusals of the candidates in whose choice group another was admitted."""
        options, won = self.batch.options, self.winners.rows
        if len(self.rows) + len(won) == len(viable := self.batch.contest.viable):
            return
        chosen_ids = dict(zip(options.groups[won].tolist(), options.links.ids[won], strict=True))
        rows = np.setdiff1d(viable, self.rows)
        rows = rows[~np.isin(options.candidates[rows], options.candidates[won])]
        for row in rows[np.unique(options.candidates[rows], return_index=True)[1]].tolist():
            chosen_id = chosen_ids[int(options.groups[row])]
            yield decision_about(
                self.batch,
                row,
                refusal=pb.REFUSAL_ALTERNATIVE_CHOSEN,
                blocking_link_id=chosen_id,
                detail=f"{chosen_id!r}, of the same choice group, was admitted.",
            )

    def _with_hopeless_partners(
        self, places: Indices
    ) -> Generator[tuple[int, pb.Decision], None, Indices]:
        """Refuses the `places` whose bundle has a member that fails alone. Returns the rest."""
        batch, candidates = self.batch, self.batch.request.candidates
        viable = set(batch.options.candidates[batch.contest.viable].tolist())
        hopeless_ids = {
            bundle: shortened_id(candidates[failing[0]].link.id)
            for bundle, members in self._bundles.items()
            if (failing := [each for each in members if each not in viable])
        }
        if not hopeless_ids:
            return places
        others = []
        for place, row in zip(places.tolist(), self.rows[places].tolist(), strict=True):
            bundle = candidates[int(batch.options.candidates[row])].bundle
            if (partner_id := hopeless_ids.get(bundle)) is None:
                others.append(place)
                continue
            yield decision_about(
                batch,
                row,
                refusal=pb.REFUSAL_PARTNER_REFUSED,
                blocking_link_id=partner_id,
                detail=f"It goes only with {partner_id!r}, which is refused even alone.",
            )
        return np.array(others, np.int64)

    def _though_it_fits(self, row: int) -> tuple[int, pb.Decision]:
        """The refusal of the option `row`, which by itself would fit beside the winners."""
        batch, options = self.batch, self.batch.options
        index, place = int(options.candidates[row]), int(options.places[row])
        partners = self._partners(index)
        if (whole_row := self._row_with_bundle(index, partners) if partners else row) is not None:
            refusal, detail = (
                pb.REFUSAL_NOT_SELECTED,
                "It would fit, but the algorithm left it out.",
            )
            if len(partners) >= self.links_left:
                refusal, detail = pb.REFUSAL_POLICY, quota_detail(batch.state, batch.caller)
            return decision_about(batch, whole_row, refusal=refusal, detail=detail)
        partner = next(
            (each for each in partners if (each, place) not in self._fitting), partners[0]
        )
        partner_id = shortened_id(batch.request.candidates[partner].link.id)
        return decision_about(
            batch,
            row,
            refusal=pb.REFUSAL_PARTNER_REFUSED,
            blocking_link_id=partner_id,
            detail=f"It would fit, but {partner_id!r}, of its bundle, cannot go with it.",
        )

    def _row_with_bundle(self, index: int, partners: list[int]) -> int | None:
        """The row of an option of the candidate that fits with its whole bundle, or None."""
        request = self.batch.request
        if searches(request) and len(partners) < self.links_left:
            return None  # A search omits a bundle that fits only because of the quota.
        for place in range(len(request.candidates[index].channels) or 1):
            members = [self._fitting.get((each, place), -1) for each in (index, *partners)]
            if min(members) >= 0 and not self.contest.misses_together(np.array(members)).blocked:
                return int(self.rows[members[0]])
        return None

    def _partners(self, index: int) -> list[int]:
        bundle = self.batch.request.candidates[index].bundle
        return [each for each in self._bundles.get(bundle, ()) if each != index]

    @lazy
    def _bundles(self) -> dict[str, list[int]]:
        return bundles_of(self.batch.request)

    @lazy
    def _fitting(self) -> dict[tuple[int, int], int]:
        """The rows in `contest` of the options that fit, by their candidate and channel."""
        options, viable = self.batch.options, self.contest.viable
        rows = self.rows[viable]
        keys = zip(options.candidates[rows].tolist(), options.places[rows].tolist(), strict=True)
        return dict(zip(keys, viable.tolist(), strict=True))


def _nearest(candidates: Indices, miss_ratios: Floats) -> Indices:
    """For each candidate, the index of the option that comes nearest to fitting."""
    order = np.lexsort((miss_ratios, candidates))
    return order[np.flatnonzero(np.diff(candidates[order], prepend=-1))]


def _blame(
    batch: Batch, contest: Contest, rows: Indices, on_air: Links, options: Indices | None = None
) -> Iterator[dict[str, Any]]:
    """Yields the Decision fields of each blocked row. `detail` is the end of a sentence.

    `options` maps each row of `contest` to the batch's row, if the two differ.
    """
    misses, own = contest.misses.take(rows), contest.own.take(rows)
    columns = own.ids, misses.blocking_ids, misses.shortfall_db, own.interferers(misses, on_air)
    names = BlockingRadios(batch.options.links, on_air, batch.state.model)
    own_rows = rows if options is None else options[rows]
    for link_id, blocking_id, shortfall_db, interferer_id, row, rank in zip(
        *columns, own_rows.tolist(), misses.ranks.tolist(), strict=True
    ):
        radio, where = names.of(row, blocking_id, rank)
        effect = (
            "miss its own limit"
            if blocking_id == link_id
            else f"break the limit of {blocking_id!r}"
        )
        cause = f" It would hear {interferer_id!r} most." if interferer_id else ""
        yield {
            "detail": f"it would {effect} by {shortfall_db:.3g} dB{where}.{cause}",
            "blocking_link_id": blocking_id,
            "shortfall_db": shortfall_db,
            "interferer_link_id": interferer_id,
            "blocking_radio": radio,
        }
