"""Plans UpdateIncumbents."""

from typing import NamedTuple

import numpy as np

from admitd.band.changes.giving_way import apply_giving_way
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS
from admitd.band.validation import ranges
from admitd.band.validation.defaults import complete
from admitd.band.validation.extents import PlaceCounter
from admitd.band.validation.limits import UNLIMITED, Limits
from admitd.band.validation.settings import settle_ns
from admitd.band.validation.validity import check_link, check_position_kind
from admitd.band.validation.warnings import incumbent_warnings
from admitd.errors import FailedPreconditionError, InvalidArgumentError, PermissionDeniedError
from admitd.radio.tiles import Check
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb

# A scheduled incumbent joins its band this long before its start minus the band's settle time.
LEAD_NS = 300_000_000


class _Times(NamedTuple):
    """When the incumbents that a request puts are on air. 0 stands for no time given."""

    start_ns: int
    end_ns: int
    # Whether the start is far enough ahead for the incumbents to wait off air.
    scheduled: bool
    # The time at which this decision becomes outdated.
    void_at_ns: int


def update_incumbents(
    state: BandState,
    request: pb.UpdateIncumbentsRequest,
    limits: Limits,
    now_ns: int,
    check: Check,
    *,
    caller: str = "",
    own_only: bool = False,
    as_scheduled: bool = False,
) -> Plan:
    """Adds, replaces, schedules and removes incumbents, and has the grants give way to them.

    With `as_scheduled` it is the daemon's own call for links whose time has come. With
    `own_only` the caller is a feed.
    """
    if own_only:
        _check_own(state, request, caller)
    links, off_air, times = state.links, state.off_air, _checked_times(state, request, now_ns)
    named = _named_once(request)
    staying, planned = links.incumbent.copy(), off_air.incumbent.copy()
    staying[links.rows_of(named)] = planned[off_air.rows_of(named)] = False
    count = int(staying.sum() + planned.sum()) + len(request.put)
    if count > state.incumbent_count + off_air.scheduled_count:
        limits.check("max_incumbents", count, "incumbents in the band")
    kind = links.kind_of_position(among=staying) or off_air.kind_among(np.flatnonzero(planned))
    # An incumbent that was accepted for later is not refused when its time comes.
    places = PlaceCounter(
        state.model, UNLIMITED if as_scheduled else limits, links.place_count(staying)
    )
    records, kind = _checked_records(state, request, kind, places)
    if times.scheduled:
        _check_none_on_air(state, request)

    change, event = Change(), pb.WatchResponse()
    for record in records:
        record.owner, record.start_ns, record.end_ns = caller, times.start_ns, times.end_ns
        record.off_air = times.scheduled and not request.options.dry_run
    frees_room = _put(state, records, change, event, as_scheduled)
    _remove(state, request, change, event)
    after = apply_giving_way(
        state,
        change,
        event,
        check,
        evicted=[record.link.id for record in records],
        invalid=links.ids[links.positioned_unlike(kind) & ~links.incumbent].tolist(),
    )
    response = pb.UpdateIncumbentsResponse(
        revoked=event.revoked,
        impaired_link_ids=after.links.ids[after.links.with_any(after.budgets.impaired)].tolist(),
        warnings=incumbent_warnings(request.put, after),
    )
    frees_room |= bool(event.incumbents_removed or event.revoked)
    return Plan(state, after, response, change, event, frees_room, void_at_ns=times.void_at_ns)


def _put(
    state: BandState,
    records: list[StoredLink],
    change: Change,
    event: pb.WatchResponse,
    as_scheduled: bool,
) -> bool:
    """Adds the new or changed incumbents. Returns whether any link on air is new or altered."""
    changes_air = False
    for record in records:
        link_id, held = record.link.id, state.record_of(record.link.id)
        if held and as_scheduled:
            record.start_ns = held.start_ns
        if held and held.incumbent:
            # The owner changes only when a caller changes the incumbent, and not at a scheduled
            # start.
            caller, record.owner = record.owner, held.owner
            if held == record:
                continue
            record.owner = caller or held.owner
            change.removed.append(link_id)
            if record.off_air and not held.off_air:
                event.incumbents_removed.append(link_id)
        change.added.append(record)
        (event.incumbents_scheduled if record.off_air else event.incumbents_put).append(link_id)
        changes_air |= not record.off_air and (not held or held.off_air or held.link != record.link)
    return changes_air


def _remove(
    state: BandState, request: pb.UpdateIncumbentsRequest, change: Change, event: pb.WatchResponse
) -> None:
    put_ids = {link.id for link in request.put}
    for table, told in (
        (state.links, event.incumbents_removed),
        (state.off_air, event.incumbents_unscheduled),
    ):
        rows = table.rows_of(link_id for link_id in request.remove if link_id not in put_ids)
        link_ids = table.ids[rows[table.incumbent[rows]]].tolist()
        change.removed.extend(link_ids)
        told.extend(link_ids)


def _check_own(state: BandState, request: pb.UpdateIncumbentsRequest, feed: str) -> None:
    for link_id in (*(link.id for link in request.put), *request.remove):
        if (held := state.record_of(link_id)) and held.incumbent and held.owner != feed:
            raise PermissionDeniedError(
                f"{feed!r} is only a feed, and did not put the incumbent {link_id!r}"
            )


def _checked_times(state: BandState, request: pb.UpdateIncumbentsRequest, now_ns: int) -> _Times:
    start_ns = ranges.checked_time_ns(request.start_time, "start_time")
    end_ns = ranges.checked_time_ns(request.end_time, "end_time")
    if request.HasField("end_time") and end_ns <= max(start_ns, now_ns):
        earlier = "start_time" if start_ns > now_ns else "now"
        raise InvalidArgumentError(f"end_time must be after {earlier}")
    joins_ns = start_ns - settle_ns(state.settings) - LEAD_NS
    scheduled = joins_ns > now_ns
    return _Times(start_ns, end_ns, scheduled, joins_ns if scheduled else end_ns or NEVER_NS)


def _check_none_on_air(state: BandState, request: pb.UpdateIncumbentsRequest) -> None:
    removed = set(request.remove)
    for index, link in enumerate(request.put):
        row = state.links.find(link.id)
        if row is not None and state.links.incumbent[row] and link.id not in removed:
            raise FailedPreconditionError(
                f"put[{index}], {link.id!r}, is on air. To take it off until start_time,"
                " name it in remove too"
            )


def _named_once(request: pb.UpdateIncumbentsRequest) -> set[str]:
    """The ids that the request puts or removes. Only with a start time may an id be in both."""
    put: set[str] = set()
    removed = set() if request.HasField("start_time") else put
    for field, link_ids, named in (
        ("put[{}].id", [link.id for link in request.put], put),
        ("remove[{}]", list(request.remove), removed),
    ):
        for index, link_id in enumerate(link_ids):
            if link_id and link_id in named:
                raise InvalidArgumentError(f"{field.format(index)} names {link_id[:256]!r} twice")
            named.add(link_id)
    return put | removed


def _checked_records(
    state: BandState, request: pb.UpdateIncumbentsRequest, kind: str | None, places: PlaceCounter
) -> tuple[list[StoredLink], str | None]:
    """The incumbents to put, and the kind of position that the band's incumbents then have."""
    records = [StoredLink(link=link, incumbent=True) for link in request.put]
    for index, record in enumerate(records):
        try:
            check_link(record.link, state.settings, incumbent=True)
            kind = check_position_kind(record.link, kind)
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"put[{index}].{error}") from None
        places.add(record.link)
    faults = complete([record.link for record in records], state.settings, state.model)
    # An incumbent that an earlier version accepted may be put again unchanged.
    if faults := {i: fault for i, fault in faults.items() if not _is_held(state, records[i].link)}:
        raise InvalidArgumentError(f"put[{min(faults)}].{faults[min(faults)]}")
    return records, kind


def _is_held(state: BandState, link: pb.Link) -> bool:
    record = state.record_of(link.id)
    return record is not None and record.incumbent and record.link == link
