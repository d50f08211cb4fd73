"""Renew: the one write that makes no revision, and so needs neither the turn nor any physics.

A replica whose memory is behind decides it from the store's rows instead.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from admitd.band.state.assignments import assignment_of, is_adaptive
from admitd.band.state.links import NEVER_NS
from admitd.band.validation import ranges
from admitd.band.validation.policies import allowed_lease_ns, policy_of
from admitd.errors import InvalidArgumentError, NotFoundError
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.server.call import Call, SharedCall
from admitd.server.live.draft import Draft, held_rows
from admitd.server.live.live_band import LiveBand
from admitd.server.live.registry import no_such_band
from admitd.server.writes.write import entry_fields
from admitd.store.rows import LinkRow
from admitd.v1 import admission_pb2 as pb


def renew(live_band: LiveBand, request: pb.RenewRequest, call: Call) -> pb.RenewResponse:
    """Extends the leases durably, and says of each grant that is gone how it ended."""
    return live_band.commit(partial(_draw_up, request, call), call.check, lambda _: call.check())


def renew_together(
    live_band: LiveBand, requests: Sequence[pb.RenewRequest], shared: SharedCall
) -> dict[int, pb.RenewResponse]:
    """Renews for all of `shared` in one commit. Answers by index, omitting invalid calls."""

    def draw_up(draft: Draft) -> dict[int, pb.RenewResponse]:
        answers = {}
        for place, (request, call) in enumerate(zip(requests, shared.members, strict=True)):
            with suppress(InvalidArgumentError, NotFoundError):
                answers[place] = _draw_up(request, call, draft)
        return answers

    return live_band.commit(draw_up, shared.check, lambda _: shared.check())


def _draw_up(request: pb.RenewRequest, call: Call, draft: Draft) -> pb.RenewResponse:
    settings, held = _held(draft, request.link_ids)
    policy = policy_of(settings, call.caller)
    asked_ns = ranges.checked_lease_ns(request.lease, "lease") if request.HasField("lease") else 0
    change, response = Change(), pb.RenewResponse(revision=draft.head.revision)
    response.time.FromNanoseconds(draft.now_ns)
    refused, lapsed_owners = [], {}
    for link_id in request.link_ids:
        renewal = response.renewals.add(link_id=link_id)
        grant, expire_ns = _grant(held.get(link_id), call)
        # A lease that ends at time t has lapsed at t.
        if grant is None or expire_ns <= draft.now_ns:
            refused.append(renewal)
            if grant is not None:
                lapsed_owners[link_id] = grant.owner
            continue
        _describe(renewal, grant, draft.now_ns)
        if expire_ns != NEVER_NS:
            # Commit before the old lease ends, or another replica may already have reported it
            # expired.
            draft.void_at_ns = min(draft.void_at_ns, expire_ns)
            extended_ns = draft.now_ns + allowed_lease_ns(policy, asked_ns or grant.lease_ns)
            if extended_ns > expire_ns:
                change.leases.add(link_id=link_id, expire_ns=extended_ns)
            renewal.expire_time.FromNanoseconds(max(expire_ns, extended_ns))
    if refused:
        endings = _endings(draft, call, {renewal.link_id for renewal in refused}, lapsed_owners)
        for renewal in refused:
            renewal.ending = endings.get(renewal.link_id, pb.ENDING_UNSPECIFIED)
    if len(refused) < len(request.link_ids):
        messages = request.SerializeToString(), response.SerializeToString()
        draft.append(change, None, **entry_fields("Renew", call, *messages))
        draft.state = draft.state and draft.state.with_leases(change.leases)
    return response


def _describe(renewal: pb.Renewal, grant: StoredLink, now_ns: int) -> None:
    """Fills in a renewal with the live grant's revision, assignment and start time."""
    renewal.renewed, renewal.granted_revision = not grant.off_air, grant.granted_revision
    if is_adaptive(grant):
        renewal.assignment.CopyFrom(assignment_of(grant))
    if grant.start_ns > now_ns:
        renewal.start_time.FromNanoseconds(grant.start_ns)


def _held(draft: Draft, link_ids: Sequence[str]) -> tuple[pb.Band, dict[str, LinkRow]]:
    """The band's settings, and the rows of the ids that it holds. NOT_FOUND without a band."""
    if (state := draft.state) is not None and state.exists:
        return state.settings, held_rows(state, link_ids)
    draft.state = None
    with draft.reader() as reader:
        if (settings := reader.settings()) is None:
            raise no_such_band(draft.band)
        rows_by_id = reader.links(link_ids)
    # Renewals earlier in this draft are not in the store yet.
    for lease in draft.leases():
        if row := rows_by_id.get(lease.link_id):
            rows_by_id[lease.link_id] = row._replace(expire_ns=lease.expire_ns)
    return pb.Band.FromString(settings), rows_by_id


def _grant(row: LinkRow | None, call: Call) -> tuple[StoredLink | None, int]:
    """The link and the end of its lease, if it is a grant that the caller may renew."""
    if row is not None:
        record = StoredLink.FromString(row.record)
        if not record.incumbent and call.owner in (None, record.owner):
            return record, NEVER_NS if row.expire_ns is None else row.expire_ns
    return None, 0


def _endings(
    draft: Draft, call: Call, link_ids: set[str], lapsed_owners: Mapping[str, str]
) -> dict[str, pb.Ending.ValueType]:
    """How the caller's last grant of each id ended. An operator falls back on any owner's grant.

    `lapsed_owners` has the grants whose leases have run out, but which no revision has ended yet.
    """
    with draft.reader() as reader:
        own = reader.endings(link_ids, call.caller)
        anybodys = {} if call.own_grants_only else reader.endings(link_ids - own.keys(), None)
    for link_id, owner in lapsed_owners.items():
        (own if owner == call.caller else anybodys)[link_id] = pb.ENDING_EXPIRED
    return anybodys | own
