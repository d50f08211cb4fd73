"""Plans for PutBand, DeleteBand, UpdatePathLosses and Release."""

from collections.abc import Sequence
from itertools import chain

from admitd.band.changes.giving_way import apply_giving_way
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState, loss_entries
from admitd.band.state.physics import model_of, same_physics
from admitd.band.validation import ranges
from admitd.band.validation.defaults import complete_band
from admitd.band.validation.limits import Limits
from admitd.band.validation.settings import check_settings, min_duty_cycle
from admitd.band.validation.stored import stored_faults
from admitd.band.validation.warnings import loss_warnings, settings_warnings
from admitd.errors import FailedPreconditionError, InvalidArgumentError
from admitd.radio.loss.known import LossEntry
from admitd.radio.loss.terrain import TerrainLoss
from admitd.radio.model import Model
from admitd.radio.tiles import Check
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb

# Records are decoded this many at a time, since decoded messages take much more memory.
_AT_ONCE = 10_000


def put_band(state: BandState, request: pb.PutBandRequest, check: Check) -> Plan:
    """Creates the band, or replaces its settings. Grants that no longer fit must give way."""
    change = Change(settings=request.band)
    change.DiscardUnknownFields()
    check_settings(band := change.settings)
    complete_band(band)
    model = model_of(band, state.losses, state.terrain)
    if isinstance(model.path_loss, TerrainLoss):
        band.propagation.terrain.dataset_digest = model.path_loss.digest
    response = pb.PutBandResponse(warnings=settings_warnings(band, state))
    if band == state.settings:
        return Plan(state, state, response)
    event = pb.WatchResponse(settings_changed=True)
    after = apply_giving_way(state, change, event, check, invalid=_made_invalid(state, band, model))
    response.revoked.extend(event.revoked)
    return Plan(state, after, response, change, event, frees_room=True)


def delete_band(state: BandState) -> Plan:
    if len(state.links) or len(state.off_air):
        incumbent_count = state.incumbent_count + state.off_air.scheduled_count
        raise FailedPreconditionError(
            f"band {state.settings.name!r} still holds {incumbent_count} incumbents"
            f" and {state.held_grant_count} grants"
        )
    change = Change(band_deleted=True)
    return Plan(state, state.applied(change), pb.DeleteBandResponse(), change)


def update_path_losses(
    state: BandState, request: pb.UpdatePathLossesRequest, limits: Limits, check: Check
) -> Plan:
    stated = _checked_losses(request.losses)
    response = pb.UpdatePathLossesResponse(warnings=loss_warnings(stated, state))
    if not (entries := state.losses.differing(stated)):
        return Plan(state, state, response)
    could_pass_limit = len(state.losses) + len(entries) > limits.max_path_losses
    if could_pass_limit and (count := len(state.losses.updated(entries))) > len(state.losses):
        limits.check("max_path_losses", count, "path losses in the band")
    change, event = Change(), pb.WatchResponse(path_losses_changed=True)
    for from_id, to_id, loss_db, spread_db in entries:
        change.losses.add(
            from_radio_id=from_id, to_radio_id=to_id, loss_db=loss_db, spread_db=spread_db
        )
    after = apply_giving_way(state, change, event, check)
    response.revoked.extend(event.revoked)
    return Plan(state, after, response, change, event, frees_room=True)


def release(state: BandState, request: pb.ReleaseRequest, owner: str | None, caller: str) -> Plan:
    """Gives grants back. With an `owner`, the grants of others count as unknown."""
    change, response, surprises = Change(), pb.ReleaseResponse(), False
    for link_id in dict.fromkeys(request.link_ids):
        if grant := state.find_grant(link_id, owner):
            change.removed.append(link_id)
            surprises |= grant.owner != caller and not grant.off_air
        else:
            response.unknown_link_ids.append(link_id)
    on_air, waiting = state.off_air.split(change.removed)
    event = pb.WatchResponse(released=on_air, stopped_waiting=waiting)
    after = state.ending_grants(change)
    return Plan(state, after, response, change, event, frees_room=bool(on_air), surprises=surprises)


def _made_invalid(state: BandState, band: pb.Band, model: Model) -> list[str]:
    """The ids of grants that new settings make invalid. An invalid incumbent raises instead."""
    asks_no_more = min_duty_cycle(band) <= min_duty_cycle(state.settings)
    if asks_no_more and same_physics(band, state.settings):
        return []
    invalid = []
    stored = [*state.links.stored, *state.off_air.stored[state.off_air.incumbent]]
    for start in range(0, len(stored), _AT_ONCE):
        records = list(map(StoredLink.FromString, stored[start : start + _AT_ONCE]))
        for index, fault in stored_faults(records, band, model).items():
            link_id = records[index].link.id
            if records[index].incumbent:
                raise FailedPreconditionError(f"incumbent {link_id!r} would be invalid: {fault}")
            invalid.append(link_id)
    return invalid


def _checked_losses(losses: Sequence[pb.PathLoss]) -> list[LossEntry]:
    by_pair: dict[tuple[str, str], LossEntry] = {}
    # Lazily, so that a request of millions of empty entries fails before it is copied.
    chunks = (losses[start : start + _AT_ONCE] for start in range(0, len(losses), _AT_ONCE))
    for index, entry in enumerate(chain.from_iterable(map(loss_entries, chunks))):
        from_id, to_id, loss_db, spread_db = entry
        try:
            ranges.check_id(from_id, "from_radio_id")
            ranges.check_id(to_id, "to_radio_id")
            ranges.LOSS_DB.check(loss_db or 0.0, "loss_db")
            ranges.SPREAD_DB.check(spread_db or 0.0, "spread_db")
            if from_id == to_id:
                raise InvalidArgumentError("to_radio_id must differ from from_radio_id")
            if by_pair.setdefault((from_id, to_id), entry) != entry:
                raise InvalidArgumentError("loss_db contradicts an earlier entry for that pair")
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"losses[{index}].{error}") from None
    return list(by_pair.values())
