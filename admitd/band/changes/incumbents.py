"""Plans UpdateIncumbents."""

import numpy as np

from admitd.band.changes.revocation import apply_revoking
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState
from admitd.band.validation.defaults import complete
from admitd.band.validation.limits import Limits
from admitd.band.validation.validity import check_link, check_position_kind
from admitd.band.validation.warnings import incumbent_warnings
from admitd.errors import InvalidArgumentError
from admitd.radio.tiles import Check
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb


def update_incumbents(
    state: BandState, request: pb.UpdateIncumbentsRequest, limits: Limits, check: Check
) -> Plan:
    """Adds, replaces and removes incumbents, and revokes the grants that are then in the way."""
    links = state.links
    named = links.rows_of(_named_once(request))
    staying = links.incumbent.copy()
    staying[named] = False
    if (count := int(staying.sum()) + len(request.put)) > state.incumbent_count:
        limits.check("max_incumbents", count, "incumbents in the band")
    records, kind = _checked_records(state, request, links.kind_of_position(among=staying))

    added = [record for record in records if not _is_on_air(state, record)]
    put_ids = [record.link.id for record in added]
    replaced, removed = links.rows_of(put_ids), links.rows_of(request.remove)
    removed = removed[links.incumbent[removed]]
    displaced = links.positioned_unlike(kind)
    displaced[replaced] = True
    revocations = [
        pb.Revocation(link_id=link_id, blocking_link_id=link_id)
        for link_id in links.ids[displaced & ~links.incumbent]
    ]

    leaving = np.concatenate([removed, replaced[links.incumbent[replaced]]])
    change = Change(removed=links.ids[leaving].tolist(), added=added)
    event = pb.WatchResponse(incumbents_put=put_ids, incumbents_removed=links.ids[removed].tolist())
    after = apply_revoking(state, change, event, revocations, check)
    response = pb.UpdateIncumbentsResponse(
        revoked=event.revoked,
        impaired_link_ids=after.links.ids[after.budgets.impaired].tolist(),
        warnings=incumbent_warnings(request.put, after),
    )
    return Plan(state, after, response, change, event)


def _named_once(request: pb.UpdateIncumbentsRequest) -> set[str]:
    """The ids that the request puts or removes. Raises if one comes twice."""
    named: set[str] = set()
    for field, link_ids in (
        ("put[{}].id", [link.id for link in request.put]),
        ("remove[{}]", list(request.remove)),
    ):
        for index, link_id in enumerate(link_ids):
            if link_id and link_id in named:
                raise InvalidArgumentError(f"{field.format(index)} names {link_id[:256]!r} twice")
            named.add(link_id)
    return named


def _checked_records(
    state: BandState, request: pb.UpdateIncumbentsRequest, kind: str | None
) -> tuple[list[StoredLink], str | None]:
    """The incumbents to put, and the kind of position that the band's incumbents then have."""
    records = [StoredLink(link=link, incumbent=True) for link in request.put]
    for index, record in enumerate(records):
        try:
            check_link(record.link, state.settings, incumbent=True)
            kind = check_position_kind(record.link, kind)
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"put[{index}].{error}") from None
    faults = complete([record.link for record in records], state.settings, state.model)
    # One that an earlier version took may be put again as it is.
    if faults := {i: fault for i, fault in faults.items() if not _is_on_air(state, records[i])}:
        raise InvalidArgumentError(f"put[{min(faults)}].{faults[min(faults)]}")
    return records, kind


def _is_on_air(state: BandState, record: StoredLink) -> bool:
    row = state.links.find(record.link.id)
    return row is not None and state.links.record(row) == record
