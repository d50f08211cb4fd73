"""A daemon takes exactly those certificates with which a real gRPC handshake succeeds."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa

from admitd.errors import SetupError
from admitd.server.transport.tls import TlsFiles
from tests.support.certificates import Authority
from tests.support.daemon import open_channel

AUTHORITY = Authority()
RSA = rsa.generate_private_key(65537, 2048)
ENCIPHERING_ONLY = x509.KeyUsage(False, False, True, *[False] * 6)
KINDS = {
    "P-256": (True, {}),
    "P-384": (True, {"key": ec.generate_private_key(ec.SECP384R1())}),
    "RSA": (True, {"key": RSA, "more": [x509.ExtendedKeyUsage([x509.OID_SERVER_AUTH])]}),
    "P-521": (False, {"key": ec.generate_private_key(ec.SECP521R1())}),
    "secp256k1": (False, {"key": ec.generate_private_key(ec.SECP256K1())}),
    "Ed25519": (False, {"key": ed25519.Ed25519PrivateKey.generate()}),
    "Ed448": (False, {"key": ed448.Ed448PrivateKey.generate()}),
    "for clients": (False, {"more": [x509.ExtendedKeyUsage([x509.OID_CLIENT_AUTH])]}),
    "cannot sign": (False, {"key": RSA, "more": [ENCIPHERING_ONLY]}),
    "expired": (False, {"expired": True}),
    "early": (False, {"early": True}),
}


def handshake_succeeds(key, certificate):
    server = grpc.server(ThreadPoolExecutor(1))
    try:
        credentials = grpc.ssl_server_credentials([(key, certificate)])
        port = server.add_secure_port("127.0.0.1:0", credentials)
    except RuntimeError:
        return False
    server.start()
    with open_channel(f"127.0.0.1:{port}", AUTHORITY.credentials()) as channel:
        code = channel.unary_unary("/no/method").future(b"", timeout=60).code()
    server.stop(None)
    return code is grpc.StatusCode.UNIMPLEMENTED


def is_taken(files, *, starting):
    try:
        files.check(files.read(), starting=starting)
    except SetupError:
        return False
    return True


@pytest.mark.parametrize("kind", KINDS)
def test_a_certificate_is_taken_only_if_clients_can_connect(tmp_path, kind):
    works, options = KINDS[kind]
    AUTHORITY.write_server_files(tmp_path, **options)
    files = TlsFiles(tmp_path / "tls-cert.pem", tmp_path / "tls-key.pem", None)
    assert handshake_succeeds(*files.read()[:2]) == works
    assert is_taken(files, starting=False) == works
    assert is_taken(files, starting=True) == (works or kind == "early")
