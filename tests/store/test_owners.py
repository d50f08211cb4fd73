"""Whose grants are whose: how Renew tells of their endings, and ListLinks by owner."""

import time
from contextlib import closing

import pytest

from admitd.band.validation.limits import Limits
from admitd.server.call import Call
from admitd.server.service import Service
from admitd.store.copying import copy_store
from admitd.store.opening import open_store
from admitd.store.sqlite_file import back_up
from admitd.v1 import admission_pb2 as pb
from tests.store.calls import admit, call, link_ids, renew
from tests.support import builders

ANN, BOB = Call("ann", own_grants_only=True), Call("bob", own_grants_only=True)
OPERATOR = Call("operator")
IDS = ("revoked", "released", "expired", "standing", "never")
ENDINGS = ["REVOKED", "RELEASED", "EXPIRED", "UNSPECIFIED", "UNSPECIFIED"]


@pytest.fixture
def service(store):
    call(made := Service(store, Limits()), "PutBand", band=builders.band("town"))
    return made


def endings(service, caller, *ids):
    renewals = renew(service, *ids, caller=caller)
    return [pb.Ending.Name(renewal.ending).removeprefix("ENDING_") for renewal in renewals]


def end_one_in_each_way(service):
    for number, link_id in enumerate(IDS[:4]):
        lease = builders.seconds(1e-6 if link_id == "expired" else 600)
        admit(service, link_id, 1000 * number, lease=lease, caller=ANN)
    call(service, "Release", link_ids=["released"], caller=OPERATOR)
    call(service, "UpdateIncumbents", put=[builders.listener("dish", 1)], caller=OPERATOR)


def test_endings_outlive_the_daemon_and_are_told_to_their_owners(service, store):
    end_one_in_each_way(service)
    for each in service, Service(store, Limits()):
        assert endings(each, ANN, *IDS) == endings(each, OPERATOR, *IDS) == ENDINGS
        assert set(endings(each, BOB, *IDS)) == {"UNSPECIFIED"}


def test_the_ending_is_that_of_the_caller_s_own_last_grant(service):
    for caller, revoked in (ANN, False), (ANN, True), (BOB, False):
        admit(service, "a", options={}, caller=caller)
        assert endings(service, caller, "a") == ["UNSPECIFIED"]
        if revoked:
            call(service, "UpdateIncumbents", put=[builders.pair("a")])
            call(service, "UpdateIncumbents", remove=["a"])
        else:
            call(service, "Release", link_ids=["a"], caller=caller)
    told = [endings(service, caller, "a") for caller in (ANN, BOB, OPERATOR)]
    assert told == [["REVOKED"], ["RELEASED"], ["RELEASED"]]


def test_a_lease_that_has_lapsed_has_expired_before_anybody_ends_it(service):
    admit(service, "a", lease=builders.seconds(1e-6), caller=ANN)
    with service.bands.live_band("town").revisions.take(lambda: None):
        assert endings(service, ANN, "a") + endings(service, BOB, "a") == ["EXPIRED", "UNSPECIFIED"]
    assert service.store.head("town").revision == 2


def test_endings_are_forgotten_only_once_they_are_old(service, store):
    end_one_in_each_way(service)
    store.prune_history("town", time.time_ns() - 600 * 10**9, last_sequence=99)
    assert endings(service, ANN, *IDS) == ENDINGS
    store.prune_history("town", time.time_ns() + 10**9, last_sequence=99)
    assert set(endings(service, ANN, *IDS)) == {"UNSPECIFIED"}


def test_a_backup_and_a_copy_carry_every_row(tmp_path, postgres_url):
    def rows(store, table):
        with store.database.reading() as session:
            return set(session.run(f"SELECT * FROM {table}"))

    with closing(open_store(str(tmp_path / "live.db"))) as live:
        call(service := Service(live, Limits()), "PutBand", band=builders.band("town"))
        end_one_in_each_way(service)
        back_up(tmp_path / "live.db", tmp_path / "backup.db")
        with (
            closing(open_store(str(tmp_path / "backup.db"))) as backup,
            closing(open_store(postgres_url)) as copy,
        ):
            copy_store(backup, copy)
            for (table,) in rows(live, "(SELECT name FROM sqlite_master WHERE type = 'table')"):
                assert rows(copy, table) == rows(live, table)
            assert endings(Service(copy, Limits()), ANN, *IDS) == ENDINGS


def test_a_listing_by_owner_pages_through_that_owner_s_grants_alone(service):
    call(service, "UpdateIncumbents", put=[builders.listener("dish", -9000)])
    for number, caller in enumerate([BOB, ANN, ANN, BOB, Call(), ANN, BOB]):
        admit(service, f"link-{number}", 1000 * number, caller=caller)
    first = call(service, "ListLinks", owner="ann", page_size=2)
    call(service, "Release", link_ids=["link-5"])
    last = call(service, "ListLinks", owner="ann", page_size=1, page_token=first.next_page_token)
    assert [each.link.id for each in (*first.links, *last.links)] == ["link-1", "link-2", "link-5"]
    assert not last.next_page_token
    assert link_ids(service, owner="") == ["link-4"]
    assert link_ids(service, owner="bob", link_ids=["link-0", "link-1"]) == ["link-0"]
    assert link_ids(service, owner="an") == []
