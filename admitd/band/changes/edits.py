"""Plans for PutBand, DeleteBand, UpdatePathLosses and Release."""

from collections.abc import Iterator, Sequence
from itertools import chain

from admitd.band.changes.revocation import apply_revoking
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState, loss_entries
from admitd.band.state.links import Links
from admitd.band.state.physics import model_of, same_physics
from admitd.band.validation import ranges
from admitd.band.validation.defaults import complete_band
from admitd.band.validation.ground import ground_faults
from admitd.band.validation.limits import Limits
from admitd.band.validation.settings import check_settings, min_duty_cycle
from admitd.band.validation.validity import check_link
from admitd.band.validation.warnings import loss_warnings, settings_warnings
from admitd.errors import FailedPreconditionError, InvalidArgumentError
from admitd.radio.loss.known import LossEntry
from admitd.radio.loss.terrain import TerrainLoss
from admitd.radio.model import Model
from admitd.radio.tiles import Check
from admitd.records.v1.records_pb2 import Change
from admitd.v1 import admission_pb2 as pb

# Decoded messages take several times the room of a state's columns.
_AT_ONCE = 10_000


def put_band(state: BandState, request: pb.PutBandRequest, check: Check) -> Plan:
    """Creates the band or replaces its settings, and revokes the grants that they rule out."""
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
    after = apply_revoking(state, change, event, _made_invalid(state, band, model), check)
    response.revoked.extend(event.revoked)
    return Plan(state, after, response, change, event)


def delete_band(state: BandState) -> Plan:
    if len(state.links):
        raise FailedPreconditionError(
            f"band {state.settings.name!r} still holds {state.incumbent_count} incumbents"
            f" and {state.grant_count} grants"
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
    for from_id, to_id, loss_db in entries:
        change.losses.add(from_radio_id=from_id, to_radio_id=to_id, loss_db=loss_db)
    after = apply_revoking(state, change, event, [], check)
    response.revoked.extend(event.revoked)
    return Plan(state, after, response, change, event)


def release(state: BandState, request: pb.ReleaseRequest, owner: str | None) -> Plan:
    """Gives grants back. With an `owner`, the grants of others count as unknown."""
    change, response = Change(), pb.ReleaseResponse()
    for link_id in dict.fromkeys(request.link_ids):
        is_grant = state.find_grant(link_id, owner) is not None
        (change.removed if is_grant else response.unknown_link_ids).append(link_id)
    event = pb.WatchResponse(released=change.removed)
    return Plan(
        state, state.departing(state.links.rows_of(change.removed)), response, change, event
    )


def _made_invalid(state: BandState, band: pb.Band, model: Model) -> list[pb.Revocation]:
    """The grants that cannot exist under new settings. An incumbent that cannot is an error."""
    asks_no_more = min_duty_cycle(band) <= min_duty_cycle(state.settings)
    if asks_no_more and same_physics(band, state.settings):
        return []
    invalid = []
    for row, fault in _faults(state.links, band, model):
        link_id = state.links.ids[row]
        if state.links.incumbent[row]:
            raise FailedPreconditionError(f"incumbent {link_id!r} would be invalid: {fault}")
        invalid.append(pb.Revocation(link_id=link_id, blocking_link_id=link_id))
    return invalid


def _faults(links: Links, band: pb.Band, model: Model) -> Iterator[tuple[int, str]]:
    """The rows of the stored links that are invalid under `band`, and why."""
    for start in range(0, len(links), _AT_ONCE):
        sound = {}
        for row in range(start, min(start + _AT_ONCE, len(links))):
            record = links.record(row)
            try:
                check_link(record.link, band, incumbent=record.incumbent)
                sound[row] = record.link
            except InvalidArgumentError as error:
                yield row, str(error)
        rows = list(sound)
        for place, fault in ground_faults(list(sound.values()), band, model).items():
            yield rows[place], fault


def _checked_losses(losses: Sequence[pb.PathLoss]) -> list[LossEntry]:
    by_pair: dict[tuple[str, str], float | None] = {}
    # Lazily, so that a request of millions of empty entries fails before it is copied.
    chunks = (losses[start : start + _AT_ONCE] for start in range(0, len(losses), _AT_ONCE))
    for index, (from_id, to_id, loss_db) in enumerate(
        chain.from_iterable(map(loss_entries, chunks))
    ):
        try:
            ranges.check_id(from_id, "from_radio_id")
            ranges.check_id(to_id, "to_radio_id")
            ranges.LOSS_DB.check(loss_db or 0.0, "loss_db")
            if from_id == to_id:
                raise InvalidArgumentError("to_radio_id must differ from from_radio_id")
            if by_pair.setdefault((from_id, to_id), loss_db) != loss_db:
                raise InvalidArgumentError("loss_db contradicts an earlier entry for that pair")
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"losses[{index}].{error}") from None
    return [(*pair, loss_db) for pair, loss_db in by_pair.items()]
