"""TLS as the protocol has it: version 1.2 with its five cipher suites. TLS 1.3 is accepted too."""

import ssl
from collections.abc import Sequence
from pathlib import Path

import structlog

from admitd.errors import SetupError

_log = structlog.get_logger()

# The last two lack forward secrecy, so they are used only if a radio offers nothing else.
_SUITES = (
    "ECDHE-ECDSA-AES256-GCM-SHA384",
    "ECDHE-ECDSA-AES128-GCM-SHA256",
    "ECDHE-RSA-AES128-GCM-SHA256",
    "AES256-GCM-SHA384",
    "AES128-GCM-SHA256",
)


class _LoggedHandshake(ssl.SSLObject):
    """Logs why a handshake failed. A radio seldom says, and asyncio never does."""

    def do_handshake(self) -> None:
        try:
            super().do_handshake()
        except (ssl.SSLWantReadError, ssl.SSLWantWriteError):
            raise
        except ssl.SSLError as error:
            _log.warning("handshake failed", reason=getattr(error, "verify_message", error.reason))
            raise


def server_context(pairs: Sequence[tuple[Path, Path]], radio_ca: Path | None) -> ssl.SSLContext:
    """Serves each pair of a certificate and its key: one RSA, one ECDSA, or both.

    With `radio_ca`, callers must show a certificate from an authority in that file. If the file
    holds revocation lists too, the certificate's issuer must have one that does not name it.
    """
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(":".join(_SUITES))
    context.sslobject_class = _LoggedHandshake
    for certificate, key in pairs:
        try:
            context.load_cert_chain(certificate, key, password="")
        except OSError as error:
            reason = "they must be a PEM certificate and its unencrypted key"
            raise _unusable(f"--listen-cert {certificate} and its key", reason, error) from None
    if radio_ca:
        try:
            context.load_verify_locations(radio_ca)
        except OSError as error:
            raise _unusable(
                f"--radio-ca {radio_ca}", "it holds no PEM certificate", error
            ) from None
        context.verify_mode = ssl.CERT_REQUIRED
        if context.cert_store_stats()["crl"]:
            context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
    return context


def _unusable(files: str, if_malformed: str, error: OSError) -> SetupError:
    reason = if_malformed if isinstance(error, ssl.SSLError) else error.strerror
    return SetupError(f"cannot use {files}: {reason}")
