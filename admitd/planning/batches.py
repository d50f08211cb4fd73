"""Decides a file of candidates in one or more Admit calls, and joins their answers."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.band.validation.limits import Limits
from admitd.errors import AlreadyExistsError, CallError
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame, by_kind
from admitd.notices import note, working
from admitd.planning import offers
from admitd.planning.change import Change
from admitd.planning.rehearsal import copy_of_band
from admitd.planning.search import Search
from admitd.planning.sectors import screen_clients
from admitd.planning.settings.reserve import general_reserve
from admitd.planning.uploads import next_step
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count, some

if TYPE_CHECKING:
    from admitd.client._calls import Calls

_ALONE = pb.REFUSAL_TOO_WEAK, pb.REFUSAL_HARMS_PROTECTED
_FITTED_ALONE = pb.REFUSAL_OUTCOMPETED, pb.REFUSAL_PARTNER_REFUSED
# An option with a mask is paired with the options of every channel. A daemon's default memory holds
# the first number of such pairs, and the second beside the grants of earlier batches.
_MASKED_PAIRS_IN_ONE_CALL, _MASKED_PAIRS_IN_A_BATCH = 200_000_000, 100_000_000


@dataclass(frozen=True)
class _Series:
    """The settings that one file's Admit calls share, and the order of offering its links."""

    calls: "Calls"
    band: str
    change: Change
    lease_s: float | None
    keep_room: bool
    replaced: Sequence[str]
    # Whether adaptive candidates wait once their last offer has been refused.
    may_wait: bool
    priority: int
    # Once and keeping no room, in place of the three offers of `admitd.planning.offers`.
    heaviest_first: bool = False
    is_trial: bool = False


class Admission:
    """The decisions on one file of candidates, gathered from one Admit call or several.

    It holds each answer as it comes, so that a later call's failure loses none. Each call follows
    from the file and the answers before it, so a repeat with the same request id makes the same
    calls and gets the same answers.
    """

    def __init__(self, candidate_rows: Sequence[CandidateRow], search: Search) -> None:
        self._candidate_rows = candidate_rows
        self._search = search
        self._decisions: dict[int, pb.Decision] = {}
        self._responses: list[pb.AdmitResponse] = []
        self._finished = False
        self._left_out = ""
        self._refuse_unread()
        self._batch_size = _batch_size(candidate_rows, search)
        self._units: list[offers.Unit] = []
        self._batches: list[offers.Batch] = []

    @property
    def answered(self) -> bool:
        """Whether any call has been answered, so that there is something to report."""
        return bool(self._responses)

    def run(
        self,
        calls: "Calls",
        band: str,
        change: Change,
        lease_s: float | None = None,
        *,
        keep_room: bool = False,
        replace: Sequence[str] = (),
        terrain: Mapping[str, Path] | None = None,
        is_scratch: bool = False,
        no_wait: bool = False,
        priority: int = 0,
    ) -> None:
        """Makes the Admit calls. For a long file, a trial first picks the better order of offers.

        Args:
            calls: The client of the service that holds the band.
            band: The band's name.
            change: The options of the first call, from which the others' follow.
            lease_s: The grants' lease. Default: the band's.
            keep_room: Whether each call keeps at least what `--keep-room` stands for.
            replace: The ids of grants to give up in exchange for the whole file.
            terrain: The datasets on this machine, for the trial on a copy of the band.
            is_scratch: Whether nobody else sees the band, so that the trial needs no copy.
            no_wait: Whether adaptive candidates that are refused do not wait.
            priority: Links of a lower one give way to these.
        """
        may_wait = not (no_wait or is_scratch)
        series = _Series(calls, band, change, lease_s, keep_room, replace, may_wait, priority)
        if not replace:  # An exchange is of the whole file or nothing.
            self._leave_out_clients(calls, band)
        self._cut(series)
        if replace:
            self._check_whole()
        if change.dry_run and len(self._batches) > 1:
            raise InputError(
                f"a dry run cannot span {len(self._batches)} batches, as none would see the "
                "others. Use `admitd plan`, or raise --batch-size and the daemon's limit"
            )
        if len(self._batches) <= 1 or self._search.in_file_order:
            self._send(series)
        elif is_scratch:
            self._send_both_ways(series)
        else:
            self._send_after_trial(series, terrain)

    def decided(self) -> list[tuple[CandidateRow, pb.Decision]]:
        """Each row that has a decision, in the file's order."""
        return [
            (self._candidate_rows[index], self._decisions[index])
            for index in sorted(self._decisions)
        ]

    def caveats(self) -> list[str]:
        """Sentences that say if the file took several batches, or if one of them failed."""
        lines = [self._left_out] if self._left_out else []
        if len(self._batches) > 1:
            calls = count(len(self._responses), "batch")
            lines.append(f"The file took {calls}; each SINR is as of its own.")
        if undecided := self._undecided():
            lines.append(f"Left undecided, as a batch failed: {count(len(undecided), 'link')}.")
        elif not self._finished:
            lines.append("A batch failed before all of the refused were offered again.")
        return lines

    def response(self) -> pb.AdmitResponse:
        """The answers so far, as if one call had given them."""
        first, *later = self._responses
        total = pb.AdmitResponse()
        total.CopyFrom(first)  # Its leases are the first to end.
        for response in later:
            total.revision = response.revision
            total.admitted_weight += response.admitted_weight
            total.cut_short |= response.cut_short
            total.overtaken |= response.overtaken
            total.stages.extend(response.stages)
            total.revoked.extend(response.revoked)
            total.adjusted.extend(response.adjusted)
            if response.HasField("start_time"):
                total.start_time.CopyFrom(response.start_time)  # The last is the latest.
            if response.HasField("expire_time") and not total.HasField("expire_time"):
                total.expire_time.CopyFrom(response.expire_time)
        if len(self._batches) > 1:
            # A batch's own bound assumes its reserve and the grants before it, so it does not
            # bound the file.
            valid = [i for i, made in self._decisions.items() if made.refusal not in offers.FINAL]
            total.upper_bound = max(offers.weight_of(self._units_of(valid)), total.admitted_weight)
        del total.decisions[:]
        total.decisions.extend(decision for _, decision in self.decided())
        return total

    def _leave_out_clients(self, calls: "Calls", band: str) -> None:
        """Refuses the clients that their sectors could not serve even alone."""
        screened = screen_clients(calls, band, self._candidate_rows)
        self._candidate_rows = [candidate_row for candidate_row, _ in screened]
        self._decisions = {index: made for index, (_, made) in enumerate(screened) if made}
        if self._decisions:
            names = [decision.link_id for decision in self._decisions.values()]
            self._left_out = f"Left out, as their sectors cannot serve them: {some(names, 10)}."
        self._refuse_unread()

    def _refuse_unread(self) -> None:
        for index, candidate_row in enumerate(self._candidate_rows):
            if candidate_row.problem:
                self._refuse(index, pb.REFUSAL_INVALID, candidate_row.problem)

    def _cut(self, series: _Series) -> None:
        """Splits the undecided candidates into the batches in which they are first offered."""
        # These two cannot span batches, so the daemon may as well try the whole.
        must_be_whole = series.change.dry_run or series.replaced
        if not must_be_whole and self._search.batch_size <= Limits.max_batch:
            candidates = [self._candidate_rows[index].candidate for index in self._undecided()]
            self._batch_size = min(self._batch_size, _most_with_masks(candidates, series))
        if len(self._undecided()) > self._batch_size:
            self._refuse_repeated_ids()
        self._refuse_partners()
        self._units = self._units_of(self._undecided())
        cut = offers.in_order if self._search.in_file_order else offers.first_offer
        is_long = len(self._undecided()) > self._batch_size
        self._batches = cut(self._units, self._batch_size) if is_long else [self._units]

    def _send(self, series: _Series) -> None:
        """Sends every batch in the order that `series` asks for, and records the answers."""
        change = step = series.change
        for which, indices, reserve in self._calls(series.heaviest_first):
            verb = "Trying" if series.is_trial else "Deciding"
            candidates = [self._candidate_rows[index].candidate for index in indices]
            # An offer that keeps room is not the last, and a waiting link is not offered again.
            may_wait = series.may_wait and reserve is None
            with working(f"{verb} {count(len(indices), 'link')}{which}"):
                response = series.calls.admit(
                    series.band,
                    candidates,
                    lease_s=series.lease_s,
                    reserve=general_reserve(or_stricter=reserve) if series.keep_room else reserve,
                    replace=series.replaced,
                    no_wait=not may_wait and any(each.adaptive for each in candidates),
                    priority=series.priority,
                    **self._search.arguments(),
                    **step.options(),
                )
                self._record(indices, response)
            step = next_step(change, change.request_id, len(self._responses) + 1, response.revision)
        self._finished = True

    def _send_both_ways(self, series: _Series) -> None:
        """Tries both orders on a scratch band, and keeps the grants of the one that admits more."""
        if self._heaviest_first_wins(series):
            self._take_back(series)
            self._send(replace(series, heaviest_first=True, change=Change(request_id="heaviest")))

    def _send_after_trial(self, series: _Series, terrain: Mapping[str, Path] | None) -> None:
        """Tries both orders on a private copy of the band, then sends the better one."""
        try:
            seen = series.calls, series.band, series.priority
            with copy_of_band(*seen, self._batch_size, terrain) as copy:
                trial = replace(
                    series, calls=copy, lease_s=None, may_wait=False, priority=0, is_trial=True
                )
                series = replace(series, heaviest_first=self._heaviest_first_wins(trial))
        except CallError as error:
            note(f"Heaviest first may admit more, but cannot be tried on a copy here: {error}")
        finally:
            self._forget_answers()
        try:
            self._send(series)
        except AlreadyExistsError:
            if self.answered:
                raise
            # A repeat's trial sees the first run's grants, and so may choose the other way.
            self._send(replace(series, heaviest_first=not series.heaviest_first))

    def _heaviest_first_wins(self, series: _Series) -> bool:
        """Whether one offer, heaviest first, admits more weight than three offers that keep room.

        It tries both on a private band, and leaves the grants of the three offers on air.
        """
        self._send(
            replace(series, heaviest_first=True, change=Change(request_id="trial"), is_trial=True)
        )
        weight = self.response().admitted_weight
        self._take_back(series)
        self._send(replace(series, change=Change(request_id="offers")))
        return weight > self.response().admitted_weight

    def _take_back(self, series: _Series) -> None:
        granted = [decision.link_id for decision in self._decisions.values() if decision.admitted]
        series.calls.release(series.band, granted)
        self._forget_answers()

    def _forget_answers(self) -> None:
        for index in _indices(self._units):
            self._decisions.pop(index, None)
        self._responses, self._finished = [], False

    def _check_whole(self) -> None:
        """Raises unless one call can hold every row, as a replacement must be all or nothing."""
        if len(self._batches) > 1:
            raise InputError(
                f"a replacement cannot span {len(self._batches)} batches. Split the file, or raise "
                "--batch-size and the daemon's limit"
            )
        if problems := by_kind([each.problem for each in self._candidate_rows if each.problem]):
            raise InputError(
                f"nothing was replaced, as a row cannot be read: {'; '.join(problems)}"
            )
        if not self._candidate_rows:
            raise InputError("nothing was replaced, as the file has no links")

    def _calls(self, heaviest_first: bool) -> Iterator[tuple[str, list[int], pb.Reserve | None]]:
        """Yields each Admit call's progress label, its rows' indices and its reserve."""
        if heaviest_first:
            batches = offers.heaviest_first(self._units, self._batch_size)
            for number, batch in enumerate(batches, 1):
                yield f", heaviest first, batch {number} of {len(batches)}", _indices(batch), None
            return
        batches, again = self._batches, ""
        # First fit never looks ahead, so keeping room would change its answer.
        for margin_db in [None] if self._search.in_file_order else offers.MARGINS_DB:
            reserves = offers.reserves(batches, margin_db)
            for number, (batch, reserve) in enumerate(zip(batches, reserves, strict=True), 1):
                which = f", batch {number} of {len(batches)}" if len(batches) > 1 else ""
                yield again + which, sorted(_indices(batch)), reserve
            if not any(reserves):
                return
            batches = offers.later_offer(self._units, self._decisions, self._batch_size)
            again = " again"

    def _record(self, indices: list[int], response: pb.AdmitResponse) -> None:
        """Stores a call's decisions, rewording refusals of bad rows and of second offers."""
        still_unfit = {each.link_id for each in response.decisions if each.refusal in _ALONE}
        for index, decision in zip(indices, response.decisions, strict=True):
            row, earlier = (
                self._candidate_rows[index].row,
                self._decisions.get(index, pb.Decision()),
            )
            if decision.refusal == pb.REFUSAL_INVALID:
                decision.detail = blame(row, decision.detail)
            elif decision.refusal == pb.REFUSAL_DUPLICATE_ID:
                decision.detail = f"{row.place}: {decision.detail}"
            elif decision.refusal in _ALONE and earlier.refusal in _FITTED_ALONE:
                # It did fit alone, until others of this file went on air.
                for_partner = earlier.refusal == pb.REFUSAL_PARTNER_REFUSED
                if for_partner and earlier.blocking_link_id in still_unfit:
                    continue
                decision.refusal = pb.REFUSAL_OUTCOMPETED
                decision.detail = f"Others won, and it was offered again. {decision.detail}"
            self._decisions[index] = decision
        self._responses.append(response)

    def _refuse(self, index: int, refusal: pb.Refusal.ValueType, detail: str) -> None:
        link_id = self._candidate_rows[index].candidate.link.id
        self._decisions[index] = pb.Decision(link_id=link_id, refusal=refusal, detail=detail)

    def _undecided(self) -> list[int]:
        return [index for index in range(len(self._candidate_rows)) if index not in self._decisions]

    def _units_of(self, indices: list[int]) -> list[offers.Unit]:
        return offers.units_of({index: self._candidate_rows[index].candidate for index in indices})

    def _refuse_repeated_ids(self) -> None:
        """Refuses rows that repeat an earlier row's id.

        The daemon notices that only within a batch.
        """
        first_rows: dict[str, CandidateRow] = {}
        for index in self._undecided():
            candidate_row = self._candidate_rows[index]
            if (
                first := first_rows.setdefault(candidate_row.candidate.link.id, candidate_row)
            ) is not candidate_row:
                detail = f"{candidate_row.row.place}: its id is in {first.row.place} too"
                self._refuse(index, pb.REFUSAL_DUPLICATE_ID, detail)

    def _refuse_partners(self) -> None:
        """Refuses the partners of refused rows, which the daemon would take for a bundle."""
        rows = self._candidate_rows
        lost = {rows[index].candidate.bundle: rows[index] for index in self._decisions}
        for index in self._undecided():
            if (bundle := rows[index].candidate.bundle) and (partner := lost.get(bundle)):
                detail = f"It goes only with {partner.row.place}, which was refused."
                self._refuse(index, pb.REFUSAL_PARTNER_REFUSED, detail)
                self._decisions[index].blocking_link_id = partner.candidate.link.id


def _indices(batch: offers.Batch) -> list[int]:
    return [index for unit in batch for index in unit.indices]


def _most_with_masks(candidates: Sequence[pb.Candidate], series: _Series) -> int:
    """The largest batch whose pairs of masked channels surely fit in a daemon's default memory."""
    counts = [len(each.channels) or 1 for each in candidates]
    if sum(counts) ** 2 <= _MASKED_PAIRS_IN_ONE_CALL:
        return Limits.max_batch
    defaults = series.calls.get_band(series.band).band.defaults
    masked_counts = [
        options if _has_mask(each.link) or _has_mask(defaults) else 0
        for each, options in zip(candidates, counts, strict=True)
    ]
    totals = (accumulate(sorted(each, reverse=True)) for each in (counts, masked_counts))
    pairs = [masked * (2 * options - masked) for options, masked in zip(*totals, strict=True)]
    if pairs[: Limits.max_batch][-1] <= _MASKED_PAIRS_IN_ONE_CALL:
        return Limits.max_batch
    return max(bisect_right(pairs, _MASKED_PAIRS_IN_A_BATCH), 1)


def _has_mask(link: pb.Link | pb.LinkDefaults) -> bool:
    return bool(link.emission_mask or link.receiver_mask)


def _batch_size(candidate_rows: Sequence[CandidateRow], search: Search) -> int:
    """The requested batch size, lowered if its channels would pass a daemon's default limit."""
    options = [len(each.candidate.channels) or 1 for each in candidate_rows]
    if sum(options) <= Limits.max_options or search.batch_size > Limits.max_batch:
        return search.batch_size
    return max(min(search.batch_size, Limits.max_options // max(options)), 1)
