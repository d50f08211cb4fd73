"""Explain: one link's budget term by term, with its strongest interferers and victims."""

import math

import numpy as np

from admitd.band.state.band_state import BandState
from admitd.band.state.coverage import is_several
from admitd.band.state.extents import radio_at, weakest_paths
from admitd.band.state.links import Links
from admitd.band.state.sums import sums_at
from admitd.band.validation.defaults import complete
from admitd.band.validation.extents import place_count
from admitd.band.validation.validity import check_link, check_position_kind
from admitd.errors import InvalidArgumentError, NotFoundError
from admitd.radio.link_budget import PathBudget
from admitd.radio.model import Model
from admitd.radio.places.budget import charged_mw, own_path_budget, path_budget
from admitd.radio.places.tables import Places
from admitd.radio.tiles import Check, all_received_mw
from admitd.radio.units import Floats, Indices
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb

_DEFAULT_COUNT, _MAX_COUNT = 10, 10_000


def explain(
    state: BandState, request: pb.ExplainRequest, owner: str, check: Check
) -> pb.ExplainResponse:
    """Explains a link on air, or a new secondary of `owner`'s as if it were on air."""
    if not 0 <= request.count <= _MAX_COUNT:
        raise InvalidArgumentError(f"count must be from 0 to {_MAX_COUNT}, not {request.count}")
    count, model, on_air = request.count or _DEFAULT_COUNT, state.model, state.links
    subject, sums = _subject(state, request, owner, check)
    budgets = state.budgets_of(subject, sums)
    # Explain the link's worst receiver. With no interference, that is the one with the least
    # budget.
    worst = np.lexsort((budgets.budget_mw, -budgets.miss_ratio()))[:1]
    hearer, budget_mw = subject.receivers.places.take(worst), budgets.budget_mw[worst].item()
    response = pb.ExplainResponse(revision=state.revision)
    if 0 < budget_mw < math.inf:
        response.budget_dbm = 10 * math.log10(budget_mw)
    if not math.isnan(subject.signal_dbm.item()):
        response.signal.CopyFrom(_signal(model, subject, worst, check))

    heard_mw = all_received_mw(model, on_air.transmitters, hearer, check)[:, 0]
    for rows in _largest(heard_mw, heard_mw, count):
        response.heard.append(
            _interference(model, on_air.take(rows), subject, hearer, budget_mw, check)
        )

    budgets_mw, receivers = state.budgets.budget_mw, on_air.receivers.places
    caused_mw = all_received_mw(model, subject.transmitters, receivers, check)[0]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        loads = caused_mw / budgets_mw
    most_loaded = on_air.receiving.highest(np.where(caused_mw > 0, loads, -np.inf))
    for rows in _largest(caused_mw[most_loaded], loads[most_loaded], count):
        hearer, budget_mw = receivers.take(most_loaded[rows]), budgets_mw[most_loaded[rows]].item()
        response.caused.append(
            _interference(model, subject, on_air.take(rows), hearer, budget_mw, check)
        )
    return response


def _subject(
    state: BandState, request: pb.ExplainRequest, owner: str, check: Check
) -> tuple[Links, Indices]:
    """The link to explain, as a table of one row, and its receiver's sums."""
    if request.HasField("link_id"):
        if not len(rows := state.links.rows_of([request.link_id])):
            raise NotFoundError(f"there is no link {request.link_id[:256]!r} on air")
        return state.links.take(rows), state.sums_of(rows)
    if not request.HasField("link"):
        raise InvalidArgumentError("link_id or link is required")
    record = StoredLink(link=request.link, owner=owner)
    try:
        check_link(record.link, state.settings, incumbent=False)
        check_position_kind(record.link, state.kind_of_position)
        place_count(record.link, state.model)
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


def _signal(model: Model, link: Links, row: Indices, check: Check) -> pb.Path:
    """A link's own path: from its weakest place, to the `row` of its receivers."""
    check()
    weakest = weakest_paths(model, link.transmitters, link.receivers)[2][row]
    sender, hearer = link.transmitters.places.take(weakest), link.receivers.places.take(row)
    return _path(link, sender, link, hearer, *own_path_budget(model, sender, hearer))


def _interference(
    model: Model, source: Links, victim: Links, hearer: Places, budget_mw: float, check: Check
) -> pb.Path:
    """The path from `source`'s loudest place to `hearer`, a receiver row with that budget."""
    check()
    charges_mw = charged_mw(model, source.transmitters.places, hearer)[:, 0]
    sender = source.transmitters.places.take(np.array([charges_mw.argmax()]))
    path = _path(source, sender, victim, hearer, *path_budget(model, sender, hearer))
    if budget_mw > 0 and not source.incumbent.item():
        is_plain = not (source.transmitters.extended.item() or victim.receivers.extended.item())
        charge_mw = 10 ** (path.received_dbm / 10) if is_plain else charges_mw.max()
        path.budget_share = charge_mw / budget_mw
    return path


def _path(
    source: Links,
    sender: Places,
    victim: Links,
    hearer: Places,
    terms: PathBudget,
    distance_m: float,
) -> pb.Path:
    """Builds a Path. Each of the links and places is a table of one row."""
    path = pb.Path(
        from_link_id=source.ids.item(),
        to_link_id=victim.ids.item(),
        power_dbm=sender.ends["power_dbm"].item(),
        distance_m=None if math.isnan(distance_m) else distance_m,
        **terms._asdict(),
    )
    if source.transmitters.extended.item():
        link, own = source.record(0).link, source is victim
        path.from_radio.CopyFrom(radio_at(link, "transmitter", sender, hearer, own=own))
    if victim.receivers.extended.item() and is_several(link := victim.record(0).link, "receiver"):
        path.to_radio.CopyFrom(radio_at(link, "receiver", hearer))
    return path
