"""The link budget: the one place where power, gains, loss and spectrum are put together."""

from typing import NamedTuple

import numpy as np

from admitd.compile.jit import inline_kernel, kernel
from admitd.radio import elementary
from admitd.radio.antennas.beams import fill_flat_rolloffs
from admitd.radio.antennas.shapes import FLAT_BEAM
from admitd.radio.antennas.solid import add_solid_rolloffs
from admitd.radio.ends import ANONYMOUS
from admitd.radio.loss.indoors import add_walls
from admitd.radio.loss.path_loss import NO_HORIZONS
from admitd.radio.model import Model
from admitd.radio.units import NEPERS_PER_DB, Floats, Mask, Records, to_db

# The most that an exact sum holds. Only absurd inputs reach it, and it overspends any budget.
MAX_TERM_MW = 1e111
CO_SITED = "co-siting isolation, antenna gains included"
# Stands for the roll-offs of a tile in which every antenna is omnidirectional.
_NO_ROLLOFFS = np.empty((0, 0))


class _Terms(NamedTuple):
    """The parts of some pairs' budgets: (transmitters, receivers), or (links, 1) for own paths."""

    shares: Floats
    loss_db: Floats
    # How far the two antennas together are below their peak gains. May be _NO_ROLLOFFS.
    rolloffs_db: Floats
    horizons_rad: Floats
    co_sited: Mask | None = None


class PathBudget(NamedTuple):
    """The link budget from one transmitter to one receiver, for people to check."""

    transmitter_gain_dbi: float
    receiver_gain_dbi: float
    loss_db: float
    loss_source: str
    share_db: float
    received_dbm: float


def _level_dbm(
    power_dbm: float, tx_gain_dbi: float, rx_gain_dbi: float, rolloff_db: float, loss_db: float
) -> float:
    """What arrives over the transmitter's whole range. It serves arrays and kernels too."""
    return power_dbm + tx_gain_dbi + rx_gain_dbi - rolloff_db - loss_db


_compiled_level_dbm = inline_kernel(_level_dbm)


def received_mw(model: Model, transmitters: Records, receivers: Records) -> Floats:
    """The interference of each transmitter at each receiver, as (transmitters, receivers)."""
    shares, loss_db, rolloffs_db, *_ = _interference_terms(model, transmitters, receivers)
    _turn_into_received_mw(transmitters, receivers, shares, rolloffs_db, loss_db)
    return loss_db


def own_paths(model: Model, transmitters: Records, receivers: Records) -> tuple[Floats, Floats]:
    """Each link's own path loss in dB, and its signal in dBm. Any numbers if it lacks an end."""
    terms = _own_terms(model, transmitters, receivers)
    return terms.loss_db[:, 0], _levels_dbm(terms, transmitters, receivers)


def path_budget(model: Model, transmitter: Records, receiver: Records, *, own: bool) -> PathBudget:
    """Between two single radios: a link's `own` ends, or those of two links."""
    terms = (_own_terms if own else _interference_terms)(model, transmitter, receiver)
    share_db = to_db(terms.shares).item()
    if terms.co_sited is not None and terms.co_sited.item():
        gains_dbi, source = (0.0, 0.0), CO_SITED
    else:
        gains_dbi = (
            _gain_dbi(model, transmitter, receiver, terms.horizons_rad),
            _gain_dbi(model, receiver, transmitter, terms.horizons_rad[::-1].copy()),
        )
        source = _loss_source(model, transmitter, receiver, own)
    received_dbm = _levels_dbm(terms, transmitter, receiver).item() + share_db
    return PathBudget(*gains_dbi, terms.loss_db.item(), source, share_db, received_dbm)


def _interference_terms(model: Model, transmitters: Records, receivers: Records) -> _Terms:
    shares = model.masks.shares(transmitters, receivers)
    loss_db, horizons_rad = model.path_loss.interference_and_horizons(
        transmitters, receivers, shares
    )
    terms = _completed(model, transmitters, receivers, False, shares, loss_db, horizons_rad)
    if model.co_siting is None:
        return terms
    co_sited = model.co_siting.pairs(transmitters, receivers)
    if not co_sited.any():
        return terms
    co_sited &= ~model.known.covers(transmitters, receivers)
    rows, columns = np.nonzero(co_sited)
    rolloffs_db = terms.rolloffs_db if terms.rolloffs_db.size else np.zeros_like(shares)
    rolloffs_db[co_sited] = transmitters["gain_dbi"][rows] + receivers["gain_dbi"][columns]
    loss_db[co_sited] = model.co_siting.isolation_db
    return _Terms(shares, loss_db, rolloffs_db, horizons_rad, co_sited)


def _own_terms(model: Model, transmitters: Records, receivers: Records) -> _Terms:
    loss_db = model.path_loss.signal_db(transmitters, receivers)
    shares = np.ones_like(loss_db)
    return _completed(model, transmitters, receivers, True, shares, loss_db, NO_HORIZONS)


def _completed(
    model: Model,
    transmitters: Records,
    receivers: Records,
    own: bool,
    shares: Floats,
    loss_db: Floats,
    horizons_rad: Floats,
) -> _Terms:
    """Adds to the model's loss what signal and interference have in common."""
    model.corrections.add_to(loss_db, transmitters, receivers, own)
    add_walls(loss_db, transmitters, receivers, own)
    model.known.impose(loss_db, transmitters, receivers, own)
    rolloffs_db = _rolloffs_db(model, transmitters, receivers, own, shares, horizons_rad)
    return _Terms(shares, loss_db, rolloffs_db, horizons_rad)


def _rolloffs_db(
    model: Model,
    transmitters: Records,
    receivers: Records,
    own: bool,
    shares: Floats,
    horizons_rad: Floats,
) -> Floats:
    """A kernel is compiled only once some antenna needs it."""
    any_flat, any_solid = _kinds_of_antenna(transmitters, receivers)
    if not (any_flat or any_solid):
        return _NO_ROLLOFFS
    rolloffs_db = np.empty_like(shares) if any_flat else np.zeros_like(shares)
    if any_flat:
        fill_flat_rolloffs(transmitters, receivers, own, shares, rolloffs_db)
    if any_solid:
        cuts = model.patterns.table
        add_solid_rolloffs(cuts, transmitters, receivers, own, shares, horizons_rad, rolloffs_db)
    return rolloffs_db


def _levels_dbm(terms: _Terms, transmitters: Records, receivers: Records) -> Floats:
    """For terms that have one column."""
    rolloffs_db = terms.rolloffs_db[:, 0] if terms.rolloffs_db.size else 0.0
    radios = transmitters["power_dbm"], transmitters["gain_dbi"], receivers["gain_dbi"]
    return _level_dbm(*radios, rolloffs_db, terms.loss_db[:, 0])  # type: ignore[arg-type, return-value]


def _gain_dbi(model: Model, end: Records, toward: Records, horizons_rad: Floats) -> float:
    isotropic = toward.copy()
    isotropic["shape"], isotropic["rolloff_db_per_rad2"] = FLAT_BEAM, 0
    rolloffs_db = _rolloffs_db(model, end, isotropic, False, np.ones((1, 1)), horizons_rad)
    return float(end["gain_dbi"].item() - rolloffs_db.sum())


def _loss_source(model: Model, transmitter: Records, receiver: Records, own: bool) -> str:
    one_radio = transmitter["radio"].item() == receiver["radio"].item() != ANONYMOUS
    if one_radio or model.known.covers(transmitter, receiver).item():
        return known_source(transmitter, receiver)
    return model_source(model, transmitter, receiver, own=own)


def known_source(transmitter: Records, receiver: Records) -> str:
    """For people, why two single radios have a loss that is not the model's."""
    return "one radio" if transmitter["radio"] == receiver["radio"] else "known path loss"


def model_source(model: Model, transmitter: Records, receiver: Records, *, own: bool) -> str:
    """For people, how the band's model gives two single radios their loss."""
    rule = model.path_loss.rule(transmitter, receiver, own=own)
    walls = transmitter["building"].item() != receiver["building"].item()
    return ", ".join([rule, *model.corrections.names(), *["through walls"] * walls])


@kernel
def _kinds_of_antenna(transmitters: Records, receivers: Records) -> tuple[bool, bool]:
    """Whether any of the radios has a flat beam, and whether any has another shape."""
    any_flat = any_solid = False
    for ends in transmitters, receivers:
        for row in range(len(ends)):
            any_flat |= ends[row]["rolloff_db_per_rad2"] > 0
            any_solid |= ends[row]["shape"] != FLAT_BEAM
    return any_flat, any_solid


@kernel
def _turn_into_received_mw(
    transmitters: Records, receivers: Records, shares: Floats, rolloffs_db: Floats, loss_db: Floats
) -> None:
    """Overwrites `loss_db`. A row takes two passes, so that the one with the exp has no branch."""
    rx_gains_dbi = np.empty(len(receivers))
    for column in range(len(receivers)):
        rx_gains_dbi[column] = receivers[column]["gain_dbi"]
    for row in range(len(transmitters)):
        tx, out, row_shares = transmitters[row], loss_db[row], shares[row]
        power_dbm, tx_gain_dbi = tx["power_dbm"], tx["gain_dbi"]
        for column in range(len(out)):
            rolloff_db = rolloffs_db[row, column] if len(rolloffs_db) else 0.0
            out[column] = _compiled_level_dbm(
                power_dbm, tx_gain_dbi, rx_gains_dbi[column], rolloff_db, out[column]
            )
        for column in range(len(out)):
            term_mw = row_shares[column] * elementary.exp(NEPERS_PER_DB * out[column])
            out[column] = min(term_mw, MAX_TERM_MW)
