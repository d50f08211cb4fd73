import pytest

from admitd.client import Client
from admitd.v1 import admission_pb2 as pb
from tests.sas.gateway import Gateway
from tests.sas.radios import cbrs
from tests.support.certificates import Authority


@pytest.fixture(scope="session")
def client(daemon):
    with Client(daemon.address) as connected:
        yield connected


@pytest.fixture(scope="session")
def shared_gateway(daemon, client, tmp_path_factory):
    client.put_band(cbrs("sas"))
    directory = tmp_path_factory.mktemp("gateway")
    with Gateway(directory, daemon.address, "sas", authority=Authority()) as running:
        yield running


@pytest.fixture
def gateway(shared_gateway, client):
    """A gateway under mutual TLS with no radios and no tables, for an empty band."""
    shared_gateway.set_tables()
    shared_gateway.caller().admin("clear_registry")
    # A new band also forgets that links gave way, which would delay the next test's grants.
    for role in pb.ROLE_WAITING, pb.ROLE_SECONDARY:
        client.release("sas", [each.link.id for each in client.list_links("sas", role=role).links])
    client.update_incumbents("sas", remove=["radar"])
    client.delete_band("sas")
    client.put_band(cbrs("sas"))
    return shared_gateway


@pytest.fixture
def proxy(gateway):
    return gateway.caller()


@pytest.fixture
def links(client):
    """Gives a band's secondary links, on air or waiting, by id."""

    def listed(band="sas"):
        roles = pb.ROLE_SECONDARY, pb.ROLE_WAITING
        return {s.link.id: s for r in roles for s in client.list_links(band, role=r).links}

    return listed
