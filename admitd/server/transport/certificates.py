"""Checks that gRPC clients can complete a TLS handshake with the daemon's certificate.

Python's `ssl` loads more kinds of certificate than gRPC's own TLS library can use.
"""

from datetime import UTC, datetime

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa

_MOST_RSA_BITS = 8192
_RSA_EXPONENTS_BELOW = 2**33
# The DER object ids of P-256 and P-384. gRPC rejects these curves if given as explicit parameters.
_CURVE_NAMES = bytes.fromhex("06082a8648ce3d030107"), bytes.fromhex("06052b81040022")
_KEYS = f"its key must be plain RSA of up to {_MOST_RSA_BITS} bits, or ECDSA on P-256 or P-384"


def why_unusable(chain_pem: bytes, *, starting: bool) -> str | None:
    """Why the chain's first certificate is unusable, or None if it is usable.

    A daemon that is `starting` has no earlier certificate to fall back on. So it accepts one that
    is not valid yet, and leaves one that cannot be parsed here for gRPC to judge.
    """
    try:
        certificate = x509.load_pem_x509_certificates(chain_pem)[0]
        if not _has_usable_key(certificate):
            return _KEYS
        if not all(map(_allows_serving, certificate.extensions)):
            return "its key usage, or a critical extension, is not that of a TLS server"
    except UnsupportedAlgorithm:
        return _KEYS
    except (
        ValueError,
        x509.DuplicateExtension,
        x509.InvalidVersion,
        x509.UnsupportedGeneralNameType,
    ):
        return None if starting else "it is malformed"
    now = datetime.now(UTC)
    if certificate.not_valid_after_utc < now:
        return f"it expired at {certificate.not_valid_after_utc}"
    if certificate.not_valid_before_utc > now and not starting:
        return f"it is not valid before {certificate.not_valid_before_utc}"
    return None


def _has_usable_key(certificate: x509.Certificate) -> bool:
    match certificate.public_key():
        case rsa.RSAPublicKey() as key:
            return (
                certificate.public_key_algorithm_oid == x509.PublicKeyAlgorithmOID.RSAES_PKCS1_v1_5
                and key.key_size <= _MOST_RSA_BITS
                and key.public_numbers().e < _RSA_EXPONENTS_BELOW
            )
        case ec.EllipticCurvePublicKey():
            return any(name in certificate.tbs_certificate_bytes for name in _CURVE_NAMES)
    return False


def _allows_serving(extension: x509.Extension[x509.ExtensionType]) -> bool:
    match extension.value:
        case x509.ExtendedKeyUsage() as uses:
            return x509.OID_SERVER_AUTH in uses
        case x509.KeyUsage() as usage:
            return usage.digital_signature
        case x509.UnrecognizedExtension():
            return not extension.critical
    return True
