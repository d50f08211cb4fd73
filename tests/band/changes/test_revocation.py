import random

import pytest

from admitd.band.changes import overload, revocation
from tests.band.states import BAND, empty, granting, plan_incumbents
from tests.support import builders
from tests.support.reference import Physics, Scene


@pytest.mark.parametrize("group_size", [1, 7, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_revoking_in_several_groups_is_safe_and_leaves_nothing_that_fits(
    seed, group_size, monkeypatch
):
    monkeypatch.setattr(revocation, "_GROUP_SIZE", group_size)
    monkeypatch.setattr(overload, "_WITNESSES", 3)
    rng, physics = random.Random(seed), Physics(BAND)
    links = [builders.pair(f"g{i}", 60 * (i % 7), 60 * (i // 7)) for i in range(49)]
    before = empty().applied(granting(links, [rng.choice([0, 1, 5, 1e6]) for _ in links]))
    assert not before.budgets.overspent.any()
    incumbents = [builders.beacon("radar", 170, 170, power_dbm=41), builders.listener("dish", -200)]
    incumbents[1].max_interference_dbm = -84

    revoked = {r.link_id for r in plan_incumbents(before, *incumbents).response.revoked}

    scene = Scene(
        physics,
        {link.id: physics.filled(link) for link in incumbents},
        {link.id: physics.filled(link) for link in links if link.id not in revoked},
    )
    assert 7 < len(revoked) < len(links)
    assert not scene.violations()
    assert all(scene.granting(physics.filled(a)).violations() for a in links if a.id in revoked)
