"""Each receiver's exact running sums: what it gets from incumbents, and from grants.

A link has a row of sums for each place and pointing of its receivers; see `Links.receiving`.
"""

import numpy as np

from admitd.band.state.links import Links
from admitd.radio.exact_sums import LIMBS, add_terms, totals_mw
from admitd.radio.model import Model
from admitd.radio.places.tables import Ends, Places
from admitd.radio.tiles import Check, visit_pairs
from admitd.radio.units import Floats, Indices

_GRANTS, _INCUMBENTS = 0, 1
SUMS_SHAPE = (2, LIMBS)


def no_sums(count: int) -> Indices:
    """The sums of so many receivers that hear nothing."""
    return np.zeros((count, *SUMS_SHAPE), np.int64)


def sums_at(receivers: Ends | Places, senders: Links, model: Model, check: Check) -> Indices:
    """What each of `receivers` gets from `senders`, as (rows, *SUMS_SHAPE) integers."""
    receivers = receivers.places if isinstance(receivers, Ends) else receivers
    sums = no_sums(len(receivers))
    add_senders(sums, receivers, senders, 1, model, check)
    return sums


def add_senders(
    sums: Indices, receivers: Places, senders: Links, sign: int, model: Model, check: Check
) -> None:
    """Puts `senders` into the sums of `receivers`, or with sign -1 takes them out, in place."""
    accounts = np.where(senders.incumbent, _INCUMBENTS, _GRANTS)

    def add(rows: slice, columns: slice, received_mw: Floats) -> None:
        add_terms(sums[columns], received_mw, accounts[rows], sign)

    visit_pairs(model, senders.transmitters, receivers, add, check)


def add_grant_terms(sums: Indices, received_mw: Floats) -> None:
    """Adds, in place, what the receivers get from some grants, given as (grants, receivers)."""
    add_terms(sums, received_mw, np.full(len(received_mw), _GRANTS), 1)


def from_incumbents_mw(sums: Indices) -> Floats:
    return totals_mw(sums, _INCUMBENTS)


def from_grants_mw(sums: Indices) -> Floats:
    return totals_mw(sums, _GRANTS)
