"""The worst case over every pairing of spots, areas and sweeps, against the reference."""

import itertools
import random

import pytest

from admitd.band.explain import explain
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb
from tests.band.states import empty
from tests.contract.test_areas import ANTENNAS, L_SHAPE, PATTERNS, polygon
from tests.support import builders
from tests.support.builders import at, link
from tests.support.reference_physics import Physics, decibels
from tests.support.reference_places import at_one_moment

KINDS = ["spot", "sweep", "circle", "polygon", "sweeping polygon"]
CASES = 6


def random_radio(rng, kind, size, name):
    """With `size` 1 it often overlaps another, and with a tiny one it is all but a plain radio."""
    x_m, y_m = rng.uniform(-500, 500), rng.uniform(-500, 500)
    antenna = rng.choice(ANTENNAS) | {"azimuth_deg": rng.uniform(-360, 360)}
    antenna["sweep_deg"] = size * rng.uniform(1, 12) * ("sweep" in kind)
    radio = at(x_m, y_m, rng.choice([0, 3, 150]), id=name, antenna=antenna)
    if rng.random() < 0.3:
        radio.indoors.loss_db = 7
    if kind == "circle":
        radio.area.radius_m, radio.area.spacing_m = 150 * size, rng.choice([120, 400]) * size
    elif "polygon" in kind:
        corners = [(x_m + size * x, y_m + size * y) for x, y in L_SHAPE]
        radio.area.CopyFrom(polygon(corners, spacing_m=150 * size))
    return radio


def random_band(rng):
    propagation = builders.power_law(rng.choice([2, 3.5]), min_distance_m=rng.choice([1, 50]))
    propagation.absorption_db_per_km, propagation.scale_with_frequency = rng.choice([0, 15]), True
    if rng.random() < 0.3:
        propagation.co_siting.radius_m, propagation.co_siting.isolation_db = 250, 95
    return builders.band("b", propagation=propagation, antenna_patterns=PATTERNS)


@pytest.mark.parametrize("size", [1, 1e-5])
def test_the_worst_case_bounds_every_moment_and_shrinks_to_the_plain_one(size):
    rng = random.Random(0)
    for (sending, hearing), _ in itertools.product(itertools.product(KINDS, KINDS), range(CASES)):
        band, narrow = random_band(rng), builders.mhz(3550, 3560)
        physics = Physics(band)
        ends = random_radio(rng, sending, size, "tx"), random_radio(rng, hearing, size, "rx")
        station = physics.filled(link("station", None, ends[1], max_interference_dbm=0))
        state = empty(band).applied(Change(added=[StoredLink(link=station, incumbent=True)]))
        whole = physics.filled(link("a", *ends, frequency=narrow))
        said = explain(state, pb.ExplainRequest(link=whole), "", carry_on)
        moments = [at_one_moment(whole, rng) for _ in range(12 if size == 1 else 1)]
        weakest_dbm = min(physics.path(a, a, own=True)["received_dbm"] for a in moments)
        loudest_dbm = max(physics.path(a, a)["received_dbm"] for a in moments)
        spare_db = weakest_dbm - said.signal.received_dbm, said.caused[0].received_dbm - loudest_dbm
        assert min(spare_db) > -1e-7, whole
        assert size == 1 or max(spare_db) < 0.02, whole
        # That is what the station is charged, against its cap of 1 mW.
        charged_dbm = decibels(said.caused[0].budget_share)
        assert charged_dbm == pytest.approx(said.caused[0].received_dbm, abs=1e-6), whole
