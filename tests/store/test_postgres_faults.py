"""Two replicas' services on one real database, the first behind a relay that can fail."""

import threading
from contextlib import ExitStack, closing, suppress

import pytest

from admitd.band.validation.limits import Limits
from admitd.errors import UnavailableError
from admitd.server.call import Call
from admitd.server.service import Service
from admitd.server.writes import admit as admit_path
from admitd.store.opening import open_store
from admitd.v1 import admission_pb2 as pb
from tests import builders
from tests.relay import Relay


@pytest.fixture
def relay(postgres):
    with Relay(postgres.port) as running:
        yield running


@pytest.fixture
def replicas(postgres, postgres_url, relay):
    relayed = postgres_url.replace(f":{postgres.port}/", f":{relay.port}/")
    with ExitStack() as stack:
        stores = [stack.enter_context(closing(open_store(url))) for url in (relayed, postgres_url)]
        first, second = (Service(store, Limits()) for store in stores)
        first.call("PutBand", pb.PutBandRequest(band=builders.band("town")), Call())
        yield first, second


def admit(service, link_id, x_m=0):
    offer = builders.candidate(builders.pair(link_id, x_m))
    request = pb.AdmitRequest(band="town", candidates=[offer], options={"request_id": link_id})
    return service.call("Admit", request, Call())


def link_ids(service):
    listing = service.call("ListLinks", pb.ListLinksRequest(band="town"), Call())
    return [status.link.id for status in listing.links]


def test_a_replica_that_stalls_halfway_through_a_statement_loses_its_locks(replicas, relay):
    def renew_and_stall():
        with suppress(UnavailableError):
            replicas[0].call("Renew", pb.RenewRequest(band="town", link_ids=["a"]), Call())

    admit(replicas[0], "a")
    relay.stall_at = b"INSERT INTO history"
    threading.Thread(target=renew_and_stall, daemon=True).start()
    assert relay.stalled.wait(60)
    assert admit(replicas[1], "b", 9000).revision == 3


def test_a_replica_that_missed_pruned_history_loads_the_band_afresh(replicas):
    first, second = replicas
    admit(second, "a")
    admit(second, "b", 9000)
    second.store.prune_history("town", before_ns=2**62, last_sequence=2)
    assert link_ids(first) == ["a", "b"]


def test_a_replica_notices_that_the_database_has_gone_back_in_time(replicas):
    first, second = replicas
    admit(first, "lost")
    with second.store.database.writing() as session:
        session.run("DELETE FROM links")
        session.run("DELETE FROM history WHERE sequence = 2")
        session.run(
            "UPDATE bands SET (sequence, revision, time_ns) ="
            " (SELECT sequence, revision, time_ns FROM history)"
        )
    admit(second, "a")
    admit(second, "b", 9000)
    assert link_ids(first) == ["a", "b"]


def test_a_replica_that_reloads_during_an_admit_keeps_the_renewals_it_missed(replicas, monkeypatch):
    first, second = replicas
    offer = builders.candidate(builders.pair("held"))
    lease = {"band": "town", "lease": builders.seconds(600)}
    first.call("Admit", pb.AdmitRequest(candidates=[offer], **lease), Call())
    renewed, solve = [], admit_path.solve

    def renew_elsewhere_and_solve(*arguments, **options):
        request = pb.RenewRequest(band="town", link_ids=["held"], lease=builders.seconds(90_000))
        renewed.extend(second.call("Renew", request, Call()).renewals)
        second.store.prune_history("town", before_ns=2**62, last_sequence=99)
        return solve(*arguments, **options)

    monkeypatch.setattr(admit_path, "solve", renew_elsewhere_and_solve)
    admit(first, "new", 9000)
    held, _ = first.call("ListLinks", pb.ListLinksRequest(band="town"), Call()).links
    assert held.expire_time == renewed[0].expire_time
