"""A restarted daemon is the daemon that never stopped."""

import time

import pytest

from tests.contract.calls import BandCalls, fails, new_band, verdict
from tests.contract.random_walk import RandomWalk
from tests.contract.test_areas import radar
from tests.contract.test_probability import spread
from tests.contract.test_sectors import town
from tests.support.builders import beacon, candidate, changed, crowd, listener, pair
from tests.support.daemon import Daemon


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def mortal(request, tmp_path_factory):
    store = None
    if request.param == "postgresql":
        store = request.getfixturevalue("postgres").create_database()
    with Daemon(tmp_path_factory.mktemp("mortal"), store=store) as running:
        yield running


def restart(daemon):
    daemon.kill()
    daemon.start()


def test_it_decides_alike_after_a_very_strong_source_has_come_and_gone(daemon, mortal, band_name):
    bands = [new_band(each, band_name) for each in (daemon, mortal)]
    for band in bands:
        band.update(listener("quiet", 4000, 0, cap_dbm=-120), pair("primary", 80, 80))
        band.admit(*crowd(80, prefix="early", area_m2_each=2000), effort="EFFORT_LOW")
        band.update(
            beacon("radar", 80, 90, power_dbm=120, frequency={"low_hz": 3.55e9, "high_hz": 3.56e9})
        )
        band.admit(*crowd(40, 1, prefix="middle", area_m2_each=4000), effort="EFFORT_LOW")
        band.update(remove=["radar"])
        band.admit(*crowd(30, 2, prefix="late", area_m2_each=4000), effort="EFFORT_LOW")
        band.release(*list(band.links(role="ROLE_SECONDARY"))[::3])
    restart(mortal)

    offers = [candidate(each, 1 + n % 3) for n, each in enumerate(crowd(150, 3, area_m2_each=1000))]
    for step in (
        lambda band: band.state(),
        lambda band: verdict(band.admit(*offers)),
        lambda band: band.update(listener("station", 200, 200, cap_dbm=-85)),
        lambda band: band.state(),
    ):
        assert step(bands[0]) == step(bands[1])
    assert bands[1].scene().grants
    assert not bands[1].scene().violations()


def test_it_decides_alike_beside_areas_sweeps_sectors_and_a_probability(daemon, mortal, band_name):
    bands = [new_band(each, band_name, propagation=spread(5)) for each in (daemon, mortal)]
    ship = changed(
        radar(900, cap_dbm=-92, sweep_deg=60, area={"radius_m": 50}), "cap_probability", 0.9
    )
    ship.receiver.antenna.azimuth_deg, ship.receiver.area.spacing_m = 240, 30
    loss = {"from_radio_id": "s00.1", "to_radio_id": "s01.2", "loss_db": 120, "spread_db": 2}
    for band in bands:
        band.call("UpdatePathLosses", losses=[loss])
        band.admit(*town(8, 400, min_power_dbm=0), effort="EFFORT_LOW")
        assert band.update(ship).revoked
    restart(mortal)
    offers = town(14, 400, seed=1, min_power_dbm=0)[16:]
    for step in (
        lambda band: band.call("ListPathLosses"),
        lambda band: verdict(band.admit(*offers, effort="EFFORT_LOW")),
        lambda band: band.state(),
    ):
        assert step(bands[0]) == step(bands[1])


def test_all_that_was_answered_survives(mortal, band_name):
    walks = [RandomWalk([BandCalls(mortal.stub, f"{band_name}-{n}")], 100 + n) for n in range(3)]
    for walk in walks:
        walk.run(steps=15)
    band, deleted = new_band(mortal, band_name), new_band(mortal, f"{band_name}-deleted")
    deleted.delete()
    first = band.admit(pair("a"), pair("b", 1000), lease_s=3600, request_id="r")
    band.renew("a", lease_s=7200)
    bands = [band, *(walk.bands[0] for walk in walks)]
    before = [(each.state(), each.history()) for each in bands]

    restart(mortal)

    assert [(each.state(), each.history()) for each in bands] == before
    assert mortal.metric("admitd_links", band=band_name, role="secondary") == 2
    assert band.admit(pair("a"), pair("b", 1000), lease_s=3600, request_id="r") == first
    own_lease_s = band.renew("b").renewals[0].expire_time.ToSeconds() - time.time()
    assert own_lease_s == pytest.approx(3600, abs=300)
    with fails("NOT_FOUND"):
        deleted.get()
    assert deleted.put().revision == 3
    for walk in walks:
        walk.run(steps=5)


def test_time_spent_down_counts_and_a_listing_begins_again(mortal, band_name):
    band = new_band(mortal, band_name)
    band.admit(pair("forever", 2000), pair("too", 3000))
    token = band.call("ListLinks", page_size=1).next_page_token
    band.admit(pair("a"), lease_s=0.5)
    band.admit(pair("b", 1000), lease_s=0.6)
    mortal.kill()
    time.sleep(0.6)
    mortal.start()
    assert [r.renewed for r in band.renew("a", "b", "forever").renewals] == [False, False, True]
    assert [list(c.expired) for c in band.history() if c.expired] == [["a"], ["b"]]
    with fails("ABORTED"):
        band.call("ListLinks", page_token=token)
