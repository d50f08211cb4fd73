"""Ended grants that are settled late change no decision, and leave no trace in the sums."""

import random

import numpy as np
import pytest

from admitd.band.state import band_state, checkpoint
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Change
from tests.band.states import empty, granting, plan_incumbents
from tests.support import builders


@pytest.fixture(autouse=True)
def always_late(monkeypatch):
    monkeypatch.setattr(band_state, "_PAIRS_AT_ONCE", 0)


def on_a_grid(name, places):
    """Links that spend over half of each other's budgets."""
    return [
        builders.pair(f"{name}-{n}", 100 * (n % 8), 100 * (n // 8), min_sinr_db=19) for n in places
    ]


@pytest.mark.parametrize("seed", range(20))
def test_late_and_prompt_settling_agree_through_any_changes(seed):
    rng, settlements = random.Random(seed), []
    late = prompt = empty().applied(granting(on_a_grid("a", range(64))))
    for step in range(25):
        grants = np.flatnonzero(~prompt.links.incumbent).tolist()
        rows = np.array(sorted(rng.sample(grants, rng.choice([1, len(grants) // 6]))), np.int64)
        ids = prompt.links.ids[rows]
        late, prompt = late.departing(rows), prompt.without(rows)
        settlements.append(late.settlement(carry_on))
        # In the places that were just left, where they would not fit beside the departed.
        newcomers = on_a_grid(f"s{step}", [int(each.split("-")[1]) for each in ids])
        changes = [granting(newcomers)]
        if rng.random() < 0.3:
            loss = {"from_radio_id": f"{ids[0]}.tx", "to_radio_id": f"{prompt.links.ids[0]}.rx"}
            changes.append(Change(losses=[loss | {"loss_db": 95}]))
        if rng.random() < 0.1:
            law = builders.power_law(rng.uniform(3.5, 4))
            changes.append(Change(settings=builders.band("test", propagation=law)))
        for change in changes:
            late, prompt = late.applied(change), prompt.applied(change)
        late = late.with_settlement(rng.choice([None, *settlements[-3:]]))
        assert (late.budgets.used_mw >= prompt.budgets.used_mw).all()
        assert (late.budgets.overspent == prompt.budgets.overspent).all()
        assert late.settled().departures is None
        assert np.array_equal(late.settled().sums, prompt.sums)


def test_an_incumbent_revokes_no_grant_for_the_sake_of_ended_ones():
    full = empty().applied(granting(on_a_grid("a", range(64))))
    rows = np.arange(0, 64, 3)
    spared = 0
    for power_dbm in range(40):
        radar = builders.beacon("radar", 350, 350, power_dbm=power_dbm)
        late, prompt = (
            plan_incumbents(state, radar) for state in (full.departing(rows), full.without(rows))
        )
        assert late.response == prompt.response
        assert np.array_equal(late.after.settled().sums, prompt.after.sums)
        with_all = {each.link_id for each in plan_incumbents(full, radar).response.revoked}
        spared += len(with_all - set(full.links.ids[rows])) > len(prompt.response.revoked)
    assert spared


def test_a_start_leaves_the_grants_that_ended_after_its_checkpoint_for_later():
    full = empty().applied(granting(on_a_grid("a", range(64))))
    wanted = full.without(np.arange(20))
    restored = checkpoint.restore(empty(), list(wanted.links.stored), checkpoint.save(full))
    assert len(restored.departures.senders) == 20
    assert np.array_equal(restored.settled().sums, wanted.sums)
