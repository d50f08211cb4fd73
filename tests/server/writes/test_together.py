"""Calls that share a commit: whoever is left out has changed nothing."""

import pytest

from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.store.database import StoreUnavailableError
from admitd.v1 import admission_pb2 as pb
from tests.support.builders import band, candidate, seconds, spaced

LINKS = spaced(3)


@pytest.fixture
def service():
    with EmbeddedService() as service:
        service.call("PutBand", pb.PutBandRequest(band=band("b")))
        yield service


def admit(link, request_id=""):
    options = {"request_id": request_id}
    return pb.AdmitRequest(
        band="b", candidates=[candidate(link)], lease=seconds(60), options=options
    )


def renew(link, lease_s):
    return pb.RenewRequest(band="b", link_ids=[link.id], lease=seconds(lease_s))


def stored_expiries(service):
    with service.store.reader("b") as reader:
        return {i: row.expire_ns for i, row in reader.links([a.id for a in LINKS]).items()}


class LeavingCall(Call):
    """A caller that gives up at the last moment, once its commit has been drawn up."""

    def check(self, needed_s=0.0):
        self.cancelled = self.cancelled or self.facts["service"].store.database._writing.locked()
        super().check(needed_s)


def test_calls_that_share_a_commit_share_their_callers_quota(service):
    service.call("PutBand", pb.PutBandRequest(band=band("b", default_policy={"max_links": 1})))
    calls = Call("north"), Call("north"), Call("south")
    answers = service.call_together("Admit", list(zip(map(admit, LINKS), calls, strict=True)))
    assert list(answers) == [0, 2]


def test_a_caller_that_leaves_is_left_out(service):
    calls = Call(), LeavingCall(facts={"service": service}), Call()
    answers = service.call_together("Admit", list(zip(map(admit, LINKS), calls, strict=True)))
    assert {place: answer.revision for place, answer in answers.items()} == {0: 2, 2: 3}
    before = stored_expiries(service)
    assert list(before) == [LINKS[0].id, LINKS[2].id]

    jobs = [(renew(LINKS[0], 900), LeavingCall(facts={"service": service}))]
    [(place, answer)] = service.call_together(
        "Renew", [*jobs, (renew(LINKS[2], 900), Call())]
    ).items()
    told_ns = answer.renewals[0].expire_time.ToNanoseconds()
    assert (place, stored_expiries(service)) == (1, before | {LINKS[2].id: told_ns})


def test_the_store_has_the_longest_lease_of_a_group_and_an_entry_for_each(service):
    service.call("Admit", admit(LINKS[0]))
    jobs = [(renew(LINKS[0], lease_s), Call()) for lease_s in (100, 900, -1, 500)]
    answers = service.call_together("Renew", jobs)
    assert list(answers) == [0, 1, 3]
    told_ns = answers[1].renewals[0].expire_time.ToNanoseconds()
    assert stored_expiries(service) == {LINKS[0].id: told_ns}
    assert [entry.method for entry in service.store.entries("b", 2)] == ["Renew"] * 3


@pytest.mark.parametrize("earlier", [False, True])
def test_a_request_id_that_is_used_twice_grants_nothing_together(service, earlier):
    if earlier:
        service.call("Admit", admit(LINKS[0], "first"))
    jobs = [
        (admit(LINKS[1], "first"), Call()),
        (admit(LINKS[2], "" if earlier else "first"), Call()),
    ]
    assert service.call_together("Admit", jobs) == {}
    assert len(stored_expiries(service)) == earlier


def test_a_failed_commit_fails_its_whole_group(service):
    service.store.database._writer.execute("PRAGMA query_only = ON")
    with pytest.raises(StoreUnavailableError):
        service.call_together("Admit", [(admit(link), Call()) for link in LINKS])
    assert service.turned_away.is_set()
    assert service.call("GetBand", pb.GetBandRequest(band="b")).grant_count == 0
