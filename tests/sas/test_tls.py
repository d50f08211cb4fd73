"""Mutual TLS with real certificates, and what each certificate may do."""

import datetime
import ssl

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.sas.gateway import (
    INSTALLER,
    PROXY,
    RADIO,
    SAS,
    Caller,
    Gateway,
    codes,
    role,
    write_identity,
)
from tests.sas.radios import asking, cbrs, ids_of, inquiry, radios
from tests.support.certificates import DAY, Authority
from tests.support.daemon import wait_until


@pytest.fixture(scope="module")
def strict(daemon, client, tmp_path_factory):
    """A gateway with both kinds of certificate and a revocation list, and a revoked identity."""
    client.put_band(cbrs("sas-tls"))
    directory, authority = tmp_path_factory.mktemp("tls"), Authority()
    second = authority.issue(addresses=["127.0.0.1"], key=rsa.generate_private_key(65537, 2048))
    certificate, key = write_identity(directory, second)
    flags = "--listen-cert", certificate, "--listen-key", key
    gateway = Gateway(directory, daemon.address, "sas-tls", *flags, authority=authority)
    revoked = authority.issue("stolen")
    (directory / "ca.pem").write_bytes(authority.certificate + revocation_list(authority, revoked))
    with gateway:
        yield gateway, revoked


def revocation_list(authority, identity):
    certificate = x509.load_pem_x509_certificate(identity.certificate)
    now = datetime.datetime.now(datetime.UTC)
    entry = x509.RevokedCertificateBuilder().serial_number(certificate.serial_number)
    builder = x509.CertificateRevocationListBuilder().issuer_name(certificate.issuer)
    builder = builder.last_update(now - DAY).next_update(now + DAY)
    builder = builder.add_revoked_certificate(entry.revocation_date(now - DAY).build())
    return builder.sign(authority._key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


def with_suite(gateway, suite):
    caller = gateway.caller()
    caller.tls.maximum_version = ssl.TLSVersion.TLSv1_2
    caller.tls.set_ciphers(suite)
    return caller


@pytest.mark.parametrize(
    "suite",
    [
        "AES128-GCM-SHA256",
        "AES256-GCM-SHA384",
        "ECDHE-RSA-AES128-GCM-SHA256",
        "ECDHE-ECDSA-AES128-GCM-SHA256",
        "ECDHE-ECDSA-AES256-GCM-SHA384",
    ],
)
def test_each_of_the_protocols_suites(strict, suite):
    with_suite(strict[0], suite).register(radios(1))


def test_no_other_suite_of_tls_1_2(strict):
    with pytest.raises(OSError):  # noqa: PT011
        with_suite(strict[0], "ECDHE-RSA-AES256-GCM-SHA384:AES128-SHA256").register(radios(1))


def test_a_caller_without_a_sound_certificate_is_not_served_and_the_log_says_why(strict):
    gateway, revoked = strict
    without_certificate = ssl.create_default_context(cadata=gateway.authority.certificate.decode())
    without_certificate.verify_flags &= ~ssl.VERIFY_X509_STRICT
    for caller, reason in (
        (Caller(gateway, None), "HTTP_REQUEST"),
        (Caller(gateway, without_certificate), "DID_NOT_RETURN_A_CERTIFICATE"),
        (gateway.caller(Authority("Another").issue("proxy")), "issuer"),
        (gateway.caller(gateway.authority.issue("proxy", expired=True)), "expired"),
        (gateway.caller(revoked), "revoked"),
    ):
        with pytest.raises(OSError):  # noqa: PT011
            caller.register(radios(1))
        wait_until(lambda reason=reason: reason in gateway.log_lines()[-1].get("reason", ""))


def test_a_radio_belongs_to_the_certificate_that_registered_it(gateway, proxy):
    [one] = proxy.register(radios(1))
    [grant] = proxy.grant([asking(one)])
    rival = gateway.caller(gateway.authority.issue("rival", more=[role(PROXY)]))
    for method, request in (
        ("registration", radios(1)[0]),
        ("spectrumInquiry", inquiry(one)),
        ("grant", asking(one, 3600, 3610)),
        ("heartbeat", grant | {"operationState": "AUTHORIZED"}),
        ("relinquishment", grant),
        ("deregistration", one),
    ):
        [answer] = rival.call(method, [request])
        assert (codes([answer]), ids_of(answer)) == ([103], {})
    assert codes(proxy.beat([grant])) == [0]


def test_a_renewed_certificate_takes_its_radios_over_by_registering_them_again(gateway, proxy):
    [one] = proxy.register(radios(1))
    renewed = gateway.caller()
    assert codes(renewed.call("grant", [asking(one)])) == [103]
    renewed.grant(list(map(asking, renewed.register(radios(1)))))
    assert codes(proxy.call("deregistration", [one])) == [103]


@pytest.mark.parametrize(
    ("name", "roles", "expected"),
    [
        ("fcc-0:serial-0", [RADIO], [0, 104]),
        ("a radio", [RADIO], [0, 0]),
        ("no:role", [], [0, 0]),
        ("an installer", [INSTALLER], [104, 104]),
        ("a peer", [SAS], [104, 104]),
    ],
)
def test_whom_each_role_may_register(gateway, name, roles, expected):
    caller = gateway.caller(gateway.authority.issue(name, more=list(map(role, roles))))
    assert codes(caller.call("registration", radios(2))) == expected
