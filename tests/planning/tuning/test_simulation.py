import numpy as np
import pytest

from admitd.band.state.band_state import BandState
from admitd.planning.tuning.runners import runner
from admitd.planning.tuning.simulation import Simulation, Traffic, World
from admitd.v1 import admission_pb2 as pb
from tests.support.builders import band, candidate, crowd, listener, mhz, pair, spaced

NONE = pb.Reserve()


def test_an_empty_band_carries_the_rate_times_the_lifetime():
    offers = [candidate(link, weight=3) for link in spaced(300)]
    carried = Simulation(World(band("b"), offers)).run(Traffic(10, 5), NONE, [0])
    assert carried.links == pytest.approx(50, rel=0.15)
    assert carried.weight == pytest.approx(3 * carried.links)


def test_a_bundle_or_a_choice_group_arrives_as_one():
    offers = [
        pb.Candidate(link=link, bundle=f"hop{number // 2}", choice_group=f"g{number // 4}")
        for number, link in enumerate(spaced(40))
    ]
    assert Simulation(World(band("b"), offers)).run(Traffic(3, 1), NONE, [0]).links == 6


def test_the_reserve_tried_stands_in_for_the_bands_own():
    # A pair has room for nearly -60 dBm.
    world = World(band("b", reserve={"min_room_dbm": 0}), [candidate(pair("a"))])
    simulation = Simulation(world)
    assert simulation.rooms_dbm() == pytest.approx([-60], abs=0.01)
    carried = [simulation.run(Traffic(1, 1), pb.Reserve(min_room_dbm=r), [0]) for r in (-61, -59)]
    assert [each.links for each in carried] == [1, 0]


def test_links_that_are_turned_down_keep_the_invariant_as_they_are_on_air(monkeypatch):
    with_links, powers_dbm = BandState.with_links, []

    def checked(state, new, *more):
        after = with_links(state, new, *more)
        afresh = after.links.under(after.model)
        assert after.links.signal_dbm == pytest.approx(afresh.signal_dbm, nan_ok=True)
        assert not after.budgets.overspent.any()
        powers_dbm.extend(new.transmitters["power_dbm"][~new.incumbent])
        return after

    monkeypatch.setattr(BandState, "with_links", checked)
    channels = [mhz(3550, 3560), mhz(3560, 3570)]
    offers = [pb.Candidate(link=link, channels=channels, min_power_dbm=-10) for link in crowd(60)]
    Simulation(World(band("b"), offers, [listener("dish", -30, 0, -70)])).run(
        Traffic(8, 3), NONE, [0]
    )
    assert np.min(powers_dbm) < 19


def test_worker_processes_give_the_same_runs():
    world = World(band("b"), list(map(candidate, crowd(60))))
    simulation, runs = Simulation(world), [(Traffic(5, 3), NONE, (seed,)) for seed in range(2)]
    alone = [simulation.run(*run) for run in runs]
    with runner(world, simulation, 2) as run:
        assert list(run(runs)) == alone
    assert alone[0] != alone[1]
