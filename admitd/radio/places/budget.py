"""The link budget between places, where either may stand for a patch, a sweep or a probability.

Pairs of plain radios still go through `link_budget.py`, and so get the same bits in any company.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from admitd.radio import fading, link_budget
from admitd.radio.ends import ANONYMOUS
from admitd.radio.fading import Fading
from admitd.radio.link_budget import PathBudget
from admitd.radio.loss.indoors import add_walls
from admitd.radio.model import Model
from admitd.radio.places import charges
from admitd.radio.places.charges import SIGHT, Law, Side
from admitd.radio.places.sight import off_boresight_rad
from admitd.radio.places.tables import Places
from admitd.radio.units import Floats, Mask, Records, to_db

# Farther apart than this, two radios on one vertical are on opposite sides of the Earth.
_ONE_SIDE_M = 6e6
_NOT_GIVEN = np.empty((0, 0))


class _Rule(NamedTuple):
    """One way in which some pairs may get their loss. A pair is charged the worst that applies."""

    applies: Mask
    loss_db: Floats
    fading: Fading
    # For people. Empty for the band's model, which has words of its own.
    name: str = ""
    with_antennas: bool = True


def charged_mw(model: Model, senders: Places, hearers: Places) -> Floats:
    """What each row of `hearers` is charged for each sender, as (senders, rows)."""
    if not (senders.details or hearers.details):
        return link_budget.received_mw(model, senders.ends, hearers.ends)
    plain_senders, plain_hearers = _are_plain(senders), _are_plain(hearers)
    if plain_senders.all() and plain_hearers.all() and len(hearers) == len(hearers.ends):
        return link_budget.received_mw(model, senders.ends, hearers.ends)
    pairs = _Pairs.of(model, senders, hearers, ~(plain_senders[:, None] & plain_hearers))
    charges_mw = pairs.charges_mw(*pairs.rules)
    if plain_senders.any() and plain_hearers.any():
        rows = np.flatnonzero(plain_hearers[hearers.rows["place"]])
        ends = senders.ends[plain_senders], hearers.ends.take(hearers.rows["place"][rows])
        charges_mw[np.ix_(plain_senders, rows)] = link_budget.received_mw(model, *ends)
    return charges_mw


def path_budget(model: Model, sender: Places, hearer: Places) -> tuple[PathBudget, float]:
    """Between one place of each of two links, and the distance that it is for, which may be NaN."""
    tx, rx = sender.ends, hearer.ends
    if _are_plain(sender).item() and _are_plain(hearer).item():
        return link_budget.path_budget(model, tx, rx, own=False), _distance_m(tx, rx)
    pairs = _Pairs.of(model, sender, hearer, np.ones((1, 1), bool))
    sight, rules = pairs.sights[0, 0], [rule for rule in pairs.rules if rule.applies.item()]
    rule = max(rules, key=lambda each: pairs.charges_mw(each).item())
    rolloff_db = 0.0
    if not math.isnan(sight["middle_rad"]):
        angle = off_boresight_rad(sight["middle_rad"], hearer.rows["pointing_rad"].item())
        cuts = model.patterns.table
        rolloff_db = charges.receiver_rolloff_db(cuts, rx[0], hearer.patches[0], sight, angle)
    gains_dbi = _gains_dbi(tx, rx, sight, rolloff_db) if rule.with_antennas else (0.0, 0.0)
    source = rule.name or link_budget.model_source(model, tx, rx, own=False)
    share_db = to_db(pairs.shares).item()
    return _budget(tx, gains_dbi, rule.loss_db.item(), source, share_db), sight["distance_m"]


def own_paths(model: Model, senders: Places, hearers: Places) -> tuple[Floats, Floats]:
    """Row by row, the greatest loss on a link's own path and its weakest signal in dBm."""
    tx, rx = senders.ends.take(senders.rows["place"]), hearers.ends.take(hearers.rows["place"])
    if _are_plain(senders).all() and _are_plain(hearers).all():
        return link_budget.own_paths(model, tx, rx)
    loss_db, sights, rolloffs_db = _own_terms(model, senders, hearers)
    rolloffs_db += sights["transmitter_rolloff_db"]
    signal_dbm = tx["power_dbm"] + tx["gain_dbi"] + rx["gain_dbi"] - rolloffs_db - loss_db
    plain = _are_plain(senders)[senders.rows["place"]] & _are_plain(hearers)[hearers.rows["place"]]
    loss_db[plain], signal_dbm[plain] = link_budget.own_paths(model, tx[plain], rx[plain])
    return loss_db, signal_dbm


def own_path_budget(model: Model, sender: Places, hearer: Places) -> tuple[PathBudget, float]:
    """As `path_budget`, between one place of each end of a link."""
    tx, rx = sender.ends, hearer.ends
    centred = link_budget.path_budget(model, tx, rx, own=True)
    if _are_plain(sender).item() and _are_plain(hearer).item():
        return centred, _distance_m(tx, rx)
    loss_db, (sight,), rolloffs_db = _own_terms(model, sender, hearer)
    source = centred.loss_source
    if loss_db.item() != centred.loss_db:
        source = link_budget.model_source(model, tx, rx, own=True)
    gains_dbi = _gains_dbi(tx, rx, sight, rolloffs_db.item())
    return _budget(tx, gains_dbi, loss_db.item(), source, 0.0), sight["distance_m"]


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Some senders' places by some receivers' places, with all that their charges depend on."""

    model: Model
    senders: Side
    hearers: Side
    shares: Floats
    sights: Records
    rules: list[_Rule]

    @classmethod
    def of(cls, model: Model, senders: Places, hearers: Places, wanted: Mask) -> Self:
        tx, rx, sides = senders.ends, hearers.ends, (_side(senders), _side(hearers))
        shares = model.masks.shares(tx, rx) * wanted
        heard, probable = shares > 0, (hearers.patches["risk"] > 0) & (model.spread_db > 0)
        variation = model.path_loss.variation(tx, rx, heard, probable)
        loss_db, horizons_rad = model.path_loss.interference_and_horizons(tx, rx, shares)
        known_db, extra_db = _known_and_extra_db(model, tx, rx, shares.shape, own=False)
        is_known, sights = ~np.isnan(known_db), np.zeros(shares.shape, SIGHT)
        apart_m = model.co_siting.radius_m * ~is_known if model.co_siting else _NOT_GIVEN
        cuts = model.patterns.table
        charges.fill_sights(_law(model), cuts, *sides, shares, horizons_rad, apart_m, sights)

        def spread(spreads_db: Floats | float) -> Fading:
            if not probable.any():
                return fading.STEADY
            return fading.normal_in_db(np.broadcast_to(spreads_db, shares.shape))

        in_area = (senders.patches["radius_m"][:, None] > 0) | (hearers.patches["radius_m"] > 0)
        modelled, rules = heard & (~is_known | (in_area & model.path_loss.needs_positions)), []
        if is_known.any():
            spreads_db = model.known.spreads_db(tx, rx, model.stated_spread_db)
            name = link_budget.known_source(tx, rx) if known_db.size == 1 else ""
            rules.append(_Rule(heard & is_known, known_db, spread(spreads_db), name))
        if model.co_siting:
            partly, wholly = _on_one_mast(model, tx, rx, sights, in_area)
            isolation_db = np.full(shares.shape, model.co_siting.isolation_db)
            rules = [rule._replace(applies=rule.applies & ~wholly) for rule in rules]
            rules.append(
                _Rule(heard & partly, isolation_db, spread(0.0), link_budget.CO_SITED, False)
            )
            modelled &= ~wholly
        loss_db += extra_db + sights["added_db"]
        as_stated = spread(model.stated_spread_db)
        if near := model.path_loss.free_space_nearby():
            is_near = modelled & in_area & (sights["nearest_m"] < near.within_m)
            free_db = near.loss_at_1m_db + sights["free_space_db"] + extra_db
            rules.append(_Rule(is_near, free_db, as_stated, "free space, in or beside the area"))
        if variation:
            rules.append(_Rule(modelled & (variation.rows >= 0), loss_db, variation))
            modelled &= variation.rows < 0
        return cls(model, *sides, shares, sights, [*rules, _Rule(modelled, loss_db, as_stated)])

    def charges_mw(self, *rules: _Rule) -> Floats:
        hearers, spread_db = self.hearers, self.model.spread_db
        charges_mw = np.zeros((len(self.senders.ends), len(hearers.rows)))
        first_rows = np.searchsorted(hearers.rows["place"], np.arange(len(hearers.ends) + 1))
        for rule in (rule for rule in rules if rule.applies.any()):
            charges.charge(
                self.model.patterns.table,
                self.senders,
                hearers,
                first_rows,
                self.shares,
                self.sights,
                rule.applies,
                rule.loss_db,
                rule.with_antennas,
                rule.fading,
                fading.allowance(spread_db) if spread_db else 0.0,
                charges_mw,
            )
        return charges_mw


def _on_one_mast(
    model: Model, tx: Records, rx: Records, sights: Records, in_area: Mask
) -> tuple[Mask, Mask]:
    """The pairs that co-siting covers at some of their places, and those that it covers at all."""
    assert model.co_siting
    radius_m, unknown = model.co_siting.radius_m, ~model.known.covers(tx, rx)
    centres = model.co_siting.pairs(tx, rx)
    one_radio = (tx["radio"][:, None] == rx["radio"]) & (rx["radio"] != ANONYMOUS)
    near = in_area & (sights["nearest_m"] <= radius_m) & (sights["distance_m"] < _ONE_SIDE_M)
    throughout = ~in_area | one_radio | (sights["farthest_m"] <= radius_m)
    return (centres | near) & unknown, centres & throughout & unknown


def _own_terms(model: Model, senders: Places, hearers: Places) -> tuple[Floats, Records, Floats]:
    """Row by row: the greatest loss, the SIGHT, and the receiver's greatest roll-off."""
    sent, heard = senders.rows["place"], hearers.rows["place"]
    tx, rx, sights = senders.ends.take(sent), hearers.ends.take(heard), np.zeros(len(sent), SIGHT)
    sides = _side(senders), _side(hearers)
    rolloffs_db = charges.fill_own_sights(_law(model), model.patterns.table, *sides, sights)
    known_db, extra_db = _known_and_extra_db(model, tx, rx, (len(tx), 1), own=True)
    loss_db = (model.path_loss.signal_db(tx, rx) + extra_db)[:, 0] + sights["added_db"]
    in_area = (senders.patches["radius_m"][sent] > 0) | (hearers.patches["radius_m"][heard] > 0)
    modelled = np.isnan(known_db[:, 0]) | (in_area & model.path_loss.needs_positions)
    return np.fmax(known_db[:, 0], np.where(modelled, loss_db, np.nan)), sights, rolloffs_db


def _known_and_extra_db(
    model: Model, tx: Records, rx: Records, shape: tuple[int, ...], *, own: bool
) -> tuple[Floats, Floats]:
    """The known losses or NaN, and what corrections and walls add to the model's."""
    known_db, extra_db = np.full(shape, np.nan), np.zeros(shape)
    model.known.impose(known_db, tx, rx, own)
    model.corrections.add_to(extra_db, tx, rx, own)
    add_walls(extra_db, tx, rx, own)
    return known_db, extra_db


def _are_plain(places: Places) -> Mask:
    """The places that are one spot, with one pointing, and are charged as they are."""
    if not places.details:
        return np.ones(len(places), bool)
    patches = places.patches
    return np.asarray(patches["radius_m"] + patches["sweep_rad"] + patches["risk"] == 0)


def _distance_m(tx: Records, rx: Records) -> float:
    return math.dist(tx["position_m"].item(), rx["position_m"].item())


def _side(places: Places) -> Side:
    return Side(places.ends, places.patches, places.rows)


def _law(model: Model) -> Law:
    exponent, min_distance_m = model.path_loss.distance_law
    on_terrain = model.path_loss.free_space_nearby() is not None
    return Law(exponent, min_distance_m, float(model.corrections.absorption_db_per_km), on_terrain)


def _gains_dbi(tx: Records, rx: Records, sight: np.void, rolloff_db: float) -> tuple[float, float]:
    sent_dbi = tx["gain_dbi"].item() - sight["transmitter_rolloff_db"]
    return sent_dbi, rx["gain_dbi"].item() - rolloff_db


def _budget(
    tx: Records, gains_dbi: tuple[float, float], loss_db: float, source: str, share_db: float
) -> PathBudget:
    received_dbm = tx["power_dbm"].item() + sum(gains_dbi) - loss_db + share_db
    return PathBudget(*gains_dbi, loss_db, source, share_db, received_dbm)
