"""Band states made without a daemon."""

from admitd.band.changes.incumbents import update_incumbents
from admitd.band.state.band_state import BandState
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb
from tests.support import builders
from tests.support.reference import Physics

BAND = builders.band("test")


def empty(band=BAND):
    return BandState.absent().applied(Change(settings=band))


def granting(links, weights=None):
    """A change that puts `links` on air, whether or not they fit."""
    weights = weights or [1.0] * len(links)
    filled = map(Physics(BAND).filled, links)
    return Change(
        added=[StoredLink(link=a, weight=w) for a, w in zip(filled, weights, strict=True)]
    )


def plan_incumbents(state, *put):
    return update_incumbents(state, pb.UpdateIncumbentsRequest(put=put), Limits(), 0, carry_on)
