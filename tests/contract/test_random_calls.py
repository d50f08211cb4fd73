"""The property test: whatever the calls, every answer agrees with the reference."""

import pytest

from tests.contract.calls import BandCalls
from tests.contract.random_walk import RandomWalk
from tests.support.builders import beacon, listener, pair
from tests.support.reference import Physics, Scene


@pytest.mark.parametrize("seed", range(18))
def test_random_calls_agree_with_the_reference(daemon, band_name, seed):
    RandomWalk([BandCalls(daemon.stub, band_name)], seed).run(steps=40)


@pytest.mark.parametrize("seed", range(4))
def test_random_calls_on_terrain_agree_with_the_reference(hill_daemon, ground, band_name, seed):
    RandomWalk([BandCalls(hill_daemon.stub, band_name)], seed, ground).run(steps=30)


def test_the_reference_notices_a_broken_invariant(band):
    physics = Physics(band.get().band)
    station, jammer = (
        physics.filled(listener("station", cap_dbm=-83)),
        physics.filled(beacon("a", 100)),
    )
    weak = physics.filled(pair("weak", 9e5, min_sinr_db=42))
    scene = Scene(physics, {"station": station}).granting(jammer, weak)
    assert scene.violations() == pytest.approx({"station": 3, "weak": 2})
