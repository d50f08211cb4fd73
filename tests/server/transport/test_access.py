"""Who a caller is, and what each role may do."""

import contextlib
import time
from datetime import UTC, datetime, timedelta

import grpc
import pytest

from admitd.server.transport.access import Roles
from admitd.v1 import admission_pb2 as pb
from admitd.v1.admission_pb2_grpc import AdmissionServiceStub
from tests.contract.calls import SERVICE, BandCalls, admitted, fails, outcomes, revoked
from tests.support.builders import beacon, candidate, pair, spaced
from tests.support.certificates import Authority
from tests.support.daemon import Daemon, open_channel, wait_until

AUTHORITY = Authority()
URI = "spiffe://test/manager"
ROLES = ["--operator=operator", "--reader=reader", "--feed=feed", "--feed=sensor"]
ROLES += ["--feed=both", "--manager=both"]
ROLES += [f"--manager={name}" for name in ("manager", "rival", "manager.test", URI)]

MANAGERS = {"operator", "manager", "both"}
READERS = {*MANAGERS, "feed", "reader"}
ALLOWED = {
    "PutBand": {"operator"},
    "DeleteBand": {"operator"},
    "UpdateIncumbents": {"operator", "feed", "both"},
    "UpdatePathLosses": {"operator"},
    "Admit": MANAGERS,
    "Renew": MANAGERS,
    "Release": MANAGERS,
    "Replan": MANAGERS,
    "GetBand": READERS,
    "ListBands": READERS,
    "ListLinks": READERS,
    "ListPathLosses": READERS,
    "ListEvents": READERS,
    "Watch": READERS,
    "Explain": READERS,
    "FindRoom": READERS,
}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    directory = tmp_path_factory.mktemp("access")
    flags = AUTHORITY.write_server_files(directory) + ROLES
    credentials = AUTHORITY.credentials(AUTHORITY.issue("operator"))
    with Daemon(directory, *flags, credentials=credentials) as running:
        yield running


@pytest.fixture
def calling_as(guarded, band_name):
    """Gives the calls to one new band, for the holder of a certificate with the given names."""
    with contextlib.ExitStack() as stack:

        def connect(common_name=None, **names):
            credentials = AUTHORITY.credentials(AUTHORITY.issue(common_name, **names))
            channel = stack.enter_context(open_channel(guarded.address, credentials))
            return BandCalls(AdmissionServiceStub(channel), band_name)

        connect("operator").put()
        yield connect


def status_of(band, method):
    try:
        if method == "PutBand":
            band.put()
        elif method == "ListBands":
            band.stub.ListBands(pb.ListBandsRequest())
        elif method == "Watch":
            next(band.watch(1))
        elif method == "Explain":
            band.call(method, link=pair("a"))
        elif method == "FindRoom":
            band.call(method, links=[pair("a")])
        else:
            band.call(method)
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


@pytest.mark.parametrize("caller", [*sorted(READERS), "stranger"])
@pytest.mark.parametrize("method", [method.name for method in SERVICE.methods])
def test_every_role_against_every_rpc(calling_as, method, caller):
    expected = "OK" if caller in ALLOWED[method] else "PERMISSION_DENIED"
    assert status_of(calling_as(caller), method) == expected


def test_permission_is_denied_before_the_request_is_looked_at(guarded, calling_as):
    stranger = calling_as("stranger")
    for fields in {"band": "no-such-band"}, {"algorithm": 99}, {"dry_run": True}:
        with fails("PERMISSION_DENIED"):
            stranger.admit(**fields)
    credentials = AUTHORITY.credentials(AUTHORITY.issue("stranger"))
    with open_channel(guarded.address, credentials) as channel, fails("PERMISSION_DENIED"):
        channel.unary_unary(f"/{SERVICE.full_name}/Admit")(b"\xff\xff\xff")


@pytest.mark.parametrize(
    ("names", "owner"),
    [
        ({"common_name": "manager"}, "manager"),
        ({"common_name": "manager", "addresses": ["127.0.0.1"]}, "manager"),
        ({"dns": ["manager.test"]}, "manager.test"),
        ({"common_name": "operator", "dns": ["manager.test"]}, "manager.test"),
        ({"common_name": "operator", "uris": [URI]}, URI),
        ({"dns": ["unlisted.test", "manager.test"]}, "manager.test"),
    ],
)
def test_a_caller_is_its_dns_or_uri_name_else_its_common_name(calling_as, names, owner):
    band = calling_as(**names)
    band.admit(pair("a"))
    assert band.links()["a"].owner == owner
    assert status_of(band, "UpdateIncumbents") == "PERMISSION_DENIED"


@pytest.mark.parametrize(
    "names",
    [{}, {"common_name": "operator", "dns": ["unlisted.test"]}, {"dns": ["*.test"]}],
)
def test_a_certificate_without_a_listed_name_is_denied(calling_as, names):
    assert status_of(calling_as(**names), "GetBand") == "PERMISSION_DENIED"


def test_to_a_manager_anothers_grant_is_unknown(calling_as):
    manager, rival = calling_as("manager"), calling_as("rival")
    manager.admit(pair("a"), lease_s=3600)
    rival.admit(pair("b", 1000))
    before = manager.links()["a"]
    assert rival.renew("a", lease_s=7200).renewals == [pb.Renewal(link_id="a")]
    assert rival.release("a", "b").unknown_link_ids == ["a"]
    assert outcomes(rival.admit(pair("a", 2000))) == ["DUPLICATE_ID"]
    assert rival.links()["a"].expire_time == before.expire_time
    assert manager.renew("a").renewals[0].renewed
    assert not manager.release("a").unknown_link_ids


def test_a_holder_gets_time_to_hear_that_an_operator_replaced_its_grant(calling_as):
    manager, operator = calling_as("manager"), calling_as("operator")
    manager.admit(pair("a"))
    assert not manager.admit(pair("b"), replace=["a"]).HasField("start_time")
    assert operator.admit(pair("c"), replace=["b"]).HasField("start_time")


def test_an_operator_may_renew_release_and_revoke_any_grant(calling_as):
    operator = calling_as("operator")
    calling_as("manager").admit(pair("a"), pair("b", 1000), lease_s=3600)
    assert operator.renew("a").renewals[0].renewed
    assert operator.links()["a"].owner == "manager"
    assert not operator.release("b").unknown_link_ids
    assert revoked(operator.update(beacon("radar", 0, 11))) == ["a"]


def test_a_feed_changes_only_the_incumbents_that_it_put(calling_as):
    operator, feed, sensor = map(calling_as, ("operator", "feed", "sensor"))
    tomorrow = {"seconds": int(time.time()) + 86_400}
    operator.update(beacon("fixed", 9000))
    sensor.update(beacon("ship", 7000))
    sensor.update(beacon("drill", 8000), start_time=tomorrow)
    calling_as("manager").admit(pair("a"), pair("b", 1000))
    before = operator.state()
    for link_id in "fixed", "ship", "drill":
        with fails("PERMISSION_DENIED", link_id):
            feed.update(beacon("radar", 0, 11), beacon(link_id, 5000))
        with fails("PERMISSION_DENIED", link_id):
            feed.update(remove=[link_id])
    feed.update(remove=["b", "unknown"])
    assert operator.state() == before

    assert revoked(feed.update(beacon("radar", 0, 11))) == ["a"]
    revision = feed.update(beacon("radar", 0, 12)).revision
    # An operator's repeat changes nothing, and so leaves it the feed's. A change takes it over.
    assert operator.update(beacon("radar", 0, 12)).revision == revision
    operator.update(beacon("ship", 7001))
    owners = {link_id: each.owner for link_id, each in feed.links(role="ROLE_INCUMBENT").items()}
    assert owners == {"fixed": "operator", "ship": "operator", "radar": "feed"}
    feed.update(remove=["radar"])
    assert "radar" not in feed.links()


def test_a_scheduled_incumbent_is_still_its_feeds_once_on_air(calling_as):
    calling_as("operator").put(adaptation={"settle": {}})
    feed = calling_as("feed")
    feed.update(beacon("radar"), start_time=datetime.now(UTC) + timedelta(seconds=0.6))
    assert wait_until(feed.links)["radar"].owner == "feed"


def test_incumbents_of_one_cell_take_turns_whoever_put_them(calling_as):
    calling_as("feed").update(pair("north", cell="mast"))
    assert not calling_as("sensor").update(pair("south", 1, cell="mast")).impaired_link_ids


def test_several_managers_bring_a_warning_of_a_band_with_no_policy(calling_as):
    operator = calling_as("operator")
    assert "--fair-use" in operator.put().warnings[-1]
    assert "policy" not in " ".join(operator.put(default_policy={"max_links": 5}).warnings)
    assert Roles(managers=["alone"], feeds=["feed"]).policy_warning(pb.Band()) is None


def test_each_caller_has_its_own_policy_and_its_own_quota(calling_as):
    operator, manager, rival = map(calling_as, ("operator", "manager", "rival"))
    own = {"rival": pb.Policy(max_links=3)}
    operator.put(default_policy={"max_links": 2, "max_weight": 0.5}, policies=own)
    for band, y_m, weight in (manager, 0, 1), (rival, 1000, 3), (operator, 2000, 1):
        assert band.admit(*spaced(4, f"at-{y_m}", y_m)).admitted_weight == weight
    # Replacing another's grant frees no place of the caller's.
    [others, *_] = operator.links(owner="rival")
    assert outcomes(operator.admit(pair("more", 9000), replace=[others])) == ["POLICY"]


def test_watch_and_history_name_the_caller(calling_as):
    manager, operator = calling_as("manager"), calling_as("operator")
    manager.admit(pair("a"))
    operator.release("a")
    manager.admit(pair("brief"), lease_s=0.001)
    wait_until(lambda: not manager.links())
    callers = ["manager", "operator", "manager", ""]
    assert [change.caller for change in manager.history(2)] == callers
    assert [(each.owner, each.caller) for each in manager.events()] == [
        ("manager", caller) for caller in callers
    ]


def test_request_ids_are_per_caller(calling_as):
    first = calling_as("manager").admit(pair("a"), request_id="r")
    assert outcomes(calling_as("rival").admit(pair("a"), request_id="r")) == ["DUPLICATE_ID"]
    assert calling_as("manager").admit(pair("a"), request_id="r") == first
    assert admitted(calling_as("operator").admit(pair("b", 1000), request_id="r")) == ["b"]


def test_a_denial_is_logged_with_its_caller_and_counted(guarded, calling_as):
    status_of(calling_as("intruder"), "Release")
    (line,) = wait_until(lambda: [e for e in guarded.log_lines() if e.get("caller") == "intruder"])
    assert (line["method"], line["code"]) == ("Release", "PERMISSION_DENIED")
    assert guarded.metric("admitd_rpc_requests_total", method="Release", code="PERMISSION_DENIED")


def test_owners_survive_a_restart(guarded, calling_as, band_name):
    calling_as("manager").admit(pair("a"))
    guarded.kill()
    guarded.start()
    warned = [line["band"] for line in guarded.log_lines() if "no policy" in line["event"]]
    assert band_name in warned
    assert not calling_as("rival").renew("a").renewals[0].renewed
    assert calling_as("manager").renew("a").renewals[0].renewed


def test_a_manager_replans_only_its_own_links(calling_as):
    manager, rival, operator = map(calling_as, ("manager", "rival", "operator"))
    rival.admit(candidate(pair("theirs"), 1, adaptive=True))
    manager.admit(candidate(pair("mine"), 5, adaptive=True))
    assert not manager.call("Replan", may_suspend=True).adjusted
    with fails("PERMISSION_DENIED", "no other's links"):
        manager.call("Replan", owner="rival")
    assert revoked(operator.call("Replan", may_suspend=True)) == ["theirs"]
