"""Handshakes, the plaintext health port, and replacing certificates."""

import grpc
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from admitd.v1 import admission_pb2 as pb
from admitd.v1.admission_pb2_grpc import AdmissionServiceStub
from tests.contract.calls import admitted, fails, health, new_band
from tests.support.builders import pair
from tests.support.certificates import Authority
from tests.support.daemon import Daemon, open_channel, wait_until
from tests.support.postgres import free_port

AUTHORITY = Authority()
OPERATOR = AUTHORITY.credentials(AUTHORITY.issue("operator"))


def status_of_a_new_connection(address, credentials):
    with open_channel(address, credentials) as channel:
        try:
            AdmissionServiceStub(channel).ListBands(pb.ListBandsRequest(), timeout=60)
        except grpc.RpcError as error:
            return error.code().name
    return "OK"


@pytest.fixture(scope="module")
def health_address():
    return f"127.0.0.1:{free_port()}"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, health_address):
    directory = tmp_path_factory.mktemp("tls")
    flags = [*AUTHORITY.write_server_files(directory), "--health-listen", health_address]
    with Daemon(directory, *flags, "--operator=operator", credentials=OPERATOR) as running:
        yield running


@pytest.mark.parametrize(
    "credentials",
    [
        pytest.param(None, id="plaintext"),
        pytest.param(AUTHORITY.credentials(), id="no certificate"),
        pytest.param(
            AUTHORITY.credentials(AUTHORITY.issue("operator", expired=True)), id="expired"
        ),
        pytest.param(AUTHORITY.credentials(Authority("Other").issue("operator")), id="foreign"),
        pytest.param(
            AUTHORITY.credentials(Authority().issue("operator")), id="same authority name"
        ),
    ],
)
def test_a_bad_certificate_fails_the_handshake(guarded, credentials):
    assert status_of_a_new_connection(guarded.address, credentials) == "UNAVAILABLE"
    assert status_of_a_new_connection(guarded.address, OPERATOR) == "OK"


def test_the_health_port_serves_health_alone_in_plaintext(guarded, health_address):
    assert health(guarded.channel) == "SERVING"
    with open_channel(health_address) as channel:
        assert [health(channel), health(channel, "liveness")] == ["SERVING"] * 2
        with fails("UNIMPLEMENTED"):
            AdmissionServiceStub(channel).ListBands(pb.ListBandsRequest())


def test_without_a_client_authority_tls_asks_for_no_certificate(tmp_path):
    certificate_and_key = AUTHORITY.write_server_files(tmp_path)[:4]
    with Daemon(tmp_path, *certificate_and_key, credentials=AUTHORITY.credentials()) as daemon:
        band = new_band(daemon, "band")
        band.admit(pair("a"))
        assert band.links()["a"].owner == ""
        assert status_of_a_new_connection(daemon.address, None) == "UNAVAILABLE"


def test_certificates_are_replaced_without_a_restart(tmp_path):
    flags = [*AUTHORITY.write_server_files(tmp_path), "--operator=operator"]
    key_file = tmp_path / "tls-key.pem"
    keys = [key_file.read_text()]
    with Daemon(tmp_path, *flags, credentials=OPERATOR) as daemon:
        band = new_band(daemon, "band")

        # Halfway through a replacement, the files do not belong together.
        for broken in "", keys[0][:100], AUTHORITY.issue("other").key.decode():
            key_file.write_text(broken)
            assert status_of_a_new_connection(daemon.address, OPERATOR) == "OK"
        keys.append(key_file.read_text())

        # Python's ssl takes these, and then every handshake with gRPC would fail.
        for key in ec.generate_private_key(ec.SECP521R1()), ed25519.Ed25519PrivateKey.generate():
            AUTHORITY.write_server_files(tmp_path, key=key)
            assert status_of_a_new_connection(daemon.address, OPERATOR) == "OK"
        assert "P-256 or P-384" in daemon.log_text()

        successor = Authority("Successor")
        successor.write_server_files(tmp_path)
        keys.append(key_file.read_text())
        renewed = successor.credentials(successor.issue("operator"))
        wait_until(lambda: status_of_a_new_connection(daemon.address, renewed) == "OK")
        outdated = successor.credentials(AUTHORITY.issue("operator"))
        assert status_of_a_new_connection(daemon.address, outdated) == "UNAVAILABLE"
        assert admitted(band.admit(pair("a"))) == ["a"]
    assert not any(key.splitlines()[2] in daemon.log_text() for key in keys)
