"""Plans a file beside an earlier plan, so that few links are disturbed, and lists what changed."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from admitd.band.admission.batch import Batch
from admitd.band.admission.onward import choice_after
from admitd.band.admission.search import Choice
from admitd.band.contest import Selection
from admitd.files.earlier_plan import Earlier
from admitd.files.export import Record
from admitd.files.links.channel_plans import Span
from admitd.files.quantities import format_range
from admitd.files.records import CandidateRow
from admitd.notices import note
from admitd.planning.result import Result
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count

CHANGE_COLUMNS = "change", "previous_low_mhz", "previous_high_mhz", "previous_power_dbm"
# A spreadsheet may round what it saves by this much.
_SAME_HZ, _SAME_DB = 1.0, 1e-6
_MOST_LISTED = 20


@dataclass(frozen=True)
class PreviousPlan:
    """An earlier plan's decisions, by link id."""

    decisions: Mapping[str, Earlier]

    def search(self, batch: Batch) -> Choice:
        """Decides a batch that holds the whole file."""
        candidates, options = batch.request.candidates, batch.options
        known = [self.decisions.get(link_id) for link_id in options.links.ids]
        if self.decisions and len(known) and not any(known):
            note("Warning: no id of the previous plan is among these links, so all are new.")
        held = np.flatnonzero([bool(each and each.admitted) for each in known])
        powers_dbm = {}
        for row in held.tolist():
            channels = candidates[options.candidates[row]].channels
            earlier = self.decisions[options.links.ids[row]]
            if not channels or _is_on(earlier.span_hz, channels[options.places[row]]):
                powers_dbm[row] = math.inf if earlier.power_dbm is None else earlier.power_dbm
        on_air = Selection(np.array([*powers_dbm], np.int64), np.array([*powers_dbm.values()]))
        return choice_after(batch, on_air, held, is_same=self._was_made_for(candidates))

    def compared(
        self, result: Result, decided: Sequence[tuple[CandidateRow, pb.Decision]]
    ) -> Result:
        """The new plan's result, with the columns and the lines that say what has changed."""
        changes = [self._change(row.candidate, decision) for row, decision in decided]
        records = [
            {**record, "change": change, **self._columns(decision.link_id)}
            for record, change, (_, decision) in zip(result.records, changes, decided, strict=True)
        ]
        listed = [
            (decision.link_id, change, self._before(decision.link_id), _after(row, decision))
            for change, (row, decision) in zip(changes, decided, strict=True)
            if change not in ("", "kept")
        ]
        link_ids = {decision.link_id for _, decision in decided}
        listed += [
            (link_id, "removed", self._before(link_id), "")
            for link_id, earlier in self.decisions.items()
            if earlier.admitted and link_id not in link_ids
        ]
        summary = [*result.summary, *_summary(listed, changes.count("kept"))]
        columns = *result.columns, *CHANGE_COLUMNS
        return replace(result, columns=columns, records=records, summary=summary)

    def _was_made_for(self, candidates: Sequence[pb.Candidate]) -> bool:
        weights = {each.link.id: each.weight for each in candidates if each.HasField("weight")}
        link_ids = {each.link.id for each in candidates}
        return link_ids <= self.decisions.keys() and all(
            earlier.weight in (None, weights.get(link_id, 1))
            if link_id in link_ids
            else not earlier.admitted
            for link_id, earlier in self.decisions.items()
        )

    def _change(self, candidate: pb.Candidate, decision: pb.Decision) -> str:
        """Empty for a link that is refused, and was not on air before either."""
        earlier = self.decisions.get(decision.link_id)
        if not (earlier and earlier.admitted) or decision.refusal == pb.REFUSAL_DUPLICATE_ID:
            return "added" if decision.admitted else ""
        if not decision.admitted:
            return "dropped"
        frequency = _frequency(candidate, decision)
        if frequency and earlier.span_hz and not _is_on(earlier.span_hz, frequency):
            return "moved"
        if earlier.power_dbm is None or abs(decision.power_dbm - earlier.power_dbm) <= _SAME_DB:
            return "kept"
        return "turned_up" if decision.power_dbm > earlier.power_dbm else "turned_down"

    def _columns(self, link_id: str) -> Record:
        if not ((earlier := self.decisions.get(link_id)) and earlier.admitted):
            return {}
        edges_mhz = (edge_hz / 1e6 for edge_hz in earlier.span_hz or ())
        edges = dict(zip(("previous_low_mhz", "previous_high_mhz"), edges_mhz, strict=False))
        return {**edges, "previous_power_dbm": earlier.power_dbm}

    def _before(self, link_id: str) -> str:
        earlier = self.decisions.get(link_id)
        return _setting(earlier.span_hz, earlier.power_dbm) if earlier and earlier.admitted else ""


def _summary(listed: Sequence[tuple[str, ...]], kept: int) -> Iterator[str]:
    if not listed:
        yield "Nothing changed from the previous plan."
        return
    kinds = Counter(change.replace("_", " ") for _, change, *_ in listed).most_common()
    tally = ", ".join(f"{times:,} {change}" for change, times in kinds)
    yield f"Beside the previous plan: {count(kept, 'link')} kept, {tally}."
    yield from aligned(("id", "change", "before", "now"), listed[:_MOST_LISTED])
    if len(listed) > _MOST_LISTED:
        yield f"And {len(listed) - _MOST_LISTED:,} more: see the column `change` of --output."


def _after(row: CandidateRow, decision: pb.Decision) -> str:
    frequency = _frequency(row.candidate, decision)
    span_hz = (frequency.low_hz, frequency.high_hz) if frequency else None
    return _setting(span_hz, decision.power_dbm) if decision.admitted else ""


def _setting(span_hz: Span | None, power_dbm: float | None) -> str:
    power = "" if power_dbm is None else f"{power_dbm:.1f} dBm"
    return ", ".join(filter(None, [format_range(*span_hz) if span_hz else "", power]))


def _frequency(candidate: pb.Candidate, decision: pb.Decision) -> pb.FrequencyRange | None:
    tuned = decision if decision.HasField("frequency") else candidate.link
    return tuned.frequency if tuned.HasField("frequency") else None


def _is_on(span_hz: Span | None, channel: pb.FrequencyRange) -> bool:
    if span_hz is None:
        return False
    return max(abs(span_hz[0] - channel.low_hz), abs(span_hz[1] - channel.high_hz)) <= _SAME_HZ
