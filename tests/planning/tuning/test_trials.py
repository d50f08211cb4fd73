"""The search for a reserve, on made-up curves whose best point is known."""

import numpy as np
import pytest

from admitd.planning.tuning.simulation import Carried, Traffic
from admitd.planning.tuning.trials import NO_RESERVE, Setting, tune


class Curve:
    """Stands in for a simulation. Each run is off by a quarter of its own."""

    def __init__(self, weight_of, rooms_dbm, noise=0.25):
        self.weight_of, self._rooms_dbm, self.noise, self.traffic = (
            weight_of,
            rooms_dbm,
            noise,
            None,
        )

    def rooms_dbm(self):
        return np.array(self._rooms_dbm)

    def run(self, traffic, reserve, seed):
        self.traffic = traffic
        rng = np.random.default_rng([*seed, *reserve.SerializeToString()])
        weight = self.weight_of(Setting.of(reserve)) * (1 + self.noise * rng.normal())
        return Carried(weight, weight, 0, work=0.6)

    def tuned(self, traffic=None, **options):
        def run(runs):
            return (self.run(*each) for each in runs)

        return tune(self, run, traffic or Traffic(10, 100), **options)


def peaked_at(level_dbm):
    def weight_of(setting):
        if setting.min_room_dbm is None:
            return 100
        hill = np.exp(-(((setting.min_room_dbm - level_dbm) / 8) ** 2))
        return 100 + 200 * hill * (1 if setting.budget_share == 0.25 else 0.85)

    return weight_of


@pytest.mark.parametrize(
    ("rooms_dbm", "peak_dbm"), [(range(-45, -10), -25), (range(-110, -70), -108), ([-80] * 9, -86)]
)
def test_it_comes_near_the_peak_wherever_the_links_put_it_despite_the_noise(rooms_dbm, peak_dbm):
    curve = Curve(peaked_at(peak_dbm), rooms_dbm)
    weights = [curve.weight_of(curve.tuned(seed=seed).best.setting) for seed in range(30)]
    assert np.mean(weights) > 275
    assert min(weights) > 230


def test_a_lucky_run_does_not_flatter_the_winner():
    curve = Curve(lambda _: 100, range(-45, -10))
    assert np.mean([curve.tuned(seed=seed).best.mean() for seed in range(30)]) < 112


def test_a_reserve_that_gains_nothing_is_left_off():
    assert Curve(lambda _: 100, range(-45, -10), noise=0).tuned().best.setting == NO_RESERVE


def test_links_without_an_sinr_get_only_a_share():
    curve = Curve(lambda s: 200 if s == Setting(budget_share=0.1) else 100, [], noise=0)
    assert curve.tuned().best.setting == Setting(budget_share=0.1)


def test_a_long_life_is_simulated_in_fewer_batches_at_the_same_load():
    curve = Curve(lambda _: 100, [-80])
    assert curve.tuned(Traffic(1, 30_000)).merged == 100
    assert curve.traffic == Traffic(100, 300)
