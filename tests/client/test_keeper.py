import queue
import signal
import threading
import time

import grpc
import pytest

from admitd import errors
from admitd.client import Client, LeaseKeeper, StopReason
from tests.client.balancer import Balancer
from tests.client.relay import hang
from tests.support import builders
from tests.support.builders import beacon, candidate, pair
from tests.support.daemon import Daemon, wait_until
from tests.support.relay import Relay

OFFERS = [candidate(pair("a")), candidate(pair("b", 5000))]
JAMS_A = beacon("radar", 0, 20, power_dbm=50)
LEASE_S = 4


class Radios:
    def __init__(self):
        self.on_air = set()
        self.stops = queue.Queue()

    def keeper(self, client, band, lease_s=LEASE_S):
        return LeaseKeeper(client, band, lease_s=lease_s, on_start=self.start, on_stop=self.stop)

    def start(self, decision):
        self.on_air.add(decision.link_id)

    def stop(self, link_id, reason):
        self.on_air.remove(link_id)
        self.stopped_at = time.time()
        self.stops.put((link_id, reason))

    def next_stop(self):
        return self.stops.get(timeout=60)


@pytest.fixture
def radios():
    return Radios()


def grants(client, band):
    return {s.link.id: s.expire_time.ToNanoseconds() / 1e9 for s in client.list_links(band).links}


def test_the_keeper_goes_by_a_policys_shorter_lease(client, relay, relayed, band, radios):
    client.put_band(builders.band(band, default_policy={"max_lease": builders.seconds(LEASE_S)}))
    keeper = radios.keeper(relayed, band, lease_s=3600)
    keeper.keep(client.admit(band, OFFERS[:1], lease_s=3600))
    first_end = grants(client, band)["a"]
    wait_until(lambda: grants(client, band)["a"] > first_end + 0.5, interval_s=0.1)
    relay.rules["Renew"] = hang
    last_end = grants(client, band)["a"]
    assert radios.next_stop() == ("a", StopReason.LAPSED)
    assert radios.stopped_at < last_end
    keeper.close(release=False)


def test_grants_outlive_their_first_lease_and_are_given_back_at_the_end(client, band, radios):
    with radios.keeper(client, band) as keeper:
        assert keeper.keep(client.admit(band, OFFERS, lease_s=LEASE_S)) == ["a", "b"]
        first_end = grants(client, band)["a"]
        wait_until(lambda: time.time() > first_end, interval_s=0.1)
        assert radios.on_air == set(grants(client, band)) == {"a", "b"}
        keeper.release(["a", "not-mine"])
        assert radios.on_air == set(grants(client, band)) == {"b"}
    assert radios.on_air == set(grants(client, band)) == set()
    assert list(radios.stops.queue) == [("a", StopReason.RELEASED), ("b", StopReason.RELEASED)]


def test_a_revocation_is_heard_long_before_the_next_renewal(client, band, radios):
    with radios.keeper(client, band, lease_s=3600) as keeper:
        keeper.keep(client.admit(band, OFFERS, lease_s=3600))
        client.update_incumbents(band, put=[JAMS_A])
        assert radios.next_stop() == ("a", StopReason.REVOKED)
        assert radios.on_air == {"b"}


def test_a_revocation_is_heard_though_the_replica_has_lost_its_database(
    postgres, postgres_url, tmp_path, radios
):
    with Relay(postgres.port) as line:
        url = postgres_url.replace(f":{postgres.port}/", f":{line.port}/")
        with (
            Daemon(tmp_path / "sound", store=postgres_url) as sound,
            Daemon(tmp_path / "failing", store=url) as failing,
            Balancer(failing.address) as balancer,
            Client(sound.address) as operator,
            Client(balancer.address) as client,
        ):
            client.put_band(builders.band("town"))
            with radios.keeper(client, "town", lease_s=3600) as keeper:
                keeper.keep(client.admit("town", OFFERS, lease_s=3600))
                wait_until(lambda: failing.metric("admitd_watchers") == 1)
                balancer.target = sound.address
                line.flowing.clear()
                try:
                    operator.update_incumbents("town", put=[JAMS_A])
                    assert radios.next_stop() == ("a", StopReason.REVOKED)
                    assert radios.on_air == {"b"}
                finally:
                    line.flowing.set()


def test_a_later_grant_of_the_same_id_does_not_stand_in(relay, relayed, client, band, radios):
    swapped = threading.Event()
    with radios.keeper(relayed, band) as keeper:
        keeper.keep(client.admit(band, OFFERS[:1], lease_s=LEASE_S))
        relay.rules["Renew"] = lambda forward, _: swapped.wait() and forward()
        client.release(band, ["a"])
        client.admit(band, OFFERS[:1], lease_s=600)
        swapped.set()
        assert radios.next_stop() == ("a", StopReason.REVOKED)
    assert "a" in grants(client, band)


def refuse(_forward, context):
    context.abort(grpc.StatusCode.UNAVAILABLE, "away")


@pytest.mark.parametrize("fault", [hang, refuse])
def test_a_link_stops_before_its_lease_ends(relay, relayed, client, band, radios, fault):
    def answer_late_then_fail(forward, _):
        response = forward()
        relay.rules["Renew"] = fault
        time.sleep(LEASE_S / 4)  # Counted from the answer, the lease would seem longer than it is.
        return response

    relay.rules["Renew"] = answer_late_then_fail
    with radios.keeper(relayed, band) as keeper:
        keeper.keep(client.admit(band, OFFERS[:1], lease_s=LEASE_S))
        lease_end = grants(client, band)["a"]
        assert radios.next_stop() == ("a", StopReason.LAPSED)
        assert radios.stopped_at < lease_end


def test_an_old_answer_starts_only_the_grants_that_stand(client, band, radios):
    response = client.admit(band, OFFERS)
    client.update_incumbents(band, put=[JAMS_A])
    with radios.keeper(client, band) as keeper:
        assert keeper.keep(response) == keeper.keep(response) == ["b"]
        assert (radios.on_air, radios.stops.empty()) == ({"b"}, True)


def test_a_dry_run_starts_nothing(client, band, radios):
    with radios.keeper(client, band) as keeper:
        assert keeper.keep(client.admit(band, OFFERS, dry_run=True)) == []


def test_nothing_starts_unconfirmed(relay, relayed, band, radios):
    relay.rules["Renew"] = refuse
    with radios.keeper(relayed, band, lease_s=0.5) as keeper, pytest.raises(errors.CallError):
        keeper.keep(relayed.admit(band, OFFERS, lease_s=60))
    assert (radios.on_air, radios.stops.empty()) == (set(), True)


def test_a_callback_that_fails_does_not_spare_the_other_links(client, band, caplog):
    stopped = []

    def stop(link_id, _):
        stopped.append(link_id)
        raise RuntimeError("the radio is stuck")

    with LeaseKeeper(client, band, lease_s=60, on_start=lambda _: None, on_stop=stop) as keeper:
        keeper.keep(client.admit(band, OFFERS))
    assert stopped == ["a", "b"]
    assert "the radio is stuck" in caplog.text


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


def raise_interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("interrupt", [press_ctrl_c, raise_interrupt])
def test_ctrl_c_inside_close_leaves_no_link_on_air(client, band, interrupt):
    """It used to skip the other links, whose grants were then renewed for ever."""
    begun, finished = [], []

    def stop(link_id, _):
        begun.append(link_id)
        interrupt()
        finished.append(link_id)

    keeper = LeaseKeeper(client, band, lease_s=60, on_start=lambda _: None, on_stop=stop)
    keeper.keep(client.admit(band, OFFERS))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            keeper.close()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (begun, grants(client, band)) == (["a", "b"], {})
    assert finished == (begun if interrupt is press_ctrl_c else [])
