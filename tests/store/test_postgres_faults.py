"""Replicas on one real database: what they do when it, or their way to it, fails."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from admitd.band.plan import Plan
from admitd.band.validation.limits import Limits
from admitd.errors import UnavailableError
from admitd.server.call import Call
from admitd.server.service import Service
from admitd.server.writes import admit as admit_path
from admitd.store import postgres_heartbeat
from admitd.store.database import Condition
from admitd.store.opening import open_store
from admitd.v1 import admission_pb2 as pb
from tests.store.calls import admit, call, link_ids, renew
from tests.support import builders
from tests.support.daemon import wait_until

CHANGE_NOTHING = {
    "a repeat": lambda service: admit(service, "a"),
    "the same settings": lambda service: call(service, "PutBand", band=builders.band("town")),
    "an unknown release": lambda service: call(service, "Release", link_ids=["nobody"]),
    "a refused renewal": lambda service: renew(service, "nobody"),
}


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
            "UPDATE bands SET (head_sequence, revision, time_ns) ="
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
    renewed, search = [], admit_path.search

    def renew_elsewhere_and_search(*arguments, **options):
        request = pb.RenewRequest(band="town", link_ids=["held"], lease=builders.seconds(90_000))
        renewed.extend(second.call("Renew", request, Call()).renewals)
        second.store.prune_history("town", before_ns=2**62, last_sequence=99)
        return search(*arguments, **options)

    monkeypatch.setattr(admit_path, "search", renew_elsewhere_and_search)
    admit(first, "new", 9000)
    held, _ = first.call("ListLinks", pb.ListLinksRequest(band="town"), Call()).links
    assert held.expire_time == renewed[0].expire_time


def test_an_answer_that_changes_nothing_waits_for_the_standby(postgres, postgres_url):
    """It may rest on a commit that only the primary has, whatever the database's own setting."""
    name = postgres_url.rpartition("/")[2]
    postgres.query(f"ALTER DATABASE {name} SET synchronous_commit = local")
    with closing(open_store(postgres_url)) as store, ThreadPoolExecutor(1) as pool:
        service = Service(store, Limits())
        call(service, "PutBand", band=builders.band("town"))
        admit(service, "a")
        for what, send in CHANGE_NOTHING.items():
            with postgres.standby_away():
                answer = pool.submit(send, service)
                wait_until(lambda answer=answer: answer.done() or postgres.waiting_commits())
                assert not answer.done(), what
            answer.result()
        assert store.head("town").sequence == 2


def test_a_commit_whose_wait_is_cancelled_is_not_answered_before_the_standby(replicas, postgres):
    """PostgreSQL reports such a COMMIT as a success."""
    with ThreadPoolExecutor(1) as pool:
        with postgres.standby_away():
            answer = pool.submit(admit, replicas[1], "a")
            [pid] = wait_until(postgres.waiting_commits)
            postgres.query(f"SELECT pg_cancel_backend({pid})")
            wait_until(lambda: link_ids(replicas[0]) == ["a"])
            wait_until(lambda: answer.done() or postgres.waiting_commits())
            assert not answer.done()
        assert answer.result().revision == 2


def test_a_hanging_commit_is_given_up_but_never_cancelled(replicas, postgres, monkeypatch):
    monkeypatch.setattr(postgres_heartbeat, "STUCK_AFTER_S", 0.3)
    monkeypatch.setattr(postgres_heartbeat, "COMMIT_WAIT_S", 0.6)
    first, second = replicas
    with postgres.standby_away():
        with pytest.raises(UnavailableError, match=r"it hangs.*repeat the call"):
            admit(first, "a")
        wait_until(lambda: second.store.database.condition() is Condition.STUCK)
        for replica in replicas:
            assert link_ids(replica) == []
            with pytest.raises(UnavailableError, match="a commit is hanging"):
                renew(replica, "a")
        assert len(postgres.waiting_commits()) == 1
    wait_until(lambda: all(replica.store.database.is_up() for replica in replicas))
    assert (admit(first, "a").revision, link_ids(second)) == (2, ["a"])


def test_a_jump_of_a_replica_s_own_clock_ends_no_lease(replicas, monkeypatch):
    first, true_ns = replicas[0], time.time_ns
    admit(first, "a", lease=builders.seconds(600))
    with monkeypatch.context() as jumped:
        jumped.setattr(time, "time_ns", lambda: true_ns() + 3600 * 10**9)
        assert renew(first, "a")[0].renewed
    granted = admit(first, "b", 9000, lease=builders.seconds(600))
    assert granted.expire_time.ToNanoseconds() <= time.time_ns() + 601 * 10**9


def test_a_commit_is_drawn_up_before_its_transaction(replicas, monkeypatch):
    """For 200,000 grants that takes seconds, in which the band's row must not be locked."""
    first, second = replicas
    admit(first, "a", lease=builders.seconds(600))
    stamp, renewed = Plan.stamp, []

    def stamp_while_another_renews(*arguments):
        if not renewed:
            renewed.extend(renew(second, "a", lease=builders.seconds(9000)))
        return stamp(*arguments)

    monkeypatch.setattr(Plan, "stamp", stamp_while_another_renews)
    [revoked] = call(first, "UpdateIncumbents", put=[builders.listener("dish", 1)]).revoked
    assert revoked.expire_time == renewed[0].expire_time


def test_a_transaction_outlasts_the_idle_timeout_while_its_replica_works(replicas):
    with replicas[1].store.database.writing() as session:
        session.run("SET LOCAL idle_in_transaction_session_timeout = '2s'")
        time.sleep(2.3)
        session.run("UPDATE bands SET revision = 7")
    assert replicas[0].store.head("town").revision == 7


def test_a_sql_ascii_database_is_read_as_it_was_written(postgres):
    url = postgres.create_database("ENCODING 'SQL_ASCII' TEMPLATE template0")
    with closing(open_store(url)) as store:
        call(service := Service(store, Limits()), "PutBand", band=builders.band("town"))
        admit(service, "café", caller=Call("é.example"))
    with closing(open_store(url)) as store:
        (service := Service(store, Limits())).bands.load_all()
        assert (link_ids(service), store.entries("town", 1)[0].caller) == (["café"], "é.example")
