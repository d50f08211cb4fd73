"""Bands, their revisions, and the options that every write takes."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import SERVICE, BandCalls, admitted, fails, new_band, revoked, verdict
from tests.support import builders
from tests.support.builders import at, beacon, fixed_loss, link, mhz, named, pair, power_law

# Each changes the `busy` band, and revokes its grant if it can.
WRITES = {
    "PutBand": lambda band, **o: band.put(o, propagation=power_law(9, reference_loss_db=40)),
    "UpdateIncumbents": lambda band, **o: band.update(beacon("radar", 0, 11), **o),
    "UpdatePathLosses": lambda band, **o: band.set_losses({("a.tx", "a.rx"): 150}, **o),
    "Admit": lambda band, **o: verdict(band.admit(pair("b", 5000), **o)),
    "Release": lambda band, **o: band.release("a", "unknown", **o),
}


@pytest.fixture
def busy(band):
    band.admit(pair("a"))
    return band


def test_a_new_band_is_at_revision_one_and_reads_back(daemon, band_name):
    settings = {"reserve": {"admission_margin_db": 3, "budget_share": 0.5}, "impaired_budget_db": 0}
    band = BandCalls(daemon.stub, band_name)
    assert band.put(**settings).revision == 1
    assert band.get() == pb.GetBandResponse(revision=1, band=builders.band(band_name, **settings))


def test_a_band_counts_its_links(busy):
    busy.update(beacon("p", 9000), beacon("q", 9000))
    assert (busy.get().incumbent_count, busy.get().grant_count) == (2, 1)


@pytest.mark.parametrize("method", sorted(set(SERVICE.methods_by_name) - {"PutBand", "ListBands"}))
def test_an_unknown_band_is_not_found(daemon, band_name, method):
    with fails("NOT_FOUND", band_name):
        next(BandCalls(daemon.stub, band_name).call(method))


def test_bands_are_independent(daemon, busy):
    other = new_band(daemon, f"{busy.name}-other")
    assert admitted(other.admit(pair("a"))) == ["a"]
    other.update(beacon("radar", 0, 11))
    assert (busy.get().revision, list(busy.links())) == (2, ["a"])


def test_only_an_empty_band_can_be_deleted(busy):
    with fails("FAILED_PRECONDITION"):
        busy.delete()
    busy.update(beacon("a"))
    with fails("FAILED_PRECONDITION"):
        busy.delete()
    busy.update(remove=["a"])
    busy.delete(dry_run=True)
    with fails("ABORTED"):
        busy.delete(expected_revision=1)
    busy.delete(expected_revision=4)
    with fails("NOT_FOUND"):
        busy.get()


def test_a_band_under_a_deleted_name_starts_empty_and_goes_on_counting(band):
    band.set_losses({("x", "y"): 50})
    band.delete()
    assert band.put({"expected_revision": 0}).revision == 4
    assert band.losses() == {}


def test_revision_zero_means_that_the_band_does_not_exist(daemon, band_name):
    band = BandCalls(daemon.stub, band_name)
    with fails("ABORTED"):
        band.put({"expected_revision": 1})
    assert band.put({"dry_run": True}).revision == 0
    with fails("NOT_FOUND"):
        band.get()
    assert band.put({"expected_revision": 0}).revision == 1


@pytest.mark.parametrize("method", WRITES)
def test_a_write_needs_the_expected_revision(busy, method):
    before = busy.state()
    for wrong in 0, 1, 3:
        with fails("ABORTED"):
            WRITES[method](busy, expected_revision=wrong)
    assert busy.state() == before
    assert WRITES[method](busy, expected_revision=2).revision == 3


@pytest.mark.parametrize("method", WRITES)
def test_a_dry_run_gives_the_real_answer_at_the_current_revision(busy, method):
    before = busy.state()
    dry = WRITES[method](busy, dry_run=True)
    assert (dry.revision, busy.state()) == (2, before)
    dry.revision = 3
    assert WRITES[method](busy) == dry


def test_of_racing_writes_at_one_revision_one_wins(band):
    def write(index):
        try:
            if index % 2:
                return band.admit(pair(f"link-{index}", 1000 * index), expected_revision=1).revision
            return band.update(pair(f"link-{index}", 1000 * index), expected_revision=1).revision
        except grpc.RpcError as error:
            return error.code().name

    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(write, range(8)), key=str) == [2] + ["ABORTED"] * 7


def test_of_racing_batches_for_one_spot_one_wins(band):
    calls = [band.begin_admit(pair(f"link-{index}", index / 10)) for index in range(12)]
    assert sum(len(admitted(call.result())) for call in calls) == 1


def test_a_call_that_changes_nothing_leaves_the_revision(busy):
    busy.update(pair("p", 5000))
    busy.set_losses({("x", "y"): 50})
    responses = [
        busy.put(),
        busy.update(),
        busy.update(pair("p", 5000), remove=["unknown", "a"]),
        busy.set_losses({}),
        busy.set_losses({("x", "y"): 50, ("y", "x"): None}),
        busy.release("unknown", "p"),
        busy.renew("a"),
        busy.get(),
    ]
    assert [response.revision for response in responses] == [4] * 8
    assert list(busy.links()) == ["a", "p"]


def test_release_names_the_ids_that_were_not_grants(busy):
    busy.update(pair("p", 5000))
    response = busy.release("p", "a", "unknown", "a")
    assert (response.revision, response.unknown_link_ids) == (4, ["p", "unknown"])
    assert admitted(busy.admit(pair("a"))) == ["a"]
    assert busy.links()["a"].granted_revision == 5


def test_defaults_are_filled_in_once(busy):
    stored = busy.links()["a"].link
    assert stored == pair(
        "a", power_dbm=20, min_sinr_db=10, noise_dbm=-90, frequency=mhz(3550, 3650)
    )
    defaults = {"power": {"base_dbm": 0}, "min_sinr_db": 60, "noise_dbm": -30}
    assert not busy.put(defaults=defaults, frequency=mhz(3500, 3700)).revoked
    assert busy.links()["a"].link == stored


@pytest.mark.parametrize(
    ("first", "offer", "then"),
    [
        ({}, pair("a", frequency=mhz(3600, 3650)), {"frequency": mhz(3550, 3600)}),
        ({}, link("a", at(0), at(10)), {"propagation": fixed_loss(60)}),
        ({"propagation": fixed_loss(60)}, link("a", named("x"), named("y")), {}),
    ],
)
def test_settings_that_make_a_link_invalid_revoke_a_grant_and_spare_an_incumbent(
    band, first, offer, then
):
    band.put(**first)
    band.update(offer)
    before = band.state()
    with fails("FAILED_PRECONDITION"):
        band.put(**then)
    assert band.state() == before
    band.update(remove=["a"])
    band.admit(offer)
    response = band.put(**then)
    assert (revoked(response), response.revoked[0].blocking_link_id) == (["a"], "a")
    assert band.links() == {}
