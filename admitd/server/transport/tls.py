"""The daemon's certificates, which are read again when their files change."""

import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import grpc
import structlog

from admitd.errors import SetupError

_log = structlog.get_logger()


@dataclass(frozen=True)
class TlsFiles:
    """The PEM files of the daemon's certificate and key, and of its callers' authority."""

    cert: Path
    key: Path
    client_ca: Path | None

    def read(self) -> tuple[bytes, bytes, bytes | None]:
        """The contents of the key, the certificate and the authority."""
        try:
            authority = self.client_ca.read_bytes() if self.client_ca else None
            return self.key.read_bytes(), self.cert.read_bytes(), authority
        except OSError as error:
            # Not the file's name: someone may have given the key itself in place of one.
            flags = {str(self.cert): "--tls-cert", str(self.key): "--tls-key"}
            flag = flags.get(str(error.filename), "--tls-client-ca")
            raise SetupError(f"cannot read the file of {flag}: {error.strerror}") from None

    def check(self) -> None:
        """Raises SetupError unless the files can be served together."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.cert, self.key, password=self._refuse_encrypted)
        except OSError:
            raise SetupError(
                f"{self.cert} and {self.key} are not a PEM certificate and its key"
            ) from None
        try:
            if self.client_ca:
                context.load_verify_locations(self.client_ca)
        except OSError:
            raise SetupError(f"{self.client_ca} holds no PEM certificate") from None

    def _refuse_encrypted(self) -> NoReturn:
        raise SetupError(f"the key {self.key} is encrypted; admitd needs it unencrypted")


def server_credentials(files: TlsFiles) -> grpc.ServerCredentials:
    """Credentials that look at the files before each handshake, and take up sound new ones."""
    seen = files.read()
    files.check()

    def configuration() -> grpc.ServerCertificateConfiguration:
        key, cert, authority = seen
        return grpc.ssl_server_certificate_configuration([(key, cert)], authority)

    def before_handshake() -> grpc.ServerCertificateConfiguration | None:
        """None keeps what is in use, as it should while the files are half replaced."""
        nonlocal seen
        try:
            if (contents := files.read()) == seen:
                return None
            seen = contents
            files.check()
        except SetupError as error:
            _log.warning("certificates not replaced", reason=str(error))
            return None
        _log.info("certificates replaced")
        return configuration()

    return grpc.dynamic_ssl_server_credentials(
        configuration(),
        before_handshake,  # type: ignore[arg-type]
        require_client_authentication=files.client_ca is not None,
    )
