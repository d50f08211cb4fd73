"""Past a size limit a call gets RESOURCE_EXHAUSTED, naming the limit, and nothing changes."""

import contextlib

import pytest

from tests.contract.calls import BandCalls, admitted, fails, new_band, outcomes
from tests.support.builders import candidate, link, named, pair, spaced
from tests.support.daemon import Daemon

LIMITS = {"batch": 5, "grants": 7, "incumbents": 3, "path-losses": 4, "bands": 8, "message-mib": 1}


@pytest.fixture(scope="module")
def small_daemon(tmp_path_factory):
    flags = [f"--max-{name}={value}" for name, value in LIMITS.items()]
    with Daemon(tmp_path_factory.mktemp("limits"), *flags) as running:
        yield running


@pytest.fixture
def small(small_daemon, band_name):
    band = new_band(small_daemon, band_name)
    yield band
    band.release(*band.links())
    band.update(remove=list(band.links()))
    band.delete()


@contextlib.contextmanager
def exhausted(band, limit):
    before = band.state()
    with fails("RESOURCE_EXHAUSTED", str(LIMITS[limit]), f"max-{limit}"):
        yield
    assert band.state() == before


def test_the_batch_limit(small):
    with exhausted(small, "batch"):
        small.admit(*spaced(6))
    assert len(admitted(small.admit(*spaced(5)))) == 5


def test_the_grant_limit_never_keeps_an_incumbent_out(small):
    small.admit(*spaced(5, "a"))
    with exhausted(small, "grants"):
        small.admit(*spaced(3, "b", y_m=1000))
    assert len(admitted(small.admit(*spaced(2, "b", y_m=1000)))) == 2
    small.update(*spaced(3, "incumbent", y_m=2000))
    small.release("a-00000")
    assert admitted(small.admit(pair("again"))) == ["again"]


def test_the_incumbent_limit_counts_what_the_call_leaves(small):
    small.update(*spaced(3))
    with exhausted(small, "incumbents"):
        small.update(pair("more"))
    small.update(*spaced(3, y_m=50))
    small.update(pair("more"), remove=["link-00000"])
    assert small.get().incumbent_count == 3


def test_the_path_loss_limit_counts_what_the_call_leaves(small):
    small.set_losses({("hub", other): 80 for other in "abcd"})
    with exhausted(small, "path-losses"):
        small.set_losses({("hub", "e"): 80})
    small.set_losses({("hub", "e"): 80, ("hub", "a"): None, ("hub", "b"): 90})
    assert len(small.losses()) == 4


def test_the_band_limit_holds_against_racing_calls(small_daemon, small):
    bands = [BandCalls(small_daemon.stub, f"extra-{n}") for n in range(12)]
    settings = small.get().band
    calls = []
    for each in bands:
        settings.name = each.name
        calls.append(each.begin("PutBand", band=settings))
    made = [each for each, call in zip(bands, calls, strict=True) if not call.exception()]
    assert len(made) == 7
    with exhausted(small, "bands"):
        new_band(small_daemon, "one-more")
    assert small.put(impaired_budget_db=-10).revision == 2
    for each in made:
        each.delete()
    new_band(small_daemon, "one-more").delete()


def test_the_message_limit(small):
    with fails("RESOURCE_EXHAUSTED"):
        small.release(*["x" * 200] * 6000)
    assert small.get().revision == 1


def test_by_default_a_batch_may_hold_ten_thousand_and_pass_four_mebibytes(band):
    unplaced = [link(f"{n:0256}", named(f"{n:0256}")) for n in range(10_001)]
    with fails("RESOURCE_EXHAUSTED", "max-batch"):
        band.admit(*unplaced)
    assert outcomes(band.admit(*unplaced[1:])) == ["INVALID"] * 10_000


def test_waiting_and_scheduled_links_count_toward_the_limits(small_daemon, band_name):
    band, later = new_band(small_daemon, band_name), {"seconds": 2**32}
    rivals = [candidate(pair(f"rival-{index}"), adaptive=True) for index in range(5)]
    assert len(admitted(band.admit(*rivals))) == 1
    with exhausted(band, "grants"):
        band.admit(*spaced(3, y_m=1000))
    band.update(*spaced(3, "trial", y_m=2000), start_time=later)
    with exhausted(band, "incumbents"):
        band.update(pair("radar", 0, 3000))
    band.release(*(each.link.id for each in rivals))
    band.update(remove=[each.id for each in spaced(3, "trial")])
    band.delete()
