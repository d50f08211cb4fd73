"""Decides a file of candidates, in as many batches as it takes, as one answer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from admitd.cli.flags.change import Change
from admitd.cli.flags.search import Search
from admitd.cli.uploads import next_step
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame
from admitd.terminal import count, working
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls


class Admission:
    """The decisions on one file of candidates, gathered from one Admit call or several.

    It holds each answer as it comes, so that a later call's failure loses none.
    """

    def __init__(self, candidate_rows: Sequence[CandidateRow], search: Search) -> None:
        self._candidate_rows = candidate_rows
        self._search = search
        self._decisions: dict[int, pb.Decision] = {}
        self._responses: list[pb.AdmitResponse] = []
        for index, candidate_row in enumerate(candidate_rows):
            if candidate_row.problem:
                self._refuse(index, pb.REFUSAL_INVALID, candidate_row.problem)
        self._batches = self._split()

    @property
    def answered(self) -> bool:
        return bool(self._responses)

    def run(self, calls: "Calls", band: str, change: Change, lease_s: float | None = None) -> None:
        if change.dry_run and len(self._batches) > 1:
            raise InputError(
                f"a dry run cannot span {len(self._batches)} batches, as none would see the "
                "others. Use `admitd plan`, or raise --batch-size and the daemon's limit"
            )
        step = change
        for number, batch in enumerate(self._batches, 1):
            which = f", batch {number} of {len(self._batches)}" if len(self._batches) > 1 else ""
            with working(f"Deciding {count(len(batch), 'link')}{which}"):
                response = calls.admit(
                    band,
                    [self._candidate_rows[index].candidate for index in batch],
                    lease_s=lease_s,
                    **self._search.arguments(),
                    **step.options(),
                )
                self._record(batch, response)
            step = next_step(change, change.request_id, number + 1, response.revision)

    def decided(self) -> list[tuple[CandidateRow, pb.Decision]]:
        """In the file's order."""
        return [
            (self._candidate_rows[index], self._decisions[index])
            for index in sorted(self._decisions)
        ]

    def caveats(self) -> list[str]:
        lines = []
        if len(self._batches) > 1:
            lines.append(f"The file took {len(self._batches)} batches; each SINR is as of its own.")
        if undecided := self._undecided():
            lines.append(f"Left undecided, as a batch failed: {count(len(undecided), 'link')}.")
        return lines

    def response(self) -> pb.AdmitResponse:
        first, *later = self._responses
        total = pb.AdmitResponse()
        total.CopyFrom(first)  # Its leases are the first to end.
        for response in later:
            total.revision = response.revision
            total.admitted_weight += response.admitted_weight
            total.cut_short |= response.cut_short
            total.overtaken |= response.overtaken
            total.stages.extend(response.stages)
            if response.HasField("expire_time") and not total.HasField("expire_time"):
                total.expire_time.CopyFrom(response.expire_time)
        # A later batch's own bound assumes the grants before it, so it does not bound the file.
        for batch in self._batches[1 : len(self._responses)]:
            valid = [i for i in batch if self._decisions[i].refusal != pb.REFUSAL_INVALID]
            total.upper_bound += sum(self._weight(group) for group in self._groups(valid))
        del total.decisions[:]
        total.decisions.extend(decision for _, decision in self.decided())
        return total

    def _record(self, batch: list[int], response: pb.AdmitResponse) -> None:
        for index, decision in zip(batch, response.decisions, strict=True):
            row = self._candidate_rows[index].row
            if decision.refusal == pb.REFUSAL_INVALID:
                decision.detail = blame(row, decision.detail)
            elif decision.refusal == pb.REFUSAL_DUPLICATE_ID:
                decision.detail = f"{row.place}: {decision.detail}"
            self._decisions[index] = decision
        self._responses.append(response)

    def _refuse(self, index: int, refusal: pb.Refusal.ValueType, detail: str) -> None:
        link_id = self._candidate_rows[index].candidate.link.id
        self._decisions[index] = pb.Decision(link_id=link_id, refusal=refusal, detail=detail)

    def _undecided(self) -> list[int]:
        return [index for index in range(len(self._candidate_rows)) if index not in self._decisions]

    def _split(self) -> list[list[int]]:
        """The heaviest go first, and a choice group is never split."""
        size = self._search.batch_size
        if len(self._undecided()) <= size:
            return [self._undecided()]
        self._refuse_repeated_ids()
        groups = self._groups(self._undecided())
        if not self._search.in_file_order:
            groups.sort(key=self._weight, reverse=True)
        batches: list[list[int]] = [[]]
        for group in groups:
            if batches[-1] and len(batches[-1]) + len(group) > size:
                batches.append([])
            batches[-1] += group
        return [sorted(batch) for batch in batches]

    def _refuse_repeated_ids(self) -> None:
        """The daemon sees a repeat only within a batch."""
        first_rows: dict[str, CandidateRow] = {}
        for index in self._undecided():
            candidate_row = self._candidate_rows[index]
            if (
                first := first_rows.setdefault(candidate_row.candidate.link.id, candidate_row)
            ) is not candidate_row:
                detail = f"{candidate_row.row.place}: its id is in {first.row.place} too"
                self._refuse(index, pb.REFUSAL_DUPLICATE_ID, detail)

    def _groups(self, indices: list[int]) -> list[list[int]]:
        groups: dict[str | int, list[int]] = {}
        for index in indices:
            groups.setdefault(
                self._candidate_rows[index].candidate.choice_group or index, []
            ).append(index)
        return list(groups.values())

    def _weight(self, group: list[int]) -> float:
        candidates = (self._candidate_rows[index].candidate for index in group)
        return max(c.weight if c.HasField("weight") else 1.0 for c in candidates)
