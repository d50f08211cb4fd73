"""The daemon's certificates, which are read again when their files change."""

import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import grpc
import structlog

from admitd.errors import SetupError

_log = structlog.get_logger()

_Contents = tuple[bytes, bytes, bytes | None]


@dataclass(frozen=True)
class TlsFiles:
    """The PEM files of the daemon's certificate and key, and of its callers' authority."""

    cert: Path
    key: Path
    client_ca: Path | None

    def read(self) -> _Contents:
        """The contents of the key, the certificate and the authority."""
        try:
            authority = self.client_ca.read_bytes() if self.client_ca else None
            return self.key.read_bytes(), self.cert.read_bytes(), authority
        except OSError as error:
            # Name the flag, not its value: a user may have passed the key itself instead of a path.
            flags = {str(self.cert): "--tls-cert", str(self.key): "--tls-key"}
            flag = flags.get(str(error.filename), "--tls-client-ca")
            raise SetupError(f"cannot read the file of {flag}: {error.strerror}") from None

    def check(self, contents: _Contents, *, starting: bool) -> None:
        """Raises SetupError unless clients could connect with `contents`, which `read` gave."""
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
        from admitd.server.transport.certificates import why_unusable  # Slow to import.

        if reason := why_unusable(contents[1], starting=starting):
            raise SetupError(f"no client could connect with {self.cert}: {reason}")
        if not starting and self.read() != contents:
            raise SetupError("the files changed while they were being checked")

    def _refuse_encrypted(self) -> NoReturn:
        raise SetupError(f"the key {self.key} is encrypted; admitd needs it unencrypted")


class ServedCertificates:
    """The certificates in use: the latest valid contents of the daemon's TLS files."""

    def __init__(self, files: TlsFiles) -> None:
        self._files, self._in_use = files, files.read()
        files.check(self._in_use, starting=True)
        self._complaint = ""

    def credentials(self) -> grpc.ServerCredentials:
        """Credentials for one gRPC server, which reread the files before each handshake."""
        return grpc.dynamic_ssl_server_credentials(
            self._configuration(),
            self._replacement,  # type: ignore[arg-type]
            require_client_authentication=self._files.client_ca is not None,
        )

    def _configuration(self) -> grpc.ServerCertificateConfiguration:
        key, cert, authority = self._in_use
        return grpc.ssl_server_certificate_configuration([(key, cert)], authority)

    def _replacement(self) -> grpc.ServerCertificateConfiguration | None:
        """The new configuration if the files have changed and are valid, or else None."""
        try:
            if (contents := self._files.read()) == self._in_use:
                self._complaint = ""
                return None
            self._files.check(contents, starting=False)
        except SetupError as error:
            if str(error) != self._complaint:
                self._complaint = str(error)
                _log.warning("certificates not replaced", reason=self._complaint)
            return None
        self._in_use, self._complaint = contents, ""
        _log.info("certificates replaced")
        return self._configuration()
