"""A store that must not be used is refused in one line, and left as it was."""

import sqlite3
from contextlib import closing

import pytest

from admitd.errors import SetupError
from admitd.store.opening import open_store


@pytest.fixture
def path(tmp_path):
    open_store(str(tmp_path / "store.db")).close()
    return tmp_path / "store.db"


def run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


def assert_refused(path, words):
    before = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(SetupError, match=words) as refusal:
        open_store(str(path))
    assert "\n" not in str(refusal.value)
    assert {file.name: file.read_bytes() for file in path.parent.iterdir()} == before


def test_a_text_file(tmp_path):
    (tmp_path / "links.csv").write_text("id,tx_x_m\n")
    assert_refused(tmp_path / "links.csv", "not an admitd store")


def test_another_program_s_database(tmp_path):
    run_sql(tmp_path / "other.db", "CREATE TABLE links (url)")
    assert_refused(tmp_path / "other.db", "not an admitd store")


def test_a_newer_store(path):
    run_sql(path, "PRAGMA user_version = 999")
    assert_refused(path, "newer admitd")


def test_a_truncated_store(path):
    path.write_bytes(path.read_bytes()[:9000])
    assert_refused(path, "damaged")


def test_a_store_with_an_overwritten_page(path):
    content = path.read_bytes()
    path.write_bytes(content[:8192] + b"\xff" * 4096 + content[12288:])
    assert_refused(path, "damaged")


def test_a_log_whose_store_is_gone(tmp_path):
    (tmp_path / "store.db-wal").write_bytes(b"answered changes")
    assert_refused(tmp_path / "store.db", "damaged")


def test_a_store_in_use_under_any_name(path):
    (path.parent / "alias.db").symlink_to(path)
    with closing(open_store(str(path))):
        assert_refused(path.parent / "alias.db", "in use by another admitd")
    open_store(str(path)).close()


def test_a_path_that_leads_nowhere(tmp_path):
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    for location in (tmp_path / "loop", "~no-such-user/store.db"):
        with pytest.raises(SetupError, match="cannot open the store"):
            open_store(str(location))


def test_a_directory(tmp_path):
    with pytest.raises(SetupError, match="Is a directory"):
        open_store(str(tmp_path))


def test_a_postgres_database_whose_tables_are_another_program_s(postgres_url):
    psycopg = pytest.importorskip("psycopg")
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute("CREATE TABLE links (url TEXT)")
        with pytest.raises(SetupError, match="already exists"):
            open_store(postgres_url)
        tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        assert tables.fetchall() == [("links",)]


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://admitd:hunter2@[::1",
        "postgresql://admitd:hunter2%zz@127.0.0.1/admitd",
        "postgresql://admitd:x@hunter2@127.0.0.1/admitd",
        "postgresql://admitd:hunter2/x@127.0.0.1/admitd",
        "mysql://admitd:hunter2@127.0.0.1/admitd",
        "host=127.0.0.1 password=hunter2",
    ],
)
def test_a_malformed_url_is_refused_without_its_password(url):
    with pytest.raises(SetupError, match="postgresql://") as refusal:
        open_store(url)
    assert "hunter2" not in str(refusal.value)
