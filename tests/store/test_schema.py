"""The step from schema version 1 to 2, on the store that the first release recorded."""

import shutil
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from admitd.store.opening import open_store
from admitd.v1 import admission_pb2 as pb

RELEASE = Path(__file__).parents[1] / "releases" / "1"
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


def test_endings_are_worked_out_from_the_history(location, postgres):
    if location.startswith("postgresql://"):
        postgres.query((RELEASE / "postgres.sql").read_text(), location)
    else:
        shutil.copy(RELEASE / "store.db", location)
    with closing(open_store(location)) as store, store.reader("town") as reader:
        assert reader.endings(["007", "returned", "brief", "forever"]) == [
            ("brief", "", pb.ENDING_EXPIRED),
            ("returned", "", pb.ENDING_RELEASED),
            ("007", "", pb.ENDING_REVOKED),
        ]


def test_a_first_release_replica_that_is_still_running_can_do_nothing(postgres, postgres_url):
    postgres.query((RELEASE / "postgres.sql").read_text(), postgres_url)
    with psycopg.connect(postgres_url, autocommit=True, prepare_threshold=0) as old:
        for statement in FIRST_RELEASE_STATEMENTS:
            old.execute(statement)
        open_store(postgres_url).close()
        for statement in FIRST_RELEASE_STATEMENTS:
            with pytest.raises(psycopg.errors.UndefinedColumn):
                old.execute(statement)
