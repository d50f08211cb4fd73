"""What radios are granted and told beside an incumbent, and for how long."""

import time

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.sas.gateway import Gateway, codes, time_of
from tests.sas.radios import (
    LATITUDE,
    LONGITUDE,
    asking,
    cbrs,
    ids_of,
    inquiry,
    radar,
    radio,
    radios,
    span,
)
from tests.support import builders
from tests.support.daemon import wait_until


def offers(proxy, registered, low_mhz=3550, high_mhz=3570):
    [answer] = proxy.call("spectrumInquiry", [inquiry(registered, low_mhz, high_mhz)])
    return [(each["frequencyRange"], each["maxEirp"]) for each in answer["availableChannel"]]


def test_a_grant_is_an_adaptive_link_with_the_radios_eirp_and_place(proxy, links):
    site = {"heightType": "AMSL", "height": 80, "indoorDeployment": True}
    site |= {"antennaAzimuth": 45, "antennaBeamwidth": 60, "horizontalAccuracy": 20}
    [one] = proxy.register([radio(0, **site)])
    [grant] = proxy.grant([asking(one, 3600, 3620, eirp=7)])
    status = links()[grant["grantId"]]
    assert status.candidate.adaptive
    assert status.link.power_dbm == pytest.approx(20.0103, abs=1e-4)
    assert status.link.frequency == builders.mhz(3600, 3620)
    assert not status.link.HasField("receiver")
    sender = status.link.transmitter
    place = builders.geo(LATITUDE, LONGITUDE, 80).geo
    place.height_reference = pb.HEIGHT_REFERENCE_SEA_LEVEL
    assert (sender.id, sender.geo, sender.area.radius_m) == (one["cbsdId"], place, 20)
    antenna = sender.antenna
    assert (antenna.gain_dbi, antenna.azimuth_deg, antenna.beamwidth_deg) == (0, 45, 60)
    assert sender.indoors.loss_db == 15


def test_an_inquiry_offers_exactly_what_a_grant_would_get(proxy, client):
    client.update_incumbents("sas", put=[radar(cap_dbm=-99.5)])
    behind = {"antennaAzimuth": 180, "antennaBeamwidth": 30}
    fleet = [radio(0), radio(1, indoorDeployment=True), radio(2, **behind)]
    # A beam of unknown direction may point at the radar.
    ids = proxy.register([*fleet, radio(3, antennaBeamwidth=30)])
    assert [offers(proxy, one) for one in ids] == [
        [(span(3550, 3560), most), (span(3560, 3570), 20)] for most in (-10, 5, 10, -10)
    ]
    assert codes(proxy.call("grant", [asking(ids[0], eirp=-9)])) == [400]
    proxy.grant([asking(ids[0], eirp=-10)])


def test_an_inquiry_is_cut_at_every_10_mhz_and_stays_within_what_was_asked(proxy):
    [one] = proxy.register([radio(0, eirpCapability=23.5)])
    pieces = span(3555, 3560), span(3560, 3570), span(3570, 3572)
    assert offers(proxy, one, 3555, 3572) == [(piece, 13) for piece in pieces]


def test_a_refusal_suggests_what_fits_and_leaves_nothing_waiting(proxy, client, links):
    client.update_incumbents("sas", put=[radar(cap_dbm=-99.5, high_mhz=3600)])
    [one] = proxy.register(radios(1))
    [held] = proxy.grant([asking(one, 3600, 3610)])
    [answer] = proxy.call("grant", [asking(one)])
    assert (codes([answer]), ids_of(answer)) == ([400], one)
    assert answer["operationParam"] == asking({}, 3610, 3620)["operationParam"]
    assert list(links()) == [held["grantId"]]
    proxy.grant([one | {"operationParam": answer["operationParam"]}])


def test_a_batch_shares_the_incumbents_budget(proxy, client):
    client.update_incumbents("sas", put=[radar(cap_dbm=-76.5)])  # Two radios give -77 dBm.
    answers = proxy.call("grant", list(map(asking, proxy.register(radios(4)))))
    assert sorted(codes(answers)) == [0, 0, 400, 400]


def test_a_radar_suspends_a_radio_which_resumes_only_after_the_settle(daemon, client, tmp_path):
    client.put_band(cbrs("sas-radar", settle_s=2))
    with Gateway(tmp_path, daemon.address, "sas-radar", "--allow-short-settle") as gateway:
        proxy = gateway.caller()
        [one] = proxy.register(radios(1))
        grants = proxy.grant([asking(one), asking(one, 3600, 3610)])
        assert codes(proxy.beat(grants)) == [0, 0]
        client.update_incumbents("sas-radar", put=[radar()])
        answers = proxy.beat(grants, "AUTHORIZED", grantRenew=True)
        assert (codes(answers), list(map(ids_of, answers))) == ([501, 0], grants)
        assert "grantExpireTime" in answers[0]
        removed_s = time.time()
        client.update_incumbents("sas-radar", remove=["radar"])
        wait_until(lambda: codes(proxy.beat(grants[:1])) == [0], interval_s=0.2)
        assert time.time() >= removed_s + 2


def test_a_new_grant_is_silent_while_a_suspended_radio_may_still_be_on_air(proxy, client):
    first, second = proxy.register(radios(2))
    proxy.grant([asking(first)])
    client.update_incumbents("sas", put=[radar()])
    [answer] = proxy.beat(proxy.grant([asking(second, eirp=-20)]))
    assert codes([answer]) == [501]
    assert "starts at" in answer["response"]["responseMessage"]


def test_the_window_follows_the_bands_settle(proxy, client):
    grants = proxy.grant(list(map(asking, proxy.register(radios(1)))))
    for settle_s, window_s, interval_s in (3600, 240, None), (90, 30, 10), (90, 30, None):
        client.put_band(cbrs("sas", settle_s))
        before_s = time.time()
        [answer] = proxy.beat(grants)
        until_s = time_of(answer["transmitExpireTime"])
        assert before_s - 1 < until_s - window_s <= time.time()
        assert answer.get("heartbeatInterval") == interval_s
    client.put_band(cbrs("sas", 60))
    assert codes(proxy.beat(grants)) == [501]


@pytest.mark.parametrize(("lease_s", "code"), [(100, 0), (60, 501)])
def test_the_grace_ends_within_a_lease_that_the_policy_shortens(
    proxy, client, links, lease_s, code
):
    client.put_band(cbrs("sas", default_policy=pb.Policy(max_lease=builders.seconds(lease_s))))
    [grant] = proxy.grant(list(map(asking, proxy.register(radios(1)))))
    [answer] = proxy.beat([grant])
    assert codes([answer]) == [code]
    lease_end_s = links()[grant["grantId"]].expire_time.seconds
    assert time_of(answer["transmitExpireTime"]) + 60 <= lease_end_s <= time.time() + lease_s


def test_the_lease_outlasts_the_grant_by_the_grace(proxy, links):
    [granted] = proxy.call("grant", list(map(asking, proxy.register(radios(1)))))
    expire_s = time_of(granted["grantExpireTime"])
    assert expire_s == pytest.approx(time.time() + 7 * 86_400, abs=60)
    assert links()[granted["grantId"]].expire_time.seconds >= expire_s + 60


def test_a_grant_that_the_daemon_lost_is_terminated_and_may_be_asked_again(proxy, client):
    [one] = proxy.register(radios(1))
    grants = proxy.grant([asking(one)])
    client.release("sas", [grants[0]["grantId"]])
    for _ in range(2):
        answers = proxy.beat(grants)
        assert (codes(answers), list(map(ids_of, answers))) == ([500], grants)
    assert proxy.grant([asking(one)]) != grants
    assert codes(proxy.call("relinquishment", grants)) == [0]


@pytest.mark.parametrize("cause", ["blacklist", "clear_registry"])
def test_a_radio_that_may_be_on_air_keeps_its_room_when_the_operator_ends_its_grant(
    gateway, proxy, links, cause
):
    on_air, silent = proxy.grant(list(map(asking, proxy.register(radios(2)))))
    proxy.beat([on_air])
    if cause == "blacklist":
        gateway.set_tables(blacklist=[{"fccId": "fcc-0"}])
        assert codes(proxy.beat([on_air])) == [101]
        proxy.call("relinquishment", [silent])
    else:
        proxy.admin("clear_registry")
        assert codes(proxy.beat([on_air])) == [103]
    assert list(links()) == [on_air["grantId"]]


def test_a_priority_user_displaces_others_within_the_bands_policy(gateway, proxy, client):
    client.update_incumbents("sas", put=[radar(cap_dbm=-79)])  # Room for one radio.
    gateway.set_tables(priorities=[{"userId": "user-1", "priority": 1}])
    ordinary, licensed = proxy.register(radios(2))
    answers = proxy.call("grant", [asking(ordinary), asking(licensed)])
    assert codes(answers) == [0, 400]
    assert "priority" in answers[1]["response"]["responseMessage"]
    client.put_band(cbrs("sas", default_policy=pb.Policy(max_priority=1)))
    [granted] = proxy.call("grant", [asking(licensed)])
    assert granted["channelType"] == "PAL"
    [suspended] = proxy.beat([ids_of(answers[0])])
    assert suspended["response"] == {
        "responseCode": 501,
        "responseMessage": "the grant waits for room",
    }


def test_a_served_radius_keeps_radios_apart_unless_they_are_one_users_group(
    daemon, client, tmp_path
):
    client.put_band(cbrs("sas-served"))
    group = {"groupingParam": [{"groupType": "INTERFERENCE_COORDINATION", "groupId": "campus"}]}
    near, far = {"latitude": LATITUDE + 0.0003}, {"latitude": LATITUDE + 0.1}
    fleet = [radio(0) | group, radio(1, **near), radio(2, **near) | group, radio(3, **far)]
    fleet.append(radio(4, **near) | group | {"userId": "user-0"})
    with Gateway(tmp_path, daemon.address, "sas-served", "--served-radius-m=50") as gateway:
        proxy = gateway.caller()
        answers = [proxy.call("grant", [asking(one)])[0] for one in proxy.register(fleet)]
    assert codes(answers) == [0, 400, 400, 0, 0]
