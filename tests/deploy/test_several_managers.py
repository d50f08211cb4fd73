"""One manager tries to take a band from another: what a policy stops, and what Prometheus shows."""

import contextlib
import signal
import time
from datetime import UTC, datetime, timedelta

import pytest

from admitd.planning.settings.policies import Policies
from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.v1 import admission_pb2 as pb
from admitd.v1.admission_pb2_grpc import AdmissionServiceStub
from tests.contract.calls import BandCalls, admitted, revoked
from tests.deploy.prometheus import Prometheus
from tests.support import builders
from tests.support.builders import at, beacon, candidate, listener, pair, seconds
from tests.support.certificates import Authority
from tests.support.daemon import Daemon, open_channel, wait_until

AUTHORITY = Authority()
DEFAULTS = builders.PLAIN_DEFAULTS | {"lease": seconds(60)}
TOWN = [pair(f"south-{n}", 500 * (n % 9), 500 * (n // 9)) for n in range(81)]
MIDDLE_M = 2250, 2250


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """A daemon, and a function that gives a band's calls for the operator, North and South."""
    directory = tmp_path_factory.mktemp("managers")
    flags = AUTHORITY.write_server_files(directory)
    flags += ["--operator=admin", "--manager=north", "--manager=south"]
    identities = [AUTHORITY.credentials(AUTHORITY.issue(n)) for n in ("admin", "north", "south")]
    with contextlib.ExitStack() as stack:
        daemon = stack.enter_context(Daemon(directory, *flags, credentials=identities[0]))
        channels = [stack.enter_context(open_channel(daemon.address, i)) for i in identities]
        yield daemon, lambda name: [BandCalls(AdmissionServiceStub(c), name) for c in channels]


def fair_use():
    band = builders.band("any", defaults=DEFAULTS)
    Policies(fair_use=True).apply_to(band)
    return band.default_policy


GRABS = {
    "a tiny cap": pair("grab", *MIDDLE_M, power_dbm=0, max_interference_dbm=-170),
    "no SINR to spare": pair("grab", *MIDDLE_M, min_sinr_db=40 - 1e-7),
    "a vast area that listens": builders.link(
        "grab",
        at(2250, 7000),
        at(*MIDDLE_M, area={"radius_m": 3500}),
        power_dbm=47,
        min_sinr_db=-30,
    ),
    "a vast area that sends": builders.link("grab", at(*MIDDLE_M, area={"radius_m": 3500})),
    "a deafening power": beacon("grab", *MIDDLE_M, power_dbm=100),
    "a deafening antenna": builders.link("grab", at(*MIDDLE_M, antenna={"gain_dbi": 80})),
}


@pytest.mark.parametrize("grab", GRABS)
def test_under_fair_use_one_link_cannot_take_the_band(shared, band_name, grab):
    admin, north, south = shared[1](band_name)
    for policy, left in (None, 0), (fair_use(), 81):
        admin.put(defaults=DEFAULTS, default_policy=policy)
        north.admit(GRABS[grab])
        assert len(admitted(south.admit(*TOWN, dry_run=True))) == left
        north.release("grab")


def test_under_fair_use_no_lease_outlasts_the_bands(shared, band_name):
    admin, north, _ = shared[1](band_name)
    admin.put(defaults=DEFAULTS, default_policy=fair_use())
    fifty_years_s = 50 * 365 * 86_400
    assert north.admit(pair("a"), lease_s=fifty_years_s).expire_time.seconds < time.time() + 61
    [renewal] = north.renew("a", lease_s=fifty_years_s).renewals
    assert renewal.expire_time.seconds < time.time() + 61


def test_under_fair_use_a_claimed_weight_does_not_push_others_out(shared, band_name):
    admin, north, south = shared[1](band_name)
    for policy, losers in (None, ["east", "west"]), (fair_use(), ["heavy"]):
        admin.put(defaults=DEFAULTS, default_policy=policy)
        south.admit(beacon("east", 130), beacon("west", -130))
        north.admit(candidate(beacon("heavy", 0, 103), 1e15))
        assert revoked(admin.update(listener("dish"), dry_run=True)) == losers
        admin.release("east", "west", "heavy")


def test_prometheus_shows_who_holds_and_who_blocks_and_each_alert_fires(shared, tmp_path):
    daemon, callers = shared
    for name in "calm", "taken":
        admin, north, south = callers(name)
        admin.put(adaptation={"settle": seconds(0.1)})
    callers("calm")[2].admit(*TOWN)
    north.admit(candidate(GRABS["a tiny cap"], 7))
    for _ in range(2):
        south.admit(*TOWN)
    south.admit(candidate(pair("patient"), adaptive=True))
    line = wait_until(lambda: [e for e in daemon.log_lines() if e.get("band") == "taken"][4:])[0]
    assert (line["commonest_blocker"], line["blocked_by_it"]) == ("grab", 1)

    # The daemon stands still while an incumbent's start goes by.
    admin.update(beacon("radar", 1e6), start_time=datetime.now(UTC) + timedelta(seconds=1))
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(1)
    daemon.process.send_signal(signal.SIGCONT)

    with Prometheus(tmp_path / "prometheus", daemon.metrics_address, hurried=True) as prometheus:
        expected = {
            "AdmitdOwnerMostlyRefused": "south",
            "AdmitdLinkBlocksMany": "north",
            "AdmitdLinksWaitLong": "south",
            "AdmitdIncumbentLate": None,
        }
        for alert, owner in expected.items():
            firing = prometheus.wait_for(f'ALERTS{{alertname="{alert}", alertstate="firing"}}')
            assert [(each["band"], each.get("owner")) for each, _ in firing] == [("taken", owner)]
        for name, by_owner in {
            "links": {"north": 1, "south": 0},
            "weight": {"north": 7, "south": 0},
            "waiting_links": {"north": 0, "south": 1},
            "decisions_total": {"north": 1, "south": 163},
            "blocked_total": {"north": 163},
            "most_blocked_candidates": {"north": 82, "south": 0},
        }.items():
            found = prometheus.query(f'admitd_owner_{name}{{band="taken"}}')
            assert {labels["owner"]: value for labels, value in found} == by_owner, name


def samples(service, name):
    families = service.metrics.registry.collect()
    return [sample for family in families for sample in family.samples if sample.name == name]


def test_the_owners_with_series_are_bounded_and_go_with_their_band():
    with EmbeddedService() as service:
        create = pb.PutBandRequest(band=builders.band("town"))
        service.call("PutBand", create, Call())
        links = builders.spaced(103)
        for link in links:
            request = pb.AdmitRequest(band="town", candidates=[candidate(link)])
            service.call("Admit", request, Call(link.id))
        held = {each.labels["owner"]: each.value for each in samples(service, "admitd_owner_links")}
        assert (len(held), held["(others)"]) == (101, 3)
        service.call(
            "Release", pb.ReleaseRequest(band="town", link_ids=[a.id for a in links]), Call()
        )
        service.call("DeleteBand", pb.DeleteBandRequest(band="town"), Call())
        service.call("PutBand", create, Call())
        assert samples(service, "admitd_owner_decisions_total") == []


def test_an_incumbent_that_nothing_puts_on_air_shows_as_overdue():
    with EmbeddedService() as service:
        band = builders.band("town", adaptation={"settle": {}})
        service.call("PutBand", pb.PutBandRequest(band=band), Call())
        for link_id, ahead_s in ("soon", 0.5), ("later", 3600):
            start_time = datetime.now(UTC) + timedelta(seconds=ahead_s)
            put = pb.UpdateIncumbentsRequest(
                band="town", put=[beacon(link_id)], start_time=start_time
            )
            service.call("UpdateIncumbents", put, Call())
        assert wait_until(lambda: samples(service, "admitd_overdue_incumbents")[0].value) == 1
