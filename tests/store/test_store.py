"""One suite for every store."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from admitd.errors import SetupError, UnavailableError
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.store import schema, sqlite
from admitd.store.database import Condition
from admitd.store.opening import open_store
from admitd.store.rows import Answer, Entry, Head, RequestKey
from tests.support import builders
from tests.support.daemon import wait_until

ODD_ID = "'; DROP TABLE links; -- %s ? \0 😀"
SETTINGS = builders.band("a")


def append(transaction, change, event=b"event", band="a"):
    last = transaction.head()
    head = Head(last.sequence + 1, last.revision + (event is not None), last.time_ns + 10)
    entry = Entry(band, *head, last.time_ns, change.SerializeToString(), event, "Admit", "me", True)
    transaction.extend([(entry, change)])
    return entry


def commit(store, event=b"event", band="a", **change):
    with store.transaction(band) as transaction:
        return append(transaction, Change(**change), event, band)


def record(link_id):
    return StoredLink(link=builders.pair(link_id), weight=2)


def loss(from_id, to_id, loss_db=None):
    return {"from_radio_id": from_id, "to_radio_id": to_id, "loss_db": loss_db}


def test_an_unknown_band_is_empty(store):
    stored = store.load("a")
    assert (stored.head, stored.settings, stored.links) == (Head(), None, [])
    assert (store.heads(), store.settings_sizes(), store.entries("a", 0)) == ({}, {}, [])


def test_changes_add_up_and_outlive_the_connection(location):
    with closing(open_store(location)) as store:
        spread = loss("x", ODD_ID, 0.1 + 0.2) | {"spread_db": 2.5}
        commit(store, settings=SETTINGS, losses=[spread, loss("x", "y", 1)])
        lease = {"link_id": ODD_ID, "expire_ns": 5}
        commit(store, added=[record(ODD_ID), record("gone"), record("kept")], leases=[lease])
        commit(store, removed=["gone"], losses=[loss("x", "y")])
        commit(store, event=None, leases=[lease | {"expire_ns": 2**62}])
    with closing(open_store(location)) as store:
        stored = store.load("a")
    assert stored.head == Head(sequence=4, revision=3, time_ns=40)
    assert stored.settings == SETTINGS.SerializeToString()
    assert set(stored.links) == {record(name).SerializeToString() for name in (ODD_ID, "kept")}
    assert stored.expiries_ns == [(ODD_ID, 2**62)]
    assert stored.losses == [("x", ODD_ID, 0.1 + 0.2, 2.5)]


def test_a_failed_transaction_leaves_nothing(store):
    key = RequestKey("a", "me", b"id")

    def fail():
        with store.transaction("a") as transaction:
            append(transaction, Change(settings=SETTINGS, added=[record("x")]))
            transaction.remember({key: Answer(b"digest", b"answer")}, 1)
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert (store.heads(), store.load("a").links, store.recall(key)) == ({}, [], None)


def test_a_reader_neither_waits_for_nor_sees_an_open_transaction(store):
    first = commit(store, settings=SETTINGS)
    with store.transaction("a") as transaction:
        append(transaction, Change(added=[record("x")]))
        assert (store.head("a"), store.load("a").links) == (first.head, [])


def test_concurrent_commits_to_a_new_band_take_turns(store):
    with ThreadPoolExecutor(8) as pool:
        entries = list(pool.map(lambda _: commit(store), range(40)))
    assert sorted(entry.sequence for entry in entries) == list(range(1, 41))


def test_history_holds_entries_as_given_and_events_by_revision(store):
    entries = [commit(store, event) for event in (b"one", None, b"two", b"")]
    commit(store, band="other")
    assert store.entries("a", 1) == entries[1:]
    assert store.revisions("a", 2, 10) == [(2, b"two", "me"), (3, b"", "me")]
    assert store.revisions("a", 1, 1) == [(1, b"one", "me")]


def test_a_large_event_is_read_only_when_its_turn_has_come(store):
    for event in b"one", (large := bytes(10**5)), b"three", large:
        commit(store, event)
    assert store.revisions("a", 1, 10) == [(1, b"one", "me")]
    assert store.revisions("a", 2, 10) == [(2, large, "me"), (3, b"three", "me")]


def test_a_deleted_band_keeps_only_its_count(store):
    commit(store, settings=SETTINGS, losses=[loss("x", "y", 1)])
    store.save_checkpoint("a", b"old")
    store.save_checkpoint("a", b"sums")
    assert store.load("a").checkpoint == b"sums"
    last = commit(store, b"", band_deleted=True)
    stored = store.load("a")
    assert (stored.settings, stored.losses, stored.checkpoint) == (None, [], None)
    assert (store.heads(), store.heads(existing_only=True)) == ({"a": last.head}, {})


def test_requests_are_remembered_by_band_and_caller_until_pruned(store):
    old, new = RequestKey("a", "me", ODD_ID.encode()), RequestKey("a", "me", b"new")
    with store.transaction("a") as transaction:
        transaction.remember({old: Answer(b"digest", b"")}, time_ns=10)
        transaction.remember({new: Answer(b"digest", b"yes")}, time_ns=20)
    assert store.recall(old) == (b"digest", b"")
    assert store.recall(old._replace(caller="you")) is store.recall(old._replace(band="b")) is None
    store.prune_requests(before_ns=20)
    assert (store.recall(old), store.recall(new)) == (None, (b"digest", b"yes"))


@pytest.mark.parametrize(("last_sequence", "first_kept"), [(500, 450), (30, 31)])
def test_pruning_spares_what_is_recent_or_not_yet_logged(store, last_sequence, first_kept):
    with store.transaction("a") as transaction:
        for _ in range(500):
            append(transaction, Change())
    store.prune_history("a", before_ns=4500, last_sequence=last_sequence)
    assert store.entries("a", 0)[0].sequence == first_kept
    assert store.head("a").sequence == 500


def test_each_request_log_has_its_own_cursor(store):
    store.save_log_cursor("one", {"a": 1, "b": 2})
    store.save_log_cursor("one", {"a": 3})
    assert (store.log_cursor("one"), store.log_cursor("two")) == ({"a": 3, "b": 2}, {})


def test_a_migration_keeps_the_data_and_shuts_older_versions_out(location, monkeypatch):
    with closing(open_store(location)) as store:
        entry = commit(store, settings=SETTINGS)
    with monkeypatch.context() as newer:
        step = ("ALTER TABLE bands ADD COLUMN note {bytes}",)
        newer.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, step))
        for _ in range(2):
            with closing(open_store(location)) as store, store.database.reading() as session:
                assert session.run("SELECT band, note FROM bands") == [("a", None)]
                assert store.entries("a", 0) == [entry]
    with pytest.raises(SetupError, match="newer admitd"):
        open_store(location)


def test_a_migration_that_fails_changes_nothing(location, monkeypatch):
    with closing(open_store(location)) as store:
        entry = commit(store, settings=SETTINGS)
    with monkeypatch.context() as newer:
        newer.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ("DROP TABLE history", "OOPS")))
        with pytest.raises(SetupError):
            open_store(location)
    with closing(open_store(location)) as store:
        assert store.entries("a", 0) == [entry]


def test_many_links_are_renewed_and_removed_at_once(store):
    ids = [f"{ODD_ID}{number}" for number in range(12_000)]
    commit(store, settings=SETTINGS, added=[StoredLink(link={"id": each}) for each in ids])
    leases = [{"link_id": each, "expire_ns": 1 + (n < 2)} for n, each in enumerate(ids)]
    commit(store, event=None, leases=leases)
    commit(store, removed=ids[1:-1])
    with store.reader("a") as reader:
        left = {link_id: row.expire_ns for link_id, row in reader.links(ids).items()}
    assert left == {ids[0]: 2, ids[-1]: 1}


def test_a_sqlite_commit_that_hangs_shows_and_turns_other_writes_away(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "STUCK_AFTER_S", 0.05)
    disk = threading.Event()
    with closing(open_store(str(tmp_path / "store.db"))) as store, ThreadPoolExecutor(1) as pool:
        store.database._writer.set_trace_callback(lambda sql: sql == "COMMIT" and disk.wait(60))
        hanging = pool.submit(commit, store, settings=SETTINGS)
        wait_until(lambda: store.database.condition() is Condition.STUCK)
        with pytest.raises(UnavailableError, match="a commit is hanging"):
            commit(store)
        disk.set()
        assert (hanging.result().head, store.database.is_up()) == (store.head("a"), True)
