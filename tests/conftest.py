import os
import tempfile
import uuid

import pytest

# The tests start programs and never fork, so gRPC's fork handlers could only get in the way.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")

# The digests of the tests' elevation files stay out of the user's own cache.
_CACHE = tempfile.TemporaryDirectory(prefix="admitd-tests-")
os.environ["XDG_CACHE_HOME"] = _CACHE.name

pytest.register_assert_rewrite("tests.contract", "tests.robustness")

from tests.support.daemon import Daemon  # noqa: E402
from tests.support.postgres import Postgres, find_programs  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a run that skips any test")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    """One daemon for all tests that neither stop it nor need flags. Use a band of your own."""
    with Daemon(tmp_path_factory.mktemp("daemon"), "--max-bands=10000") as running:
        yield running


@pytest.fixture
def band_name():
    return f"band-{uuid.uuid4().hex[:12]}"


@pytest.fixture(scope="session")
def postgres():
    """One PostgreSQL server for all tests. A test that stops it starts it again."""
    if find_programs() is None:
        pytest.skip("needs postgresql")
    with Postgres() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    """The URL of an empty database."""
    postgres.start()
    return postgres.create_database()
