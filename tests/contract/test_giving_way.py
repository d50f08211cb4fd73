"""Adaptive links and priorities, against the reference: random walks, and brute force."""

import random
from dataclasses import replace

import pytest

from tests.contract.adaptive_ledger import Ledger, best_net_weight
from tests.contract.adaptive_walk import AdaptiveWalk
from tests.contract.calls import BandCalls, new_band
from tests.support.builders import at, candidate, crowd, link, mhz, two_way
from tests.support.reference import Physics, Scene

MOVE_COST = 0.2
CHANNELS = [mhz(3550, 3560), mhz(3560, 3570)]


@pytest.mark.parametrize("seed", range(9))
def test_random_calls_agree_with_the_reference(daemon, band_name, seed):
    AdaptiveWalk([BandCalls(daemon.stub, band_name)], seed).run(steps=30)


def small_town(band, rng, priorities):
    """Admits seven links, of which most are adaptive and two are one hop. Returns the ledger."""
    ledger = Ledger(Scene(Physics(band.get().band)), {})
    for index, each in enumerate(crowd(6, rng.random(), area_m2_each=1500)):
        fields = {"weight": rng.randint(1, 5), "channels": CHANNELS, "adaptive": index != 1}
        fields["min_power_dbm"] = rng.choice([None, -10, 10])
        offers = two_way(each, **fields) if index == 0 else [candidate(each, **fields)]
        priority = rng.choice(priorities)
        request = band.request("Admit", candidates=offers, priority=priority, no_wait=True)
        response = band.stub.Admit(request)
        ledger = ledger.admitting(request, response).following(response)
    return ledger


@pytest.mark.parametrize("seed", range(18))
def test_giving_way_keeps_the_most_net_weight_of_each_priority_in_turn(daemon, band_name, seed):
    rng = random.Random(seed)
    settings = {"adaptation": {"move_cost": MOVE_COST}, "default_policy": {"max_priority": 1}}
    band = new_band(daemon, band_name, **settings)
    before = small_town(band, rng, [0, 1] if seed % 2 else [0])
    place = rng.uniform(0, 95), rng.uniform(0, 95)
    radar = link("radar", at(*place), at(*place, 1), power_dbm=10, frequency=CHANNELS[0])
    radar.max_interference_dbm = rng.uniform(-95, -75)
    # Brings the band to rest, so that no restoring comes between.
    band.release(*before.waiting_ids)
    while (replanned := band.call("Replan")).adjusted:
        pass
    before = before.without(before.waiting_ids)
    listed = band.call("ListLinks")
    before = replace(before, scene=before.scene.granting(*(each.link for each in listed.links)))
    response = band.update(radar, expected_revision=replanned.revision)

    empty = Scene(before.scene.physics, {"radar": before.scene.physics.filled(radar)})
    harmed = replace(before, scene=replace(empty, grants=before.scene.grants))
    after = harmed.following(response)
    harmed.check_only_the_harmed_gave_way(response)
    for priority, fixed in (1, empty), (0, after.tier(1)):
        best = best_net_weight(before, fixed, priority, MOVE_COST)
        assert after.net_weight(before, priority, MOVE_COST) == pytest.approx(best)
