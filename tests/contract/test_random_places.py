"""Random calls that mix areas, sweeps and sectors with reserves, priorities and adaptive links."""

import random

import pytest

from tests.contract.calls import ALGORITHMS
from tests.contract.test_probability import spread
from tests.support.builders import at, candidate, link, mhz
from tests.support.reference import Scene
from tests.support.reference_places import at_one_moment

CHANNELS = [mhz(3550, 3560), mhz(3555, 3565), mhz(3570, 3580)]
MASKS = {"mask": {"steps": [{"attenuation_db": 30}]}}
RESERVES = [{}, {"admission_margin_db": 2, "budget_share": 0.5}, {"min_room_dbm": -80}]


def random_radio(rng, x_m, y_m):
    radio = at(x_m + rng.uniform(-12, 12), y_m + rng.uniform(-12, 12), rng.uniform(0, 5))
    if rng.random() < 0.25:
        radio.area.radius_m, radio.area.spacing_m = rng.uniform(2, 8), 5
    if rng.random() < 0.3:
        radio.antenna.beamwidth_deg, radio.antenna.azimuth_deg = 120, rng.uniform(0, 360)
        radio.antenna.sweep_deg = rng.choice([0, 4])
    return radio


def random_link(rng, link_id, *, sends=True):
    x_m, y_m = rng.uniform(0, 400), rng.uniform(0, 400)
    made = link(link_id, random_radio(rng, x_m, y_m) if sends else None)
    made.emission_mask = rng.choice(["", "", "mask"])
    if not sends or rng.random() < 0.8:
        made.receiver.CopyFrom(random_radio(rng, x_m, y_m))
        further = rng.choice([made.more_receivers, made.more_transmitters][: 1 + sends])
        further.extend(random_radio(rng, x_m, y_m) for _ in range(rng.choice([0, 0, 3])))
        if not sends or rng.random() < 0.3:
            made.max_interference_dbm = rng.uniform(-80, -60)
    return made


def admit(band, rng, step):
    fields = {"adaptive": rng.random() < 0.6, "min_power_dbm": rng.choice([None, 0])}
    fields["channels"] = rng.choice([CHANNELS, []])
    offered = [
        candidate(
            random_link(rng, f"l{step}-{n}"), rng.randint(0, 3), bundle="b" * (n < 2), **fields
        )
        for n in range(8)
    ]
    search = {
        "algorithm": rng.choice(ALGORITHMS[:1] * 6 + ALGORITHMS),
        "improve": rng.random() < 0.3,
    }
    response = band.admit(*offered, priority=rng.choice([0, 0, 1]), effort="EFFORT_LOW", **search)
    assert response.admitted_weight <= response.upper_bound


def put_incumbent(band, rng, step):
    incumbent = random_link(rng, f"incumbent-{step % 3}", sends=rng.random() < 0.5)
    if incumbent.HasField("max_interference_dbm") and rng.random() < 0.7:
        incumbent.cap_probability = 0.9
    band.update(incumbent)


def put_settings(band, rng, step):
    policy = {"max_priority": 1} | rng.choice([{}, {"min_room_dbm": -85}, {"max_links": 14}])
    propagation, reserve = spread(rng.choice([0, 4])), rng.choice(RESERVES)
    band.put(propagation=propagation, masks=MASKS, reserve=reserve, default_policy=policy)


def replan(band, rng, step):
    band.call("Replan", may_move=rng.random() < 0.5, may_suspend=rng.random() < 0.5)


def release(band, rng, step):
    band.release(*(each for each in band.links(role="ROLE_SECONDARY") if rng.random() < 0.3))


@pytest.mark.parametrize("seed", range(3))
def test_every_limit_holds_at_random_moments(band, seed):
    rng = random.Random(seed)
    put_settings(band, rng, 0)
    for step in range(14):
        rng.choice(
            [admit, admit, admit, put_incumbent, put_incumbent, put_settings, replan, release]
        )(band, rng, step)
        scene = band.scene()
        tables = scene.incumbents, scene.grants
        moment = Scene(
            scene.physics, *({k: at_one_moment(v, rng) for k, v in t.items()} for t in tables)
        )
        # At one moment an impaired incumbent may just meet its SINR, and so have no budget.
        impaired = {link_id for link_id, status in band.links().items() if status.impaired}
        assert not moment.violations().keys() - impaired
