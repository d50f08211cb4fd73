"""A replica that is behind another: what it answers meanwhile, and how it catches up."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from admitd.band.state import band_state, sums
from admitd.server.live import following
from admitd.server.writes import renew as renew_path
from admitd.v1 import admission_pb2 as pb
from tests.store.calls import admit, call, link_ids, renew
from tests.support import builders


@pytest.fixture
def computed(monkeypatch):
    """Gets an item for each time that sums are computed, while all changes count as costly."""
    visits, visit_pairs = [], sums.visit_pairs
    monkeypatch.setattr(following, "_is_costly", lambda *_: True)
    monkeypatch.setattr(sums, "visit_pairs", lambda *a: (visits.append(a), visit_pairs(*a)))
    return visits


def test_renew_does_not_wait_while_its_replica_applies_another_s_admit(replicas, monkeypatch):
    first, second = replicas
    lease = builders.seconds(600)
    admit(first, "old", lease=lease)
    admit(first, "gone", 5000)
    admit(second, "new", 9000, lease=lease)
    call(second, "Release", link_ids=["gone"])
    began, go_on, visit_pairs = threading.Event(), threading.Event(), sums.visit_pairs

    def slow_physics(*arguments):
        began.set()
        assert go_on.wait(60)
        visit_pairs(*arguments)

    monkeypatch.setattr(sums, "visit_pairs", slow_physics)
    with ThreadPoolExecutor(1) as pool:
        listing = pool.submit(call, first, "ListLinks")
        assert began.wait(60)
        new, old, gone = renew(first, "new", "old", "gone", lease=builders.seconds(9000))
        go_on.set()
        assert listing.result().revision == 5
    assert (new.renewed, old.renewed, gone.ending) == (True, True, pb.ENDING_RELEASED)
    for replica in replicas:
        expiries = [status.expire_time for status in call(replica, "ListLinks").links]
        assert expiries == [new.expire_time, old.expire_time]


def test_a_grant_that_was_called_expired_is_not_renewed_by_an_earlier_call(replicas, monkeypatch):
    first, second = replicas
    admit(first, "a", lease=builders.seconds(0.5))
    entry_fields, told = renew_path.entry_fields, []

    def linger(*arguments):
        time.sleep(0.5)
        told.extend(renew(second, "a"))
        return entry_fields(*arguments)

    monkeypatch.setattr(renew_path, "entry_fields", linger)
    with second.bands.live_band("town").revisions.take(lambda: None):
        told.extend(renew(first, "a", lease=builders.seconds(600)))
    assert {renewal.ending for renewal in told} == {pb.ENDING_EXPIRED}


def test_a_replica_takes_over_the_sums_of_a_costly_change(replicas, computed):
    first, second = replicas
    call(second, "Admit", candidates=map(builders.candidate, builders.crowd(30)))
    call(second, "UpdateIncumbents", put=[builders.listener("dish", 20, 20)])
    call(second, "PutBand", band=builders.band("town", propagation=builders.power_law(3.5)))
    computed.clear()
    assert call(first, "ListLinks") == call(second, "ListLinks")
    assert link_ids(first)[1:]
    assert not computed


def test_a_replica_catches_up_on_a_release_without_its_physics(replicas, computed, monkeypatch):
    first, second = replicas
    monkeypatch.setattr(band_state, "_PAIRS_AT_ONCE", 0)
    for number in range(3):
        admit(second, f"link-{number}", 1000 * number)
    call(second, "Release", link_ids=["link-0"])
    computed.clear()
    assert call(first, "GetBand").grant_count == 2
    assert not computed
    assert call(first, "ListLinks") == call(second, "ListLinks")


def test_a_replica_of_another_build_computes_its_own_sums(replicas, computed, monkeypatch):
    first, second = replicas
    admit(second, "a")
    monkeypatch.setattr(following, "_arithmetic", lambda: "another")
    computed.clear()
    assert link_ids(first) == ["a"]
    assert computed
