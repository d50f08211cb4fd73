"""Leases, Renew, and their races with expiry and revocation."""

import time

import pytest

from tests.contract.calls import admitted, fails, outcomes, take
from tests.support.builders import PLAIN_DEFAULTS, beacon, pair, seconds, spaced

HOUR_S = 3600


def instant(timestamp):
    return timestamp.ToNanoseconds() / 1e9


def sleep_past(timestamp):
    time.sleep(max(0, instant(timestamp) - time.time()) + 0.002)


def assert_lasts(lease_s, call):
    """The call's expire_time is the lease's length after some moment of the call."""
    began = time.time()
    expire_time = call().expire_time
    assert began - 0.001 <= instant(expire_time) - lease_s <= time.time() + 0.001
    return expire_time


def test_a_lease_comes_from_the_request_or_else_the_band(band):
    band.put(defaults=PLAIN_DEFAULTS | {"lease": seconds(HOUR_S)})
    a = assert_lasts(HOUR_S, lambda: band.admit(pair("a")))
    b = assert_lasts(900, lambda: band.admit(pair("b", 1000), lease_s=900))
    assert [status.expire_time for status in band.links().values()] == [a, b]
    assert instant(a) - instant(band.history(3)[0].time) == pytest.approx(HOUR_S, abs=1e-5)


def test_renew_answers_each_id_in_order_and_leaves_the_revision(band):
    band.update(pair("incumbent", 9000))
    band.admit(pair("leased"), lease_s=HOUR_S)
    band.admit(pair("forever", 1000))
    ids = ["unknown", "leased", "incumbent", "forever", "leased", ""]
    response = band.renew(*ids, lease_s=2 * HOUR_S)
    assert [renewal.link_id for renewal in response.renewals] == ids
    assert [
        (r.renewed, r.granted_revision, r.HasField("expire_time")) for r in response.renewals
    ] == [
        (False, 0, False),
        (True, 3, True),
        (False, 0, False),
        (True, 4, False),
        (True, 3, True),
        (False, 0, False),
    ]
    assert response.revision == band.get().revision == 4
    assert band.links()["leased"].expire_time == response.renewals[1].expire_time


def test_a_renewal_counts_from_now_never_shortens_and_binds_only_itself(band):
    band.admit(pair("a"), lease_s=HOUR_S)
    band.put(defaults=PLAIN_DEFAULTS | {"lease": seconds(9 * HOUR_S)})
    assert_lasts(HOUR_S, lambda: band.renew("a").renewals[0])
    longer = assert_lasts(2 * HOUR_S, lambda: band.renew("a", lease_s=2 * HOUR_S).renewals[0])
    for renewal in (*band.renew("a", lease_s=1).renewals, *band.renew("a").renewals):
        assert (renewal.renewed, renewal.expire_time) == (True, longer)
    assert band.update(beacon("radar", 0, 11)).revoked[0].expire_time == longer


def test_a_batch_expires_unprompted_in_one_revision(band):
    granted = band.admit(*spaced(3), lease_s=0.2)
    stream = band.watch(3)
    change = next(stream)
    stream.cancel()
    assert (change.revision, sorted(change.expired)) == (3, admitted(granted))
    assert instant(change.time) >= instant(granted.expire_time)
    assert band.links() == {}


@pytest.mark.parametrize(
    "later_call",
    [
        lambda band: outcomes(band.admit(pair("a"))) == ["ADMITTED"],
        lambda band: outcomes(band.admit(pair("a"), dry_run=True)) == ["ADMITTED"],
        lambda band: band.release("a").unknown_link_ids == ["a"],
        lambda band: not band.renew("a", lease_s=HOUR_S).renewals[0].renewed,
        lambda band: not band.update(beacon("radar", 0, 11), expected_revision=3).revoked,
        lambda band: band.get().grant_count == 0,
        lambda band: band.links() == {},
    ],
)
def test_expiry_goes_ahead_of_any_later_call(band, later_call):
    sleep_past(band.admit(pair("a"), lease_s=0.05).expire_time)
    assert later_call(band)
    assert band.history(3)[0].expired == ["a"]


def test_a_grant_does_not_inherit_the_lease_of_an_earlier_one(band):
    first = band.admit(pair("a"), lease_s=0.3)
    band.release("a")
    second = band.admit(pair("a"))
    sleep_past(first.expire_time)
    (renewal,) = band.renew("a").renewals
    assert (renewal.renewed, renewal.granted_revision) == (True, second.revision)


def test_a_failed_renewal_extends_nothing(band):
    granted = band.admit(pair("a"), lease_s=HOUR_S)
    with fails("INVALID_ARGUMENT"):
        band.renew("a", lease_s=-1)
    assert band.links()["a"].expire_time == granted.expire_time
    band.release("a")
    assert not band.renew("a", lease_s=HOUR_S).renewals[0].renewed
    assert band.links() == {}


def test_a_renewal_that_races_an_expiry_has_one_outcome(band):
    renewed = {}
    for index, offer in enumerate(spaced(30)):
        deadline = instant(band.admit(offer, lease_s=0.03).expire_time)
        time.sleep(max(0, deadline - time.time() + (index - 22) * 0.0005))
        renewed[offer.id] = band.renew(offer.id, lease_s=HOUR_S).renewals[0].renewed
    expired = [link_id for change in band.history() for link_id in change.expired]
    assert expired == [link_id for link_id in renewed if not renewed[link_id]]
    assert list(band.links()) == [link_id for link_id in renewed if renewed[link_id]]


def test_a_renewal_that_races_a_revocation_has_one_outcome(band):
    for index in range(30):
        granted = band.admit(pair("a"), lease_s=HOUR_S)
        updating = band.begin("UpdateIncumbents", put=[beacon("radar", 0, 11)])
        time.sleep(index * 0.0002)
        renewing = band.renew("a", lease_s=2 * HOUR_S)
        (renewal,), (revocation,) = renewing.renewals, updating.result().revoked
        # The revocation states the last lease that the holder was told of.
        assert revocation.expire_time == (renewal if renewal.renewed else granted).expire_time
        assert renewing.revision == granted.revision + (not renewal.renewed)
        assert list(band.links()) == ["radar"]
        band.update(remove=["radar"])


def test_each_expire_time_has_its_own_revision(band):
    band.admit(pair("a"), lease_s=0.3)
    band.admit(pair("b", 1000), lease_s=0.3)
    stream = band.watch(2)
    assert [list(c.expired) for c in take(stream, 4) if c.expired] == [["a"], ["b"]]
    stream.cancel()
