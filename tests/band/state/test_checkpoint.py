import zlib

import numpy as np
import pytest

from admitd.band.state import checkpoint, sums
from admitd.records.v1.records_pb2 import Change, Checkpoint
from tests.band.states import empty, granting
from tests.support import builders

LINKS = builders.crowd(300)


@pytest.fixture(scope="module")
def saved():
    return checkpoint.save(empty().applied(granting(LINKS[:280])))


@pytest.fixture
def pairs_computed(monkeypatch):
    counts, visit_pairs = [], sums.visit_pairs

    def counting(model, transmitters, receivers, *rest):
        counts.append(len(transmitters) * len(receivers))
        visit_pairs(model, transmitters, receivers, *rest)

    monkeypatch.setattr(sums, "visit_pairs", counting)
    return counts


def assert_restores(saved, base):
    fresh = base.applied(granting(LINKS[10:]))
    restored = checkpoint.restore(base, list(fresh.links.stored[::-1]), saved)
    assert list(restored.links.ids) == list(fresh.links.ids)
    assert np.array_equal(restored.sums, fresh.sums)


def test_an_old_checkpoint_gives_the_same_bits_for_less_work(saved, pairs_computed):
    assert_restores(saved, empty())
    assert sum(pairs_computed) < 1.5 * 290**2


def test_a_checkpoint_from_other_settings_or_losses_is_ignored(saved):
    assert_restores(saved, empty(builders.band("test", propagation=builders.power_law(2))))
    loss = {"from_radio_id": "a", "to_radio_id": "b", "loss_db": 1}
    assert_restores(saved, empty().applied(Change(losses=[loss])))


def test_a_damaged_checkpoint_is_ignored(saved):
    assert_restores(saved[:500] + bytes([saved[500] ^ 1]) + saved[501:], empty())


def test_a_checkpoint_from_a_build_that_rounds_differently_is_ignored(saved):
    other = Checkpoint.FromString(zlib.decompress(saved))
    other.sums = (np.frombuffer(other.sums, "<i8") ^ 1).tobytes()
    assert_restores(zlib.compress(other.SerializeToString()), empty())
