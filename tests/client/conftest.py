import pytest

from admitd.client import Client
from tests.client.relay import Relay
from tests.support import builders


@pytest.fixture
def client(daemon):
    with Client(daemon.address) as connected:
        yield connected


@pytest.fixture
def band(client, band_name):
    client.put_band(builders.band(band_name))
    return band_name


@pytest.fixture
def relay(daemon):
    with Relay(daemon) as running:
        yield running


@pytest.fixture
def relayed(relay):
    with Client(relay.address) as connected:
        yield connected
