"""The migrations, on the stores that each release recorded."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from admitd.band.validation.limits import Limits
from admitd.errors import OutOfRangeError
from admitd.server.service import Service
from admitd.store.opening import open_store
from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import story
from tests.store.calls import call, link_ids

RELEASES = Path(__file__).parents[1] / "releases"
# Each call and each chore of the first release begins with one of these.
FIRST_RELEASE_STATEMENTS = [
    "SELECT sequence, revision, time_ns FROM bands WHERE band = 'town'",
    "SELECT band, sequence, revision, time_ns FROM bands",
    "SELECT band, settings FROM bands WHERE settings IS NOT NULL",
    "SELECT request_digest, response FROM requests",
    "SELECT time_ns FROM requests WHERE time_ns < 0",
    "INSERT INTO checkpoints VALUES ('town', '')"
    " ON CONFLICT (band) DO UPDATE SET checkpoint = excluded.checkpoint",
]
# The same for 0.2.0. Its pruning of history comes after that of endings.
SECOND_RELEASE_STATEMENTS = [
    "SELECT last_sequence, revision, time_ns FROM bands WHERE band = 'town'",
    "SELECT 1 FROM bands WHERE band = 'town' AND current_settings IS NOT NULL",
    "SELECT band, last_sequence, revision, time_ns FROM bands",
    "SELECT band, current_settings FROM bands WHERE current_settings IS NOT NULL",
    "SELECT time_ns FROM endings WHERE time_ns < 0",
]


@pytest.fixture
def migrated(location, postgres):
    """Opens the store that a release recorded, after running `statement` on it."""

    def opened(release, statement="SELECT 1"):
        if location.startswith("postgresql://"):
            postgres.query((RELEASES / release / "postgres.sql").read_text(), location)
            postgres.query(statement, location)
        else:
            shutil.copy(RELEASES / release / "store.db", location)
            with closing(sqlite3.connect(location, isolation_level=None)) as connection:
                connection.executescript(statement)
        return closing(open_store(location))

    return opened


@pytest.mark.parametrize("release", "12")
def test_events_are_worked_out_from_the_history(migrated, release):
    with migrated(release) as store:
        with store.reader("town") as reader:
            assert reader.endings(["007", "returned", "brief", "forever"], "") == {
                "brief": pb.ENDING_EXPIRED,
                "returned": pb.ENDING_RELEASED,
                "007": pb.ENDING_REVOKED,
            }
        service = Service(store, Limits(), clock=lambda latest_ns: latest_ns)
        events = call(service, "ListEvents").events[::-1]
        assert story(events) == [
            *("INCUMBENT_PUT waterworks", "INCUMBENT_PUT dish"),
            *("GRANTED café", "GRANTED 007", "REFUSED loud", "GRANTED brief", "EXPIRED brief"),
            *("GRANTED forever", "GRANTED returned", "RELEASED returned"),
            *("REVOKED 007", "INCUMBENT_PUT radar"),
        ]
        on_air = link_ids(service, time=events[5].time)
        assert on_air == ["007", "brief", "café", "dish", "waterworks"]


def test_a_migrated_store_says_where_its_history_begins(migrated):
    """The grant "007" is from before the history that is kept, and is revoked within it."""
    forget = "DELETE FROM history WHERE revision <= 4; UPDATE endings SET owner = link_id"
    with migrated("2", forget) as store:
        service = Service(store, Limits(), clock=lambda latest_ns: latest_ns)
        listing = call(service, "ListEvents")
        first, revoked = listing.events[-1], listing.events[1]
        assert story([first, revoked]) == ["GRANTED brief", "REVOKED 007"]
        assert 0 < listing.history_start_time.ToNanoseconds() < first.time.ToNanoseconds()
        assert revoked.owner == "007"
        with pytest.raises(OutOfRangeError, match=f"begins at {revoked.time.ToJsonString()}"):
            link_ids(service, time=first.time)
        assert link_ids(service, time=revoked.time) == link_ids(service)


@pytest.mark.parametrize(
    ("release", "statements"), [("1", FIRST_RELEASE_STATEMENTS), ("2", SECOND_RELEASE_STATEMENTS)]
)
def test_an_older_replica_that_is_still_running_can_do_nothing(
    postgres, postgres_url, release, statements
):
    postgres.query((RELEASES / release / "postgres.sql").read_text(), postgres_url)
    with psycopg.connect(postgres_url, autocommit=True, prepare_threshold=0) as old:
        for statement in statements:
            old.execute(statement)
        open_store(postgres_url).close()
        for statement in statements:
            with pytest.raises((psycopg.errors.UndefinedColumn, psycopg.errors.UndefinedTable)):
                old.execute(statement)


def test_a_migrated_store_has_a_version_that_0_2_0_refuses_to_open(migrated):
    """0.2.0 reads the version from these two places, and knows up to 2."""
    with migrated("2") as store, store.database.reading() as session:
        shared = store.database.shared
        query = "SELECT max(version) FROM admitd_schema" if shared else "PRAGMA user_version"
        assert session.run(query)[0][0] > 2
