"""An incumbent is answered while another change's physics is held still."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from admitd.band.state import band_state, sums
from admitd.errors import CancelledError
from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.server.live import checkpoints, following
from admitd.v1 import admission_pb2 as pb
from tests.support import builders

HOUR_NS = 3600 * 10**9
LAPSING, STAYING = builders.spaced(3, "lapsing"), builders.spaced(5, "staying", 1000)
RADAR = pb.UpdateIncumbentsRequest(band="b", put=[builders.beacon("radar", -9000, 0)])


@pytest.fixture
def clock_ns():
    return [HOUR_NS]


@pytest.fixture
def service(monkeypatch, clock_ns):
    monkeypatch.setattr(band_state, "_PAIRS_AT_ONCE", 0)
    with EmbeddedService(clock=lambda _: clock_ns[0]) as service:
        service.call("PutBand", pb.PutBandRequest(band=builders.band("b")))
        admit(service, LAPSING, lease=builders.seconds(60))
        admit(service, STAYING)
        yield service


def admit(service, links, **fields):
    candidates = map(builders.candidate, links)
    return service.call("Admit", pb.AdmitRequest(band="b", candidates=candidates, **fields))


def listing(service):
    return service.call("ListLinks", pb.ListLinksRequest(band="b"))


@contextmanager
def held_in_its_physics(monkeypatch, work):
    """Runs `work` on a thread whose sums take until the block ends, and gives its future."""
    began, go_on, visit_pairs = threading.Event(), threading.Event(), sums.visit_pairs

    def endless(*arguments):
        while threading.current_thread().name.startswith("held") and not go_on.wait(0.002):
            began.set()
            arguments[-1]()
        visit_pairs(*arguments)

    monkeypatch.setattr(sums, "visit_pairs", endless)
    with ThreadPoolExecutor(1, "held") as pool:
        future = pool.submit(work)
        try:
            assert began.wait(60)
            yield future
        finally:
            go_on.set()
    future.result()


def put_radar(service):
    """Fails, instead of hanging, if it has to wait."""
    call = Call()
    giving_up = threading.Timer(20, setattr, (call, "cancelled", True))
    giving_up.start()
    try:
        return service.call("UpdateIncumbents", RADAR, call)
    except CancelledError:
        pytest.fail("the incumbent waited")
    finally:
        giving_up.cancel()


@pytest.mark.parametrize(
    ("method", "request_"),
    [
        ("Release", pb.ReleaseRequest(band="b", link_ids=["staying-00000"])),
        (
            "PutBand",
            pb.PutBandRequest(band=builders.band("b", propagation=builders.power_law(3.3))),
        ),
        (
            "UpdatePathLosses",
            pb.UpdatePathLossesRequest(
                band="b", losses=[{"from_radio_id": "x", "to_radio_id": "y", "loss_db": 90}]
            ),
        ),
        (
            "UpdateIncumbents",
            pb.UpdateIncumbentsRequest(band="b", put=builders.spaced(2, "i", 5e3)),
        ),
    ],
)
def test_it_passes_any_other_write(service, monkeypatch, method, request_):
    with held_in_its_physics(monkeypatch, lambda: service.call(method, request_)) as other:
        revision = put_radar(service).revision
    assert {revision, other.result().revision} == {4, 5}
    assert service.bands.live_band("b").state.departures is None


def test_it_passes_the_physics_of_an_expiry_which_still_comes_first(service, monkeypatch, clock_ns):
    clock_ns[0] += HOUR_NS
    newcomer = builders.pair("in-their-place")
    with held_in_its_physics(monkeypatch, lambda: admit(service, [newcomer])) as admitting:
        assert put_radar(service).revision == 5
        renew = pb.RenewRequest(band="b", link_ids=[LAPSING[0].id])
        assert service.call("Renew", renew).renewals[0].ending == pb.ENDING_EXPIRED
        assert len(listing(service).links) == len(STAYING) + 1
    assert admitting.result().decisions[0].admitted


def test_a_listing_no_longer_counts_a_few_lapsed_grants(service, clock_ns):
    before = {status.link.id: status.sinr_db for status in listing(service).links}
    clock_ns[0] += HOUR_NS
    assert all(status.sinr_db > before[status.link.id] for status in listing(service).links)


def test_unsettled_sums_are_neither_saved_nor_shared(service, monkeypatch, clock_ns):
    monkeypatch.setattr(checkpoints, "_MOST_PAIRS", 0)
    monkeypatch.setattr(following, "_is_costly", lambda *_: True)
    clock_ns[0] += HOUR_NS
    put_radar(service)
    live_band = service.bands.live_band("b")
    service.checkpoints.save_if_due(live_band)
    assert service.store.load("b").checkpoint is None
    assert following.sums_to_share(live_band.state, None, live_band.state) is None
    live_band.settled(lambda: None)
    service.checkpoints.save_if_due(live_band)
    assert service.store.load("b").checkpoint
