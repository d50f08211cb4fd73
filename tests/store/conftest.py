from contextlib import ExitStack, closing

import pytest

from admitd.band.validation.limits import Limits
from admitd.server.service import Service
from admitd.store.opening import open_store
from tests.store.calls import call
from tests.support import builders
from tests.support.relay import Relay


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres_url")
    return str(tmp_path / "a store?.db")


@pytest.fixture
def store(location):
    with closing(open_store(location)) as opened:
        yield opened


@pytest.fixture
def relay(postgres):
    with Relay(postgres.port) as running:
        yield running


@pytest.fixture
def replicas(postgres, postgres_url, relay):
    """Two services with the band "town" on one database, the first behind `relay`."""
    relayed = postgres_url.replace(f":{postgres.port}/", f":{relay.port}/")
    with ExitStack() as stack:
        stores = [stack.enter_context(closing(open_store(url))) for url in (relayed, postgres_url)]
        first, second = (Service(store, Limits()) for store in stores)
        call(first, "PutBand", band=builders.band("town"))
        yield first, second
