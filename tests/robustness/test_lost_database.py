"""A connection to PostgreSQL that breaks during a commit, or falls silent."""

import pytest

from tests.contract.calls import admitted, fails, health
from tests.support.builders import pair
from tests.support.daemon import Daemon, wait_until
from tests.support.relay import Relay


@pytest.fixture(scope="module")
def relay(postgres):
    with Relay(postgres.port) as running:
        yield running


@pytest.fixture(scope="module")
def daemon(relay, postgres, tmp_path_factory):
    url = postgres.create_database().replace(f":{postgres.port}/", f":{relay.port}/")
    with Daemon(tmp_path_factory.mktemp("relayed"), store=url) as running:
        yield running


@pytest.mark.parametrize("delivered", [True, False])
def test_a_commit_of_unknown_outcome_is_settled_by_the_store(relay, band, delivered):
    relay.marker, relay.delivers_commit = b"in-doubt", delivered
    call = band.begin_admit(pair("in-doubt"), request_id="r")
    assert call.code().name == ("OK" if delivered else "UNAVAILABLE")
    assert relay.marker is None
    assert list(band.links()) == (["in-doubt"] if delivered else [])
    retry = band.admit(pair("in-doubt"), request_id="r")
    assert (admitted(retry), retry.revision, band.get().revision) == (["in-doubt"], 2, 2)


def test_a_silent_database_counts_as_away(daemon, relay, band):
    # Fills the daemon's pool, so that calls are caught on connections that were already open.
    for call in [band.begin("GetBand") for _ in range(50)]:
        call.result()
    relay.flowing.clear()
    try:
        caught = [band.begin_admit(pair("a"), request_id="r"), band.begin("GetBand")]
        wait_until(lambda: health(daemon.channel) == "NOT_SERVING")
        with fails("UNAVAILABLE"):
            band.get()
        for call in caught:
            with fails("UNAVAILABLE"):
                call.result(timeout=20)
    finally:
        relay.flowing.set()
    wait_until(lambda: health(daemon.channel) == "SERVING")
    assert band.admit(pair("a"), request_id="r").revision == band.get().revision == 2
