import itertools
import math
import threading
from datetime import datetime, timedelta, timezone

import grpc
import pytest

from admitd import errors
from admitd.client import Client, _calls
from admitd.v1 import admission_pb2 as pb
from tests.client.relay import hang
from tests.support import builders
from tests.support.builders import beacon, candidate, pair, spaced
from tests.support.daemon import Daemon


def offers(count):
    return [candidate(link) for link in spaced(count)]


def test_a_lost_reply_is_fetched_again_and_grants_nothing_twice(relay, relayed, band):
    attempts = itertools.count(1)

    def lose_two_replies(forward, context):
        response = forward()
        if next(attempts) <= 2:
            context.abort(grpc.StatusCode.UNAVAILABLE, "the replica died")
        return response

    relay.rules["Admit"] = lose_two_replies
    response = relayed.admit(band, offers(1))
    assert (next(attempts), response.decisions[0].admitted) == (4, True)
    assert relayed.get_band(band).revision == 2


def test_each_call_has_a_request_id_of_its_own(client, band):
    first, second = client.admit(band, offers(1)), client.admit(band, offers(1))
    assert first.decisions[0].admitted
    assert second.decisions[0].refusal == pb.REFUSAL_DUPLICATE_ID


def test_write_options_reach_the_daemon(client, band):
    assert client.admit(band, offers(1), dry_run=True).revision == 1
    first = client.admit(band, offers(1), request_id="mine", expected_revision=1)
    assert client.admit(band, offers(1), request_id="mine", expected_revision=1) == first
    with pytest.raises(errors.AbortedError):
        client.release(band, ["link-00000"], expected_revision=0)


@pytest.mark.parametrize(
    ("code", "error", "retried"),
    [
        ("UNAVAILABLE", errors.UnavailableError, True),
        ("RESOURCE_EXHAUSTED", errors.ResourceExhaustedError, False),
        ("ABORTED", errors.AbortedError, False),
        ("UNIMPLEMENTED", errors.CallError, False),
    ],
)
def test_only_an_unavailable_daemon_is_tried_again(relay, band, code, error, retried):
    attempts = []

    def fail(_, context):
        attempts.append(code)
        context.abort(grpc.StatusCode[code], "because")

    relay.rules["Release"] = fail
    with Client(relay.address, retry_s=0.5) as client, pytest.raises(error, match="because"):
        client.release(band, [])
    assert (len(attempts) > 1) == retried


def test_a_call_that_hangs_meets_its_deadline(relay, band):
    relay.rules["GetBand"] = hang
    with (
        Client(relay.address, timeout_s=0.2) as client,
        pytest.raises(errors.DeadlineExceededError),
    ):
        client.get_band(band)


@pytest.mark.parametrize("seconds", [math.inf, 1e10, 1e300, 10**400], ids=lambda s: str(s)[:9])
def test_an_endless_wait_is_no_deadline_at_all(daemon, band, seconds):
    """gRPC's own arithmetic overflows, and failed such calls at once."""
    with Client(daemon.address, timeout_s=seconds, retry_s=seconds) as client:
        assert client.get_band(band).revision == 1
        assert not client.admit(band, offers(1), timeout_s=seconds).cut_short
        with pytest.raises(errors.InvalidArgumentError, match="at most 100 years"):
            client.renew(band, ["link-00000"], lease_s=seconds)


@pytest.mark.parametrize("name", ["timeout_s", "retry_s"])
def test_a_wait_that_is_not_a_number_is_refused(name):
    with pytest.raises(ValueError, match=name):
        Client(**{name: math.nan})


def test_a_listing_that_is_aborted_begins_again_at_one_revision(
    relay, relayed, client, band, monkeypatch
):
    monkeypatch.setattr(_calls, "_PAGE_SIZE", 2)
    client.admit(band, offers(5))
    pages = itertools.count(1)

    def forget_after_one_page(forward, context):
        if next(pages) == 2:
            client.release(band, ["link-00000"])
            context.abort(grpc.StatusCode.ABORTED, "another replica")
        return forward()

    relay.rules["ListLinks"] = forget_after_one_page
    listing = relayed.list_links(band)
    assert [status.link.id for status in listing.links] == [link.id for link in spaced(5)[1:]]
    assert (listing.revision, listing.next_page_token) == (3, "")


def test_an_answer_may_exceed_grpcs_default_of_4_mib(client, band):
    link_ids = [f"{index:0250}" for index in range(20_000)]
    assert len(client.renew(band, link_ids).renewals) == 20_000


def test_one_string_is_not_taken_for_a_list_of_ids(client, band):
    with pytest.raises(TypeError, match="list of ids"):
        client.release(band, "abc")


def test_a_watch_resumes_across_a_crash_without_gap_or_repeat(tmp_path):
    with Daemon(tmp_path) as daemon, Client(daemon.address) as client:
        client.put_band(builders.band("b"))
        changes = client.watch("b")
        client.update_incumbents("b", put=[beacon("first")])
        assert next(changes).incumbents_put == ["first"]
        daemon.kill()
        seen = []
        reader = threading.Thread(target=lambda: seen.extend(itertools.islice(changes, 2)))
        reader.start()
        daemon.start()
        client.update_incumbents("b", put=[beacon("second")])
        client.update_incumbents("b", remove=["first"])
        reader.join()
    assert [change.revision for change in seen] == [3, 4]


def test_a_watch_ends_with_its_band(client, band):
    changes = client.watch(band, start_revision=1)
    assert next(changes).settings_changed
    client.delete_band(band)
    with pytest.raises(errors.NotFoundError):
        next(changes)


@pytest.mark.parametrize("closed", ["watch", "client"])
def test_closing_ends_a_watch_that_waits(client, band, closed):
    changes = client.watch(band)
    threading.Timer(0.2, {"watch": changes, "client": client}[closed].close).start()
    assert list(changes) == []


def test_an_incumbents_times_need_a_zone(client, band):
    start = datetime(2150, 6, 1, 12, tzinfo=timezone(timedelta(hours=2)))
    with pytest.raises(ValueError, match="end_time needs a time zone"):
        client.update_incumbents(band, put=[beacon("radar")], end_time=datetime(2150, 6, 2))
    client.update_incumbents(
        band, put=[beacon("radar")], start_time=start, end_time=start + timedelta(hours=1)
    )
    [radar] = client.list_links(band, role=pb.ROLE_SCHEDULED).links
    assert radar.start_time.ToJsonString() == "2150-06-01T10:00:00Z"
    assert radar.end_time.ToJsonString() == "2150-06-01T11:00:00Z"


def test_a_replan_may_suspend_a_link_for_a_heavier_one_that_waits(client, band):
    light, heavy = (candidate(pair(f"w{weight}"), weight, adaptive=True) for weight in (1, 5))
    client.admit(band, [light])
    assert not client.admit(band, [heavy], no_wait=True).decisions[0].waiting
    assert client.admit(band, [heavy]).decisions[0].waiting
    assert client.replan(band).weight_after == 1
    assert client.replan(band, may_suspend=True).weight_after == 5
