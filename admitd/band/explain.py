"""Explain: one link's budget term by term, with whom it hears and whom it loads."""

import math

import numpy as np

from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import sums_at
from admitd.band.validation.defaults import complete
from admitd.band.validation.validity import check_link, check_position_kind
from admitd.errors import InvalidArgumentError, NotFoundError
from admitd.radio.ends import as_rows
from admitd.radio.link_budget import path_budget
from admitd.radio.model import Model
from admitd.radio.tiles import Check, all_received_mw
from admitd.radio.units import Floats, Indices
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb

_DEFAULT_COUNT, _MAX_COUNT = 10, 10_000


def explain(
    state: BandState, request: pb.ExplainRequest, owner: str, check: Check
) -> pb.ExplainResponse:
    """The answer for a link on air, or for a secondary of `owner`'s as if it joined them."""
    if not 0 <= request.count <= _MAX_COUNT:
        raise InvalidArgumentError(f"count must be from 0 to {_MAX_COUNT}, not {request.count}")
    count, model, on_air = request.count or _DEFAULT_COUNT, state.model, state.links
    subject, sums = _subject(state, request, owner, check)
    budget_mw = state.budgets_of(subject, sums).budget_mw.item()
    response = pb.ExplainResponse(revision=state.revision)
    if 0 < budget_mw < math.inf:
        response.budget_dbm = 10 * math.log10(budget_mw)
    if not math.isnan(subject.signal_dbm.item()):
        response.signal.CopyFrom(_path(model, subject, subject, None))

    heard_mw = all_received_mw(model, on_air.transmitters, subject.receivers, check)[:, 0]
    for rows in _largest(heard_mw, heard_mw, count):
        check()
        response.heard.append(_path(model, on_air.take(rows), subject, budget_mw))

    budgets_mw = state.budgets.budget_mw
    caused_mw = all_received_mw(model, subject.transmitters, on_air.receivers, check)[0]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        loads = caused_mw / budgets_mw
    for rows in _largest(caused_mw, loads, count):
        check()
        response.caused.append(_path(model, subject, on_air.take(rows), budgets_mw[rows].item()))
    return response


def _subject(
    state: BandState, request: pb.ExplainRequest, owner: str, check: Check
) -> tuple[Links, Indices]:
    """The link to explain, as a table of one row, and its receiver's sums."""
    if request.HasField("link_id"):
        if not len(rows := state.links.rows_of([request.link_id])):
            raise NotFoundError(f"there is no link {request.link_id[:256]!r} on air")
        return state.links.take(rows), state.sums[rows]
    if not request.HasField("link"):
        raise InvalidArgumentError("link_id or link is required")
    record = StoredLink(link=request.link, owner=owner)
    try:
        check_link(record.link, state.settings, incumbent=False)
        check_position_kind(record.link, state.kind_of_position())
        if faults := complete([record.link], state.settings, state.model):
            raise InvalidArgumentError(faults[0])
    except InvalidArgumentError as error:
        raise InvalidArgumentError(f"link.{error}") from None
    subject = Links.of([record], state.model)
    return subject, sums_at(subject.receivers, state.links, state.model, check)


def _largest(received_mw: Floats, scores: Floats, count: int) -> Indices:
    """The `count` highest-scoring rows that are heard at all, each as an array of one."""
    rows = np.flatnonzero(received_mw > 0)
    return rows[np.argsort(-scores[rows], kind="stable")][:count, None]


def _path(model: Model, sender: Links, hearer: Links, budget_mw: float | None) -> pb.Path:
    """Between two tables of one row. `budget_mw` is the hearer's, or None for its own signal."""
    transmitter, receiver = sender.transmitters, hearer.receivers
    path = pb.Path(
        from_link_id=sender.ids.item(),
        to_link_id=hearer.ids.item(),
        power_dbm=transmitter["power_dbm"].item(),
        **path_budget(model, transmitter, receiver, own=budget_mw is None)._asdict(),
    )
    distance_m = math.dist(*(as_rows(end["position_m"])[0] for end in (transmitter, receiver)))
    if not math.isnan(distance_m):
        path.distance_m = distance_m
    if budget_mw is not None and budget_mw > 0 and not sender.incumbent.item():
        path.budget_share = 10 ** (path.received_dbm / 10) / budget_mw
    return path
