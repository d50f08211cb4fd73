"""Works out what happened to each link, from a revision's change or from an Admit's decisions.

Every link that a change adds or removes gets an event, and the first event of a link that it
removes keeps the removed record. So undoing a band's events leads back to any earlier revision.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from admitd.band.validation.ranges import shortened_id
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.store.rows import EventRow, LinkRow
from admitd.v1 import admission_pb2 as pb

_Kind: TypeAlias = pb.EventKind.ValueType
_Reason = pb.Decision | pb.Revocation
_MOST_DETAIL_LETTERS = 1000


class Cause(NamedTuple):
    """What the events of one call, or of one expiry, have in common."""

    band: str
    time_ns: int
    revision: int
    caller: str
    request_id: str


def events_of(
    cause: Cause,
    change: Change,
    told: pb.WatchResponse,
    held: Mapping[str, LinkRow],
    decisions: Iterable[pb.Decision] = (),
) -> list[EventRow]:
    """The events of one revision, with those that end a link first.

    Args:
        told: The revision's message to watchers.
        held: The links that the change removes, as they were before it.
        decisions: For an Admit. They say why a new adaptive link waits.
    """
    rows: list[EventRow] = []
    added = {record.link.id: record for record in change.added}
    revocations = {each.link_id: each for each in told.revoked}
    adjusted: dict[str, tuple[StoredLink, LinkRow]] = {}

    def add(
        kind: _Kind, record: StoredLink, reason: _Reason | None, earlier: LinkRow | None
    ) -> None:
        rows.append(_row(cause, len(rows), kind, record.link, record.owner, reason, earlier))

    if change.removed:
        endings = _endings(change, told)
        for link_id in change.removed:
            earlier = held[link_id]
            was = StoredLink.FromString(earlier.record)
            was.link.id = link_id  # The record is empty where a migrated store does not know it.
            if link_id in added and _goes_on(was, added[link_id], endings.get(link_id)):
                adjusted[link_id] = was, earlier
                continue
            kind = endings.get(link_id, pb.EVENT_KIND_REVOKED)
            # Watchers are not told whether a waiting link was released or its lease ran out.
            if was.off_air and earlier.expire_ns and earlier.expire_ns <= cause.time_ns:
                kind = pb.EVENT_KIND_EXPIRED
            add(kind, was, revocations.get(link_id), earlier)

    any_waits = any(record.off_air for record in added.values())
    waiting = {each.link_id: each for each in decisions if each.waiting} if any_waits else {}
    for link_id, record in added.items():
        if link_id in adjusted:
            was, earlier = adjusted[link_id]
            reason = revocations.get(link_id) or _adjustment_reason(record)
            add(_adjustment_kind(was, record), record, reason, earlier)
        else:
            add(_arrival_kind(record), record, waiting.get(link_id), None)
    return rows


def refusals_of(
    cause: Cause,
    request: pb.AdmitRequest,
    response: pb.AdmitResponse,
    band_range: pb.FrequencyRange,
    places: Iterator[int],
) -> Iterator[EventRow]:
    """The events of an Admit's refusals, but for the links that wait, which `events_of` has."""
    for candidate, decision in zip(request.candidates, response.decisions, strict=False):
        if decision.admitted or decision.waiting:
            continue
        asked = candidate.link
        link = pb.Link(id=shortened_id(decision.link_id), frequency=band_range)
        for source in asked, decision:
            if source.HasField("frequency"):
                link.frequency.low_hz = source.frequency.low_hz
                link.frequency.high_hz = source.frequency.high_hz
        if asked.HasField("power_dbm"):
            link.power_dbm = asked.power_dbm
        yield _row(cause, next(places), pb.EVENT_KIND_REFUSED, link, cause.caller, decision, None)


def _endings(change: Change, told: pb.WatchResponse) -> dict[str, _Kind]:
    """For each id that watchers are told has gone, the kind of event that its end would be."""
    # A waiting link is revoked when an incumbent takes its id, or its partner's.
    evicts = any(record.incumbent for record in change.added)
    lists: list[tuple[Iterable[str], _Kind]] = [
        (told.stopped_waiting, pb.EVENT_KIND_REVOKED if evicts else pb.EVENT_KIND_RELEASED),
        (told.released, pb.EVENT_KIND_RELEASED),
        (told.expired, pb.EVENT_KIND_EXPIRED),
        ((each.link_id for each in told.revoked), pb.EVENT_KIND_REVOKED),
        (told.incumbents_removed, pb.EVENT_KIND_INCUMBENT_REMOVED),
        (told.incumbents_unscheduled, pb.EVENT_KIND_INCUMBENT_REMOVED),
    ]
    return {link_id: kind for link_ids, kind in lists for link_id in link_ids}


def _goes_on(was: StoredLink, record: StoredLink, ending: _Kind | None) -> bool:
    """Whether `record` is a new setting of the link that `was`, rather than its successor."""
    if record.incumbent:
        return ending is None
    return record.HasField("adaptive") and was.granted_revision == record.granted_revision


def _arrival_kind(record: StoredLink) -> _Kind:
    if record.incumbent:
        return pb.EVENT_KIND_INCUMBENT_SCHEDULED if record.off_air else pb.EVENT_KIND_INCUMBENT_PUT
    return pb.EVENT_KIND_REFUSED if record.off_air else pb.EVENT_KIND_GRANTED


def _adjustment_kind(was: StoredLink, record: StoredLink) -> _Kind:
    if record.incumbent:
        return _arrival_kind(record)
    if record.off_air:
        return pb.EVENT_KIND_SUSPENDED
    return pb.EVENT_KIND_RESUMED if was.off_air else pb.EVENT_KIND_RETUNED


def _adjustment_reason(record: StoredLink) -> pb.Revocation:
    return pb.Revocation(blocking_link_id=record.adaptive.blocking_link_id)


def _row(
    cause: Cause,
    place: int,
    kind: _Kind,
    link: pb.Link,
    owner: str,
    reason: _Reason | None,
    earlier: LinkRow | None,
) -> EventRow:
    details = pb.Event(caller=cause.caller, request_id=cause.request_id)
    if link.HasField("frequency"):
        details.frequency.CopyFrom(link.frequency)
    if link.HasField("power_dbm"):
        details.power_dbm = link.power_dbm
    blocking_id = None
    if reason is not None:
        blocking_id = shortened_id(reason.blocking_link_id).encode() or None
        details.interferer_link_id = reason.interferer_link_id
        if isinstance(reason, pb.Decision):
            details.refusal, details.waiting = reason.refusal, reason.waiting
            details.detail = reason.detail[:_MOST_DETAIL_LETTERS]
    return EventRow(
        cause.band,
        cause.time_ns,
        cause.revision,
        place,
        kind,
        link.id.encode(),
        owner.encode(),
        blocking_id,
        details.SerializeToString(),
        *(earlier or ()),
    )
