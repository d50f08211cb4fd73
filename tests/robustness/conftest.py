import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.contract.calls import new_band
from tests.support.daemon import Daemon


@pytest.fixture
def band(daemon, band_name):
    """A plain, empty band on the shared daemon, at revision 1."""
    return new_band(daemon, band_name)


@pytest.fixture(scope="module")
def replicas(postgres, tmp_path_factory):
    """Three daemons on one database, each with a request log. They start at the same moment."""
    url = postgres.create_database()
    directories = [tmp_path_factory.mktemp("replica") for _ in range(3)]
    daemons = [Daemon(d, "--request-log", d / "requests.jsonl", store=url) for d in directories]
    with contextlib.ExitStack() as stack:
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(stack.enter_context, daemons))
        yield daemons
