"""Who is calling, by the certificate that the TLS handshake has verified."""

import hashlib
from dataclasses import dataclass
from typing import Self

from cryptography import x509

# WInnForum states a certificate's role as a certificate policy.
_ROLE_PREFIX = "1.3.6.1.4.1.46609.1.1."
_RADIO_ROLE, _PROXY_ROLE = _ROLE_PREFIX + "3", _ROLE_PREFIX + "4"


@dataclass(frozen=True)
class Caller:
    """A radio, or a domain proxy for many. All callers without a certificate are `Caller()`."""

    certificate: str = ""
    """The certificate's SHA-256 fingerprint."""
    certified_name: str = ""
    """Its issuer, subject and alternative names, which a renewed certificate keeps."""
    common_name: str = ""
    roles: frozenset[str] = frozenset()

    @classmethod
    def of(cls, der: bytes) -> Self:
        """Raises ValueError for a certificate that cannot be read."""
        try:
            certificate = x509.load_der_x509_certificate(der)
            extensions = [extension.value for extension in certificate.extensions]
        except (x509.DuplicateExtension, x509.InvalidVersion, x509.UnsupportedGeneralNameType) as e:
            raise ValueError(str(e)) from None
        names = [certificate.issuer.rfc4514_string(), certificate.subject.rfc4514_string()]
        policies = []
        for extension in extensions:
            if isinstance(extension, x509.SubjectAlternativeName):
                names.append(extension.public_bytes().hex())
            elif isinstance(extension, x509.CertificatePolicies):
                policies = [policy.policy_identifier.dotted_string for policy in extension]
        common_names = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        return cls(
            hashlib.sha256(der).hexdigest(),
            "\n".join(names),
            str(common_names[0].value) if common_names else "",
            frozenset(policy for policy in policies if policy.startswith(_ROLE_PREFIX)),
        )

    def may_register(self, fcc_id: str, serial: str) -> bool:
        """A proxy may register any radio, and so may a certificate that states no role.

        A radio whose common name has the form `fccId:serial` may register only itself.
        """
        if not self.roles or _PROXY_ROLE in self.roles:
            return True
        names_another = ":" in self.common_name and self.common_name != f"{fcc_id}:{serial}"
        return _RADIO_ROLE in self.roles and not names_another
